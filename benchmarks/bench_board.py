"""From an incident produced to Kafka to its row on the live board, in Chromium.

The whole service runs on Apache Kafka. Each time is read inside the page, at the first frame that
is painted after the row appears. The baseline is a bare consumer of the same message.
"""

import re
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from sirenflow.app.demo.city import write_city
from sirenflow.app.demo.files import GLOBE
from sirenflow.connectors.kafka.cluster import Cluster
from sirenflow.connectors.kafka.producer import CheckedProducer
from sirenflow.connectors.kafka.reader import Reader
from sirenflow.connectors.messages.topics import Topic
from sirenflow.models.core.events import Incident
from tests.browser import chromium, find_chromium, open_page
from tests.kafka.broker import NoBroker, any_broker
from tests.kafka.service import Service, eventually

from .measure import Figure, Skip

CALLS = 60
UNITS = 80
PAINTED_AT = """([list, id]) => {
  window[list] = new Promise((resolve) => {
    const element = document.getElementById(list);
    new MutationObserver((_, observer) => {
      if (!element.textContent.includes(id)) return;
      observer.disconnect();
      requestAnimationFrame(() => setTimeout(() => resolve(Date.now() / 1000)));
    }).observe(element, { childList: true, subtree: true });
  });
}"""
LISTS = {"calls": "incident produced to shown", "decisions": "incident produced to decision shown"}


def run() -> Iterator[Figure]:
    if find_chromium() is None:
        raise Skip("no chromium on PATH")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        try:
            broker = stack.enter_context(any_broker())
        except NoBroker as why:
            raise Skip(f"no Apache Kafka: {why}") from None
        cluster = Cluster(broker.address, f"bench-{uuid.uuid4().hex[:8]}")
        scenario = write_city(folder / "city", units=UNITS, history_days=14, replay_days=1)
        service = Service([scenario], folder / "state", cluster, "--board", "0")
        stack.enter_context(service).start()
        url = eventually(lambda: re.search(r"board is at (\S+)", "".join(service.stderr)))[1]
        page = open_page(stack.enter_context(chromium()), url).page
        page.wait_for_selector("#unit-marks g")
        bare_s, *shown_s = np.array(list(_delays_s(cluster, page))).T
    for job, seconds in zip(LISTS.values(), shown_s, strict=True):
        yield Figure(f"{job}, {CALLS} calls", _spread(seconds), f"bare consumer: {_spread(bare_s)}")


def _delays_s(cluster: Cluster, page: Any) -> Iterator[list[float]]:
    random = np.random.default_rng(0)
    with CheckedProducer(cluster) as producer, closing(Reader(cluster, [Topic.INCIDENTS])) as bare:
        producer.connect(Topic.INCIDENTS)
        for number in range(CALLS):
            id = f"call-{number:03}"
            lat, lon = (GLOBE.origin + random.uniform(-0.1, 0.1, 2)).tolist()
            for name in LISTS:
                page.evaluate(PAINTED_AT, [name, id])
            time.sleep(random.uniform(0.1, 0.4))
            sent = time.time()
            producer.publish(Incident(id, sent, lat, lon, 2))
            producer.flush()
            while not bare.poll(1.0):
                pass
            yield [at - sent for at in (time.time(), *map(page.evaluate, LISTS))]


def _spread(seconds: np.ndarray) -> str:
    return f"median {1000 * np.median(seconds):.0f} ms, worst {1000 * seconds.max():.0f} ms"
