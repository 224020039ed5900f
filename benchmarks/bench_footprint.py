"""What a running service writes to disk."""

import random
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from sirenflow.app.service.setup import Role
from sirenflow.connectors.kafka.cluster import Cluster
from tests.kafka.areas import Calls, write_area
from tests.kafka.client import Client, stamp
from tests.kafka.service import Service

from .live import broker_address, new_cluster
from .measure import Figure, Skip
from .processes import proc_field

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
    with broker_address() as address, TemporaryDirectory(dir="/var/tmp") as folder:
        scenario = write_area(Path(folder), units=UNITS, history_days=56)
        cluster = new_cluster(address)
        with Service([scenario], Path(folder, "state"), cluster, *OPTIONS) as service:
            yield from figures(service, cluster, Calls(scenario))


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
    return {role: proc_field(service.pids(role)[0], "io", "write_bytes") for role in Role}
