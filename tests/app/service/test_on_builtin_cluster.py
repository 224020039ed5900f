"""`sirenflow run` on librdkafka's cluster, which has four partitions and cannot create topics."""

import pickletools
import socket
import sqlite3
from contextlib import closing

from sirenflow.app.scenario.assembly.feeds import read_traffic
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.connectors.history.catalog import connect
from sirenflow.connectors.kafka.cluster import Cluster, builtin_cluster
from sirenflow.connectors.kafka.producer import CheckedProducer
from sirenflow.connectors.messages.topics import as_messages
from tests.cli import sirenflow
from tests.kafka.areas import Calls, write_area
from tests.kafka.client import Client, stamp
from tests.kafka.service import Service, eventually

DECISIONS = "SELECT incident_id, unit_id, eta_s FROM decisions ORDER BY ALL"
ROLES = ["--only", "dispatch", "--only", "learn", "--only", "archive"]


def pickled_kinds(state):
    """The opcodes in Bytewax's stores. A class among them would tie the folder to one release."""
    kinds = set()
    for store in state.glob("service/*/*.sqlite3"):
        with closing(sqlite3.connect(store)) as db:
            for (saved,) in db.execute("SELECT ser_change FROM snaps WHERE ser_change NOT NULL"):
                kinds |= {opcode.name for opcode, *_ in pickletools.genops(saved)}
    return kinds


def test_traffic_reaches_dispatch_and_a_new_cluster_loses_no_rows(tmp_path):
    scenario, state = write_area(tmp_path, units=4, roads=True), tmp_path / "state"
    loaded, call = load_inputs(load_scenario(scenario)), Calls(scenario)
    traffic = next(read_traffic(loaded.scenario, loaded.start, loaded.end))
    speeds = "SELECT count(*) FROM journal WHERE kind = 'RoadSpeeds'"
    for round in ("first", "second"):
        with (
            builtin_cluster() as address,
            Service([scenario], state, cluster := Cluster(address), *ROLES) as service,
        ):
            service.start()
            with Client(cluster) as client:
                if round == "first":
                    with CheckedProducer(cluster) as producer:
                        producer.publish(traffic)
                    for reading in as_messages(traffic):
                        jam = {"time": stamp(), "speed_kmh": 5, "confidence": 1}
                        client.send("traffic", reading | jam, wait=False)
                    eventually(lambda: service.query(speeds) != [(0,)])
                client.send("incidents", call(round))
                client.expect("decisions", incident_id=round)
            service.stop()

    assert [row[0] for row in service.query(DECISIONS)] == ["first", "second"]
    assert pickled_kinds(state) and not pickled_kinds(state) & {"GLOBAL", "STACK_GLOBAL"}
    lost = service.query("SELECT source FROM rejects WHERE reason LIKE 'Kafka no longer has%'")
    assert ("sirenflow.incidents",) in lost
    sirenflow("replay", scenario, "--journal", state, "--out", tmp_path / "again")
    with connect(tmp_path / "again") as db:
        assert db.execute(DECISIONS).fetchall() == service.query(DECISIONS)


def test_a_call_in_a_backlog_is_decided_on_the_unit_reports_before_it(tmp_path):
    scenario, options = write_area(tmp_path), ["--set", "live.status_feed=true"]
    call = Calls(scenario)
    with builtin_cluster() as address:
        (cluster := Cluster(address)).ensure_topics()
        with (
            Client(cluster) as client,
            Service([scenario], tmp_path / "state", cluster, *options) as service,
        ):
            reports = [("A", "available")] * 2_000 + [("A", "out_of_service"), ("B", "available")]
            for unit, status in reports:
                report = {"id": unit, "time": stamp(), "status": status, "notes": "x" * 1_000}
                client.send("units", report, "town", wait=False)
            client.flush()
            client.send("incidents", call("waiting"))
            service.start("--only", "dispatch", "--policy", "static")
            assert client.expect("decisions")[0]["unit_id"] == "B"
            assert client.heard("notices") == []


def test_a_broker_that_never_answers_ends_the_start(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        address = f"127.0.0.1:{mute.getsockname()[1]}"
        options = ["--state", tmp_path / "state", "--kafka", address, "--set", "kafka.timeout_s=1"]
        done = sirenflow("run", write_area(tmp_path), *options, expect=2)
    assert f"Kafka at {address} did not answer" in done.stderr and not done.stdout
