"""From producing a call to consuming its decision on Apache Kafka, beside 0.1.0 and an echo."""

import json
import multiprocessing
import random
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition

from sirenflow.connectors.kafka.cluster import Cluster
from tests.kafka.areas import BRISK, Calls
from tests.kafka.client import Client, stamp
from tests.kafka.service import Service

from .live import broker_address, city_of, new_cluster
from .measure import Figure
from .release import Version, beside_release, versions

CALLS = 1_000
WARM_UP_CALLS = 100
GAP_S = 0.03
UNITS = 26
HARD_PLANS = ["--set", "allocation.hierarchical.futures=200"]
HARD_PLANS += ["--set", "allocation.hierarchical.iterations=4000"]
"""`full` plans with a quarter of each, which is then the paper's effort."""


def run() -> Iterator[Figure]:
    with broker_address() as address, TemporaryDirectory() as folder:
        scenario = city_of(Path(folder), UNITS)
        echoed = _echoed(address, Calls(scenario))
        served = [_served(version, address, scenario) for version in versions()]
    figure = beside_release(f"{CALLS:,} calls, `full`, {UNITS} units", served)
    yield figure._replace(baseline=f"{figure.baseline}. Bare echo: {echoed}")


def _echoed(address: str, call: Calls) -> str:
    bare = new_cluster(address)
    echo = multiprocessing.get_context("spawn").Process(target=_echo, args=(bare,), daemon=True)
    echo.start()
    try:
        return _percentiles(_round_trips_ms(bare, call))
    finally:
        echo.kill()


def _served(version: Version, address: str, scenario: Path) -> str:
    cluster, call, state = new_cluster(address), Calls(scenario), scenario.with_name(version.name)
    options = *BRISK, *HARD_PLANS
    with Service([scenario], state, cluster, *options, command=version.command) as service:
        service.start()
        with Client(cluster, ["fleet", "plans"]) as planner:
            report = planner.expect("fleet")[-1]
            planner.expect("plans", timeout_s=200)

            def prompt_a_plan(number: int) -> None:
                """A change in the fleet makes a plan due."""
                if number % 5 == 0:
                    units = [u for i, u in enumerate(report["units"]) if i != number % UNITS]
                    changed = json.dumps(report | {"time": stamp(), "units": units})
                    planner.send("fleet", changed, "town", wait=False)

            times_ms = _round_trips_ms(cluster, call, prompt_a_plan)
            plans = len(planner.heard("plans"))
    return f"{_percentiles(times_ms)}, while {plans} paper-size plans are made"


def _round_trips_ms(
    cluster: Cluster, call: Calls, meanwhile: Callable[[int], None] = lambda _: None
) -> list[float]:
    """Calls go at random times, whether or not the last one has been answered."""
    sent_at, luck = {}, random.Random(0)
    with Client(cluster, ["decisions"]) as client:
        client.send("incidents", call("first"))
        client.expect("decisions")
        for number in range(-WARM_UP_CALLS, CALLS):
            meanwhile(number)
            message = call(str(number))
            sent_at[message["id"]] = time.perf_counter()
            client.send("incidents", message, wait=False)
            until = time.perf_counter() + luck.uniform(0, 2 * GAP_S)
            while (left_s := until - time.perf_counter()) > 0:
                client.listen(max(left_s, 0.001))
        heard = client.expect("decisions", len(sent_at) + 1)
    heard_at = {decision["incident_id"]: decision["heard_at"] for decision in heard}
    return [1000 * (heard_at[str(n)] - sent_at[str(n)]) for n in range(CALLS)]


def _percentiles(times_ms: list[float]) -> str:
    return "p50 {:.1f} ms, p99 {:.1f} ms".format(*np.percentile(times_ms, [50, 99]))


def _echo(cluster: Cluster) -> None:
    shared = {"bootstrap.servers": cluster.address, "socket.nagle.disable": True}
    consumer = Consumer(shared | {"group.id": "echo", "fetch.wait.max.ms": 10})
    producer = Producer(shared | {"linger.ms": 0, "enable.idempotence": True})
    consumer.assign([TopicPartition(f"{cluster.prefix}.incidents", 0, OFFSET_BEGINNING)])
    while True:
        if (message := consumer.poll(1.0)) and not message.error():
            reply = json.dumps({"incident_id": json.loads(message.value())["id"]})
            producer.produce(f"{cluster.prefix}.decisions", reply)
            producer.poll(0)
