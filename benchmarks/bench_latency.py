"""From producing a call to consuming its decision on Apache Kafka, beside a bare echo."""

import json
import multiprocessing
import random
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition

from sirenflow.connectors.kafka.cluster import Cluster
from tests.kafka.areas import BRISK, Calls, write_area
from tests.kafka.broker import NoBroker, any_broker
from tests.kafka.client import Client, stamp
from tests.kafka.service import Service

from .measure import Figure, Skip

CALLS = 1_000
WARM_UP_CALLS = 100
GAP_S = 0.03
UNITS = 26
HARD_PLANS = ["--set", "allocation.hierarchical.futures=200"]
HARD_PLANS += ["--set", "allocation.hierarchical.iterations=4000"]
"""`full` plans with a quarter of each, which is then the paper's effort."""


def run() -> Iterator[Figure]:
    try:
        with any_broker() as broker, TemporaryDirectory() as folder:
            yield from _figures(broker.address, Path(folder))
    except NoBroker as why:
        raise Skip(str(why)) from None


def _figures(address: str, folder: Path) -> Iterator[Figure]:
    scenario = write_area(folder, units=UNITS, history_days=56)
    call, bare = Calls(scenario), _new_cluster(address)
    echo = multiprocessing.get_context("spawn").Process(target=_echo, args=(bare,), daemon=True)
    echo.start()
    try:
        baseline = "bare echo: " + _percentiles(_round_trips_ms(bare, call))
    finally:
        echo.kill()

    cluster = _new_cluster(address)
    with Service([scenario], folder / "state", cluster, *BRISK, *HARD_PLANS) as service:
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
    job = f"{CALLS:,} calls, `full`, {UNITS} units, while {plans} paper-size plans are made"
    yield Figure(job, _percentiles(times_ms), baseline)


def _new_cluster(address: str) -> Cluster:
    cluster = Cluster(address, f"bench-{uuid.uuid4().hex[:8]}")
    cluster.ensure_topics()
    return cluster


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
