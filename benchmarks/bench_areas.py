"""What dispatch needs for 1 to 20 areas, on one process and on two, on Apache Kafka. Linux only."""

import os
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from sirenflow.connectors.kafka.cluster import Cluster
from tests.kafka.areas import Calls, write_area
from tests.kafka.broker import NoBroker, any_broker
from tests.kafka.client import Client
from tests.kafka.service import Service

from .measure import Figure, Skip

AREAS = (1, 5, 20)
STEADY_CALLS = 200
BURST_CALLS = 2_000
IDLE_S = 5.0
ROLES = ("dispatch", "learn", "plan", "archive")
# In a burst, crews are free again at once and no call is hurried, so that each one is searched.
INSTANT = ["--set", "travel.speed_kmh=1e9", "--set", "service.max_s=1e-6"]
INSTANT += ["--set", "live.deadline_s=1e6", "--board", "off"]


def run() -> Iterator[Figure]:
    if not Path("/proc/self/stat").exists():
        raise Skip("it reads /proc")
    try:
        with any_broker() as broker, TemporaryDirectory() as scratch:
            folder = Path(scratch)
            sizes = {"units": 16, "history_days": 28}
            scenarios = [write_area(folder, f"area-{i}", seed=i, **sizes) for i in range(AREAS[-1])]
            for count in AREAS:
                one, two = (_measure(broker.address, folder, scenarios[:count], n) for n in (1, 2))
                yield Figure(f"{count} of 16 units each", f"two processes: {two}", f"one: {one}")
    except NoBroker as why:
        raise Skip(str(why)) from None


def _measure(address: str, folder: Path, scenarios: list[Path], processes: int) -> str:
    cluster = Cluster(address, f"bench-{uuid.uuid4().hex[:8]}")
    options = [*INSTANT, "--processes", processes]
    calls = [Calls(scenario) for scenario in scenarios]
    with Service(scenarios, folder / cluster.prefix, cluster, *options) as service:
        service.start()
        pids = [pid for role in ROLES for pid in service.pids(role)]
        with Client(cluster, ["decisions", "plans"]) as client:
            client.expect("plans", len(scenarios), timeout_s=300)
            before_s = _cpu_s(pids)
            time.sleep(IDLE_S)
            idle = (_cpu_s(pids) - before_s) / IDLE_S

            def send(number: int) -> float:
                area = number % len(calls)
                client.send("incidents", calls[area](str(number)), f"area-{area}", wait=False)
                return time.perf_counter()

            times_ms = []
            for number in range(STEADY_CALLS):
                sent_at = send(number)
                heard_at = client.expect("decisions", number + 1)[-1]["heard_at"]
                times_ms.append(1000 * (heard_at - sent_at))
            total, before_s = STEADY_CALLS + BURST_CALLS, _cpu_s(service.pids("dispatch"))
            sent = [send(number) for number in range(STEADY_CALLS, total)]
            took_s = client.expect("decisions", total, 600)[-1]["heard_at"] - sent[0]
            call_ms = 1000 * (_cpu_s(service.pids("dispatch")) - before_s) / BURST_CALLS
        memory_mb = sum(map(_memory_mb, [service.process.pid, *pids]))
    return (
        f"p50 {np.median(times_ms):.1f} ms, {BURST_CALLS / took_s:,.0f} calls/s, "
        f"{call_ms:.1f} CPU-ms a call, {idle:.0%} of a core idle, {memory_mb:,.0f} MB"
    )


def _cpu_s(pids: list[int]) -> float:
    stats = [Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in pids]
    return sum(int(stat[11]) + int(stat[12]) for stat in stats) / os.sysconf("SC_CLK_TCK")


def _memory_mb(pid: int) -> float:
    """Its proportional share, so that libraries count once."""
    lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("Pss:")) / 1000
