"""`sirenflow run` on Apache Kafka. These share one file so that they share one broker."""

import json
import os
import re
import resource
import signal
import sys
from contextlib import suppress

import duckdb
import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AdminClient, NewPartitions
from prometheus_client.parser import text_string_to_metric_families

from sirenflow.app.service.children import free_ports
from sirenflow.connectors.history.catalog import connect
from sirenflow.connectors.kafka.cluster import Cluster
from sirenflow.connectors.kafka.producer import CheckedProducer, Outgoing
from sirenflow.connectors.kafka.reader import Gap, Positions, Reader
from sirenflow.connectors.messages.topics import Topic
from sirenflow.models.core.errors import InputError
from tests.cli import sirenflow
from tests.kafka.areas import BRISK, Calls, write_area
from tests.kafka.client import PATIENCE_S, Client, stamp
from tests.kafka.crash_trial import run_trial
from tests.kafka.service import Service, eventually

pytestmark = pytest.mark.kafka
DECISIONS = "SELECT area_id, incident_id, unit_id, eta_s FROM decisions ORDER BY ALL"


def is_gone(pid):
    try:
        with open(f"/proc/{pid}/stat") as stat:  # noqa: PTH123
            return stat.read().rpartition(")")[2].split()[0] == "Z"
    except (FileNotFoundError, ProcessLookupError):
        return True


def measured_by(service):
    families = text_string_to_metric_families(service.get("/metrics")[1])
    return {family.name.removeprefix("sirenflow_") for family in families if family.samples}


def test_the_life_of_calls_with_a_status_feed(kafka_cluster, tmp_path):
    scenario = write_area(tmp_path)
    call = Calls(scenario)
    settings = ["--set", "live.status_feed=true", "--set", "dispatch.hold_s=6"]
    settings += ["--set", "dispatch.silent_after_s=5"]
    with Service([scenario], tmp_path / "state", kafka_cluster, *settings) as service:
        service.start("--set", "live.units_quiet_s=2")
        with Client(kafka_cluster) as client:

            def report(unit, status, **fields):
                client.send("units", {"id": unit, "time": stamp(), "status": status} | fields)

            def join(unit, station):
                lat, lon = call.stations[station]
                report(unit, "available", lat=lat, lon=lon)
                client.expect("moves", unit_id=unit)

            def unit_for(incident_id):
                return client.expect("decisions", incident_id=incident_id)[0]["unit_id"]

            # With no unit, calls wait; the first unit takes the one that became more urgent.
            client.send("incidents", call("slow", priority=2))
            client.send("incidents", call("upgraded", priority=3), "town")
            client.send("incidents", {"id": "upgraded", "time": stamp(), "priority": 1})
            client.expect("notices", 2, kind="waiting")
            client.send("incidents", {"id": "slow", "time": stamp(), "status": "cancelled"})
            client.expect("notices", kind="cancelled", incident_id="slow")
            join("A", 0)
            assert unit_for("upgraded") == "A"
            report("A", "dispatched", incident_id="upgraded")

            # No location, then a location; the dispatcher sends another unit than ours.
            join("B", 1)
            join("C", 2)
            client.send("incidents", {"id": 7, "time": stamp(), "lat": 0, "lon": 0})
            client.expect("notices", kind="no_location", incident_id="7")
            located = call(7)
            client.send("incidents", located)
            client.send("incidents", located)
            other = {"B": "C", "C": "B"}[ours := unit_for("7")]
            report(other, "dispatched", incident_id="7")
            client.expect("notices", kind="reassigned", unit_id=other)

            # A second report from the future is flagged and served; nobody confirms its unit.
            client.send("incidents", located | {"id": "again", "time": "2999-01-01T00:00:00Z"})
            assert unit_for("again") == ours
            for kind in ("future_time", "possible_duplicate", "unconfirmed"):
                client.expect("notices", kind=kind, incident_id="again")
            client.send("incidents", call("old", time=stamp(ago_s=7_200)))
            client.expect("notices", kind="too_old", incident_id="old")
            client.expect("notices", kind="feed_quiet")
            client.expect("notices", kind="unit_silent", unit_id="A")

            report("A", "on_scene", incident_id="upgraded")
            report("A", "out_of_service")  # once free, it would be advised for the untaken call
            eventually(lambda: service.count("responses"))
            client.send("incidents", call("last"))
            last = client.expect("decisions", incident_id="last")[0]
            assert last["unit_id"] == ours and last["decided_at"] < stamp(-60)
            service.stop()
            assert service.count("feed_ages WHERE feed = 'units' AND quiet")
            assert len(client.heard("decisions")) == 4

    assert service.query("SELECT incident_id, unit_id FROM responses") == [("upgraded", "A")]
    assert service.query("SELECT incident_id, cause FROM reassignments") == [("7", "override")]
    assert service.query("SELECT count(*) FROM incidents WHERE incident_id = 'old'") == [(1,)]
    sirenflow("replay", scenario, "--journal", service.state, "--out", tmp_path / "re", *settings)
    with connect(tmp_path / "re") as db:
        assert db.execute(DECISIONS).fetchall() == service.query(DECISIONS)


def test_an_operators_day(kafka_cluster, tmp_path):
    scenario = write_area(tmp_path)
    call, state = Calls(scenario), tmp_path / "state"
    kafka_cluster.ensure_topics()
    options = [*BRISK, "--policy", "pmedian"]
    with (
        Service([scenario], state, kafka_cluster, *options) as service,
        Client(kafka_cluster, ["decisions", "notices", "rejects", "plans", "forecasts"]) as client,
    ):
        client.send("incidents", call("early"))
        service.start()
        client.expect("decisions", incident_id="early")
        client.expect("forecasts")
        client.expect("plans")
        assert "already running" in sirenflow(*service.arguments, expect=2).stderr

        poison = [
            ("incidents", b"\xff\x00", None),
            ("incidents", call("huge", notes="x" * 600_000), None),
            ("incidents", b"[" * 100_000, None),
            ("incidents", call("lost"), "elsewhere"),
            ("units", {"id": "A", "time": stamp(), "status": "available"}, None),
            ("forecasts", {"window_start": stamp()}, None),
            ("weather", {"time": "noon"}, None),
            ("traffic", b"\xff\xff\xff\xff\x08", None),
        ]
        for message in poison:
            client.send(*message)
        client.send("incidents", call("after"))
        client.expect("decisions", incident_id="after")
        reasons = " ".join(reject["reason"] for reject in client.expect("rejects", len(poison)))
        client.expect("notices", 4, kind="refused")
        for words in ("too large", "nested", "'elsewhere'", "live.status_feed", "ISO 8601"):
            assert words in reasons

        with duckdb.connect(state / "history.duckdb", read_only=True) as db:
            db.execute(f"SET file_search_path = '{state}'")
            eventually(lambda: db.execute("SELECT count(*) FROM decisions").fetchone() == (2,))
        wanted = {"decision_latency_seconds", "fallbacks", "lag_messages"}
        wanted |= {f"{name}_age_seconds" for name in ("feed", "plan", "model")}
        eventually(lambda: wanted <= measured_by(service))

        # Dispatch decides while the others stand still, and they come back when killed.
        others = [service.pids(role)[0] for role in ("learn", "plan", "archive", "board")]
        for pid in others:
            os.kill(pid, signal.SIGSTOP)
        client.send("incidents", call("alone"))
        client.expect("decisions", incident_id="alone")
        os.kill(others[2], signal.SIGKILL)
        eventually(lambda: service.count("decisions") == 3)

        children = [*others, *service.pids("archive"), *service.pids("dispatch")]
        service.kill(whole_group=False)
        eventually(lambda: all(map(is_gone, children)))
        client.send("incidents", call("while down"))
        service.start("--board", "off")
        client.expect("decisions", incident_id="while down")
        eventually(lambda: service.health()["status"] == "ok")
        eventually(lambda: "feed_age_seconds" in measured_by(service))
        os.killpg(service.process.pid, signal.SIGTERM)
        assert service.process.wait(PATIENCE_S) == 0
        assert len(client.heard("decisions")) == 4

    assert not re.search(r"Traceback|(dispatch|archive) did not stop", "".join(service.stderr))
    assert service.query("SELECT count(*) FROM rejects") == [(len(poison),)]
    counts = service.query(
        "SELECT count(*), count(DISTINCT (window_start, cell_id)) FROM forecasts"
    )
    assert counts[0][0] == counts[0][1] > 0
    assert json.loads((state / "summary.json").read_text())["policy"] == "pmedian"
    refusal = sirenflow(*service.arguments, "--set", "area.cell_m=500", expect=2).stderr
    assert "area.cell_m = 1000" in refusal
    out = tmp_path / "other"
    sirenflow("replay", scenario, "--journal", state, "--out", out, "--policy", "static", *BRISK)
    with connect(out) as db:
        assert db.execute("SELECT count(*) FROM decisions").fetchone() == (4,)


def test_crashes_lose_and_double_nothing(own_broker, tmp_path):
    outcome, queries = run_trial(own_broker, tmp_path, incidents=300, kills=3, frozen_s=2.0)
    assert not any(outcome), outcome
    assert queries > 20


def test_two_processes_and_two_hosts_decide_as_one(kafka_broker, kafka_cluster, tmp_path):
    areas = ["north", "south", "east", "west"]
    scenarios = [write_area(tmp_path, area, seed=seed) for seed, area in enumerate(areas)]
    hosts = [f"--address=127.0.0.1:{port}" for port in free_ports(2)]

    # The three runs come at different times, and a search's futures depend on the time of day.
    options = ["--board", "off", "--set", "dispatch.max_candidates=1"]

    def decisions(name, *layouts):
        cluster = Cluster(kafka_broker.address, f"{kafka_cluster.prefix}-{name}")
        first = Service(scenarios, tmp_path / name, cluster, *options)
        with first, Service(scenarios, tmp_path / f"{name}-second", cluster, *options) as second:
            for service, layout in zip((first, second), layouts, strict=False):
                service.start(*layout, wait=False)
            first.await_ready()
            with Client(cluster) as client:
                for area, call in zip(areas, map(Calls, scenarios), strict=True):
                    for number in range(5):
                        client.send("incidents", call(f"call-{number}"), area)
                client.send("incidents", call("for nobody"))
                assert "there is no key" in client.expect("rejects")[0]["reason"]
                heard = client.expect("decisions", 5 * len(areas))
            first.stop()
            assert not re.search(r"(dispatch|archive) did not stop", "".join(first.stderr))
        return sorted((d["area_id"], d["incident_id"], d["unit_id"], d["eta_s"]) for d in heard)

    alone = decisions("one", ["--only", "dispatch"])
    assert decisions("two", ["--processes", 2]) == alone
    assert Service([], tmp_path / "two", kafka_cluster).query(DECISIONS) == alone
    on_hosts = [[*hosts, "--only", "dispatch", "--process-id", number] for number in (0, 1)]
    assert decisions("hosts", *on_hosts) == alone


STORING_OFTEN = """
from sirenflow.app.cli import main
from sirenflow.flows.live.recovery import checkpointing
checkpointing.STORE_EVERY_S = 1.0
main()
"""


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="it needs Linux's prlimit")
def test_dispatch_goes_on_when_nothing_can_be_written(kafka_cluster, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # Python would keep a .pyc that is cut short
    scenario = write_area(tmp_path)
    call, roles = Calls(scenario), ["--only", "dispatch", "--only", "archive"]
    command = [sys.executable, "-c", STORING_OFTEN]
    with Service([scenario], tmp_path / "state", kafka_cluster, *roles, command=command) as service:
        service.start()

        def limit_files(size):
            for pid in (service.process.pid, *service.pids("dispatch"), *service.pids("archive")):
                with suppress(ProcessLookupError):
                    resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

        with Client(kafka_cluster) as client:
            limit_files(100)
            client.send("incidents", call("on a full disk"))
            client.expect("decisions")
            eventually(lambda: "checkpoints" in service.health()["roles"])
            eventually(lambda: "free space" in service.health()["roles"]["archive"])
            eventually(lambda: service.health()["status"] == "degraded")
            assert service.count("decisions") == 0
            limit_files(resource.RLIM_INFINITY)
            eventually(lambda: service.count("decisions") == 1)
    assert not [line for line in service.stderr if "Traceback" in line]


def test_a_new_state_folder_honours_what_was_published(kafka_cluster, tmp_path):
    scenario = write_area(tmp_path)
    call, roles = Calls(scenario), ["--only", "dispatch", "--only", "archive"]
    kafka_cluster.ensure_topics()
    with Client(kafka_cluster) as client:
        for number, policy in enumerate(("practice", "static")):
            client.send("incidents", call(f"call-{number}"))
            with Service([scenario], tmp_path / policy, kafka_cluster, *roles) as service:
                service.start("--policy", policy)
                client.expect("decisions", incident_id=f"call-{number}")
                service.stop()
        heard = [
            ("town", d["incident_id"], d["unit_id"], d["eta_s"]) for d in client.heard("decisions")
        ]
    assert service.query(DECISIONS) == heard and len(heard) == 2


def test_lost_offsets_are_reported_and_new_partitions_read(kafka_cluster):
    cluster = Cluster(
        kafka_cluster.address, kafka_cluster.prefix, {"topic.metadata.refresh.interval.ms": 500}
    )
    cluster.ensure_topics([Topic.INCIDENTS])
    name, admin = cluster.name(Topic.INCIDENTS), AdminClient({"bootstrap.servers": cluster.address})

    def send(value, partition):
        with CheckedProducer(cluster) as producer:
            producer.send(Outgoing(Topic.INCIDENTS, None, value, partition))

    def read(count):
        found = []
        eventually(lambda: found.extend(reader.poll(0.1)) or len(found) >= count)
        return [item if isinstance(item, Gap) else item.value for item in found]

    for value in (b"0", b"1", b"2", b"3"):
        send(value, 0)
    for outcome in admin.delete_records([TopicPartition(name, 0, 3)]).values():
        outcome.result()
    start = Positions(admin.list_topics(timeout=30).cluster_id, {("incidents", 0): 1})
    reader = Reader(cluster, [Topic.INCIDENTS], start)
    assert read(2) == [Gap(Topic.INCIDENTS, 0, 1), b"3"]
    admin.create_partitions([NewPartitions(name, 2)])[name].result()
    eventually(lambda: len(admin.list_topics(name, 30).topics[name].partitions) == 2)
    send(b"new", 1)
    assert read(1) == [b"new"]
    reader.close()


def test_sasl_settings_pass_through_with_the_secret_from_the_environment(own_broker, kafka_cluster):
    client = {"security.protocol": "SASL_PLAINTEXT", "sasl.mechanism": "PLAIN"}
    client |= {"sasl.username": "sirenflow", "sasl.password": "${PASSWORD}"}
    command = ["publish", "--kafka", own_broker.sasl_address]
    command += [f"--set=kafka.client.{key}={value}" for key, value in client.items()]
    command += [f"--set=kafka.prefix={kafka_cluster.prefix}"]
    line = json.dumps({"id": "secured", "time": stamp()})

    sirenflow(*command, input=line, env=os.environ | {"PASSWORD": own_broker.password})
    with Client(kafka_cluster, ["incidents"]) as outside:
        outside.expect("incidents", id="secured")
    wrong = os.environ | {"PASSWORD": "not-the-password"}
    said = sirenflow(*command, "--set=kafka.timeout_s=5", input=line, env=wrong, expect=2).stderr
    assert "uthentication" in said and "not-the-password" not in said


def test_a_frozen_broker_is_an_error_in_bounded_time(own_broker, kafka_cluster):
    kafka_cluster.ensure_topics([Topic.INCIDENTS])
    cluster = Cluster(own_broker.address, kafka_cluster.prefix, timeout_s=1.0)
    producer = CheckedProducer(cluster)
    with own_broker.frozen():
        producer.send(Outgoing(Topic.INCIDENTS, None, b"{}"))
        for attempt in (producer.flush, cluster.ensure_topics, lambda: Reader(cluster, Topic)):
            with pytest.raises(InputError, match="did not answer within 1 s"):
                attempt()


def test_a_message_that_the_broker_refuses_is_an_error(kafka_cluster):
    kafka_cluster.ensure_topics([Topic.INCIDENTS])
    with pytest.raises(InputError, match="too large"), CheckedProducer(kafka_cluster) as producer:
        producer.send(Outgoing(Topic.INCIDENTS, None, os.urandom(3 << 20)))
