"""What a running service costs its host: writes to disk, memory, and the time to restart."""

import random
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from sirenflow.app.service.setup import Role
from sirenflow.connectors.kafka.cluster import Cluster
from tests.kafka.areas import Calls, write_area
from tests.kafka.broker import NoBroker, any_broker
from tests.kafka.client import Client, stamp
from tests.kafka.service import Service

from .measure import Figure, Skip

UNITS = 16
REPORT_EVERY_S = 5.0
CALL_EVERY_S = 300.0
SETTLE_S = 90.0
MEASURE_S = 1_200.0
"""Long enough for the busiest tables to fill a file and begin the next."""
OPTIONS = ["--set=live.status_feed=true", "--board=127.0.0.1:0", "--monitor=127.0.0.1:0"]


def run() -> Iterator[Figure]:
    if not Path("/proc/self/io").exists():
        raise Skip("it needs Linux's /proc")
    try:
        with any_broker() as broker, TemporaryDirectory(dir="/var/tmp") as folder:
            scenario = write_area(Path(folder), units=UNITS, history_days=56)
            cluster = Cluster(broker.address, f"bench-{uuid.uuid4().hex[:8]}")
            with Service([scenario], Path(folder, "state"), cluster, *OPTIONS) as service:
                yield from figures(service, cluster, Calls(scenario))
    except NoBroker as why:
        raise Skip(str(why)) from None


def figures(service: Service, cluster: Cluster, call: Calls) -> Iterator[Figure]:
    service.start()
    with Client(cluster, ["decisions"]) as client:
        _work(client, call, SETTLE_S)
        before = _written_bytes(service)
        _work(client, call, MEASURE_S)
        a_day = {
            role: (written - before[role]) * 86_400 / MEASURE_S / 1e6
            for role, written in _written_bytes(service).items()
        }
        yield Figure(
            f"Writes a day, with {UNITS} units that report every {REPORT_EVERY_S:g} s",
            f"{sum(a_day.values()):,.0f} MB",
            ", ".join(f"{role} {mb:,.0f}" for role, mb in a_day.items()),
        )
        memory_kb = sum(_field(pid, "smaps_rollup", "Pss") for pid in _family(service.process.pid))
        yield Figure("Memory of one area, shared pages once", f"{memory_kb / 1024:.0f} MB", "")
        service.kill()
        client.send("incidents", call("while down"))
        began = time.monotonic()
        service.start(wait=False)
        client.expect("decisions", incident_id="while down")
        yield Figure(
            "From a restart to its first decision", f"{time.monotonic() - began:.1f} s", ""
        )


def _work(client: Client, call: Calls, seconds: float) -> None:
    """Every unit is on the move. One of them takes each call, and clears it at once."""
    luck, began = random.Random(0), time.monotonic()
    reports, reports_a_call = 0, round(CALL_EVERY_S / REPORT_EVERY_S * UNITS)
    while (due_s := reports * REPORT_EVERY_S / UNITS) < seconds:
        time.sleep(max(began + due_s - time.monotonic(), 0))
        lat, lon = call.stations[reports % UNITS % len(call.stations)]
        report = {"id": f"M{reports % UNITS}", "time": stamp(), "status": "available"}
        report |= {"lat": lat + luck.random() / 200, "lon": lon + luck.random() / 200}
        client.send("units", report, wait=False)
        if (reports := reports + 1) % reports_a_call == UNITS:
            client.send("incidents", call(id := uuid.uuid4().hex))
            unit = client.expect("decisions", incident_id=id)[0]["unit_id"]
            for status in ("dispatched", "on_scene", "available"):
                fields = {"id": unit, "time": stamp(), "status": status, "incident_id": id}
                client.send("units", fields)


def _written_bytes(service: Service) -> dict[str, int]:
    return {role: _field(service.pids(role)[0], "io", "write_bytes") for role in Role}


def _family(pid: int) -> Iterator[int]:
    yield pid
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        for child in children.read_text().split():
            yield from _family(int(child))


def _field(pid: int, file: str, name: str) -> int:
    lines = Path(f"/proc/{pid}/{file}").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(f"{name}:"))
