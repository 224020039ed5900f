"""The live board: a process that only reads the topics, so that it cannot hold up dispatch."""

import logging
import threading
import time
from collections.abc import Callable, Mapping, Sequence

from ...connectors.kafka.cluster import Cluster
from ...connectors.kafka.reader import Received
from ...connectors.messages.topics import BadMessage, Topic, decode
from ..scenario.loaded import LoadedScenario
from .access import Listen
from .charts import chart_of, reach_in
from .frames import LATEST
from .server import serve
from .tail import tail
from .watch import Watch

log = logging.getLogger("sirenflow.board")

RETRY_S = 2.0
AGE_ONLY = (Topic.UNITS, Topic.TRAFFIC, Topic.WEATHER, Topic.PLANS)
BACKLOG_PER_AREA = {
    Topic.FLEET: 5,
    Topic.FORECASTS: 2,
    Topic.INCIDENTS: 200,
    Topic.DECISIONS: LATEST,
    Topic.MOVES: LATEST,
    Topic.NOTICES: LATEST,
    **dict.fromkeys(AGE_ONLY, 5),
}


def serve_live(
    loaded_scenarios: Sequence[LoadedScenario],
    cluster: Cluster,
    listen: Listen,
    stop: threading.Event | None = None,
    clock: Callable[[], float] = time.time,
) -> None:
    """Serve until `stop` is set or a signal comes. `clock` is the service's."""
    stop = stop or threading.Event()
    watches = {
        loaded.area.id: Watch(
            chart_of(loaded), loaded.scenario, loaded.area, reach_in(loaded), clock
        )
        for loaded in loaded_scenarios
    }
    with listen.bind() as listener:
        reader = threading.Thread(target=_follow, args=(cluster, watches, stop), daemon=True)
        reader.start()
        try:
            serve(watches, listen, listener, stop)
        finally:
            stop.set()
            reader.join(1.0)


def _follow(cluster: Cluster, watches: Mapping[str, Watch], stop: threading.Event) -> None:
    backlog = {topic: count * len(watches) for topic, count in BACKLOG_PER_AREA.items()}
    while not stop.is_set():
        try:
            for message, heard_at in tail(cluster, backlog, stop):
                _deliver(message, heard_at, watches)
        except Exception as error:
            log.warning("the board cannot read the topics, and will try again: %s", error)
            for watch in watches.values():
                watch.trouble = "The board cannot read Kafka. What it shows is out of date."
            stop.wait(RETRY_S)


def _deliver(message: Received, heard_at: float, watches: Mapping[str, Watch]) -> None:
    """A bad message is passed over: the service records it in `rejects`."""
    if message.key:
        watch = watches.get(message.key.decode(errors="replace"))
        addressed = [watch] if watch else []
    else:
        addressed = list(watches.values()) if len(watches) == 1 or message.topic in AGE_ONLY else []
    for watch in addressed:
        watch.trouble = None
        try:
            item = None if message.topic in AGE_ONLY else decode(message.topic, message.value)
            watch.take(message.topic, item, heard_at)
        except (BadMessage, ValueError):
            continue
