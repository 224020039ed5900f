"""A whole state's traffic, 80,000 segments a minute: in a replay, and live on Apache Kafka."""

import multiprocessing
import random
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec
import numpy as np
from confluent_kafka import Producer
from msgspec.structs import replace

from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.assembly.travel import build_travel, traffic_parts
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.connectors.kafka.cluster import Cluster
from sirenflow.connectors.messages.topics import as_messages
from sirenflow.connectors.messages.traffic import as_batches
from sirenflow.models.core.events import RoadSpeeds
from sirenflow.models.travel.traffic.area_traffic import SHARDS
from tests.kafka.broker import NoBroker, any_broker
from tests.kafka.client import Client, stamp
from tests.kafka.service import Service
from tests.kafka.speeds_client import SpeedsClient

from .generated_state import JUNCTIONS, SEGMENTS, UNITS, polls, write_state
from .measure import Figure, Skip

REPLAYED_MINUTES, LIVE_MINUTES, QUIET_S = 30, 2, 20
CALL_EVERY_S = 0.15


def run() -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        scenario = write_state(Path(folder))
        yield from _replayed(scenario)
        try:
            with any_broker() as broker:
                yield from _live(scenario, Cluster(broker.address, f"bench-{uuid.uuid4().hex[:8]}"))
        except NoBroker as why:
            raise Skip(str(why)) from None


def _replayed(scenario: Path) -> Iterator[Figure]:
    loaded = load_inputs(load_scenario(scenario), live=True)
    travel, parts = build_travel(loaded), traffic_parts(loaded)
    assert parts
    machine, seconds = parts.whole(), []
    for minute, poll in enumerate(islice(polls(), REPLAYED_MINUTES + 1)):
        now, began = 1.7e9 + 60 * minute, time.process_time()
        for item in machine.handle(replace(poll, time=poll.time + now), now):
            if isinstance(item, RoadSpeeds):
                travel.update(item, now)
        seconds.append(time.process_time() - began)
    due = "a minute between polls"
    yield Figure(f"Match {SEGMENTS:,} new segments to roads, once", f"{seconds[0]:.1f} s", due)
    yield Figure(
        "Turn their readings into road times",
        f"{SEGMENTS / np.mean(seconds[1:]):,.0f} a CPU second",
        f"they come at {SEGMENTS / 60:,.0f} a second",
    )
    yield Figure(
        "Dispatch's snapshot of that traffic",
        f"{len(travel.snapshot()) / 1e6:.2f} MB",
        f"the traffic state itself: {len(machine.snapshot()) / 1e6:.0f} MB",
    )


def _live(scenario: Path, cluster: Cluster) -> Iterator[Figure]:
    with (
        Service([scenario], scenario.parent / "state", cluster, "--board", "off") as service,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as vendor,
    ):
        service.start()
        with Client(cluster, ["decisions", "forecasts"]) as client:
            client.expect("forecasts", timeout_s=300)
            quiet_ms = _decisions_ms(client, "quiet", QUIET_S)
            vendor.submit(_report, cluster, "Arrow", 0, 1).result()
            for number, form in enumerate(("Arrow", "JSON")):
                first = 1 + number * LIVE_MINUTES
                reporting = vendor.submit(_report, cluster, form, first, LIVE_MINUTES)
                busy_ms = _decisions_ms(client, form, 60 * LIVE_MINUTES)
                job = f"Live, {UNITS} units, {SEGMENTS:,} readings a minute as {form}"
                yield Figure(
                    f"{job}: from call to decision, {len(busy_ms)} calls",
                    _percentiles(busy_ms),
                    f"with no traffic: {_percentiles(quiet_ms)}",
                )
                yield Figure(
                    f"{job}: from the first to the last road speed",
                    f"{max(reporting.result()):.0f} s at worst",
                    "a minute between polls",
                )


def _percentiles(times_ms: list[float]) -> str:
    return "p50 {:.0f} ms, p99 {:.0f} ms".format(*np.percentile(times_ms, [50, 99]))


def _decisions_ms(client: Client, name: str, for_s: float) -> list[float]:
    """Calls come at random, and each is cancelled before the next, to keep units free."""
    luck, sent_at, end = random.Random(0), {}, time.perf_counter() + for_s
    while time.perf_counter() < end:
        lat, lon = luck.choice(luck.choice(JUNCTIONS)).tolist()
        call = {"id": f"{name}-{len(sent_at)}", "time": stamp()}
        sent_at[call["id"]] = time.perf_counter()
        client.send("incidents", call | {"lat": lat + 0.001, "lon": lon}, wait=False)
        _listen(client, luck.uniform(0, CALL_EVERY_S))
        client.send("incidents", call | {"status": "cancelled"}, wait=False)
        _listen(client, luck.uniform(0, CALL_EVERY_S))
    heard = {id: client.expect("decisions", incident_id=id)[0]["heard_at"] for id in sent_at}
    return [1000 * (heard[id] - sent_at[id]) for id in sent_at]


def _listen(client: Client, for_s: float) -> None:
    until = time.perf_counter() + for_s
    while (left_s := until - time.perf_counter()) > 0:
        client.listen(max(left_s, 0.001))


def _report(cluster: Cluster, form: str, first: int, minutes: int) -> list[float]:
    """Sends a poll each minute, all at once. Returns how long each took to be wholly in force."""
    behind_s = []
    producer = Producer({"bootstrap.servers": cluster.address})
    with SpeedsClient(cluster) as client:
        for poll in islice(polls(), first, first + minutes):
            time.sleep(max(60 - behind_s[-1], 0) if behind_s else 0)
            polled_at, shards = round(time.time()), set()
            readings = replace(poll, time=poll.time + polled_at)
            as_json = map(msgspec.json.encode, as_messages(readings))
            for value in as_json if form == "JSON" else as_batches(readings):
                producer.produce(f"{cluster.prefix}.traffic", value, "state")
            producer.flush()
            while len(shards) < SHARDS:
                assert time.time() < polled_at + 600, "the service did not keep up"
                time.sleep(0.5)
                heard = client.heard("speeds")
                shards = {m["shard"] for m in heard if m["measured_at"] >= polled_at}
            behind_s.append(time.time() - polled_at)
    return behind_s
