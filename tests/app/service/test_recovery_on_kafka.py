"""Advice after a fault, and who may lead, on one Apache Kafka broker."""

import json
import re
import time
import uuid

import pytest
from confluent_kafka.admin import (
    AclBinding,
    AclOperation,
    AclPermissionType,
    AdminClient,
    ResourcePatternType,
    ResourceType,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from sirenflow.app.feeding.outlets import KafkaOutlet
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.connectors.kafka.cluster import Cluster, KafkaTrouble
from sirenflow.connectors.kafka.fencing import Fenced, FencedProducer
from sirenflow.connectors.kafka.producer import Outgoing
from sirenflow.connectors.kafka.readiness import check_topics, check_transactions
from sirenflow.connectors.messages.topics import Topic
from sirenflow.models.core.events import Weather
from tests.cli import sirenflow
from tests.kafka.areas import Calls, write_area
from tests.kafka.broker import write_certificate
from tests.kafka.client import PATIENCE_S, Client, stamp
from tests.kafka.service import Service, eventually

pytestmark = pytest.mark.kafka
LEAN = ["--only=dispatch", "--only=archive", "--policy=static", "--set=live.status_feed=true"]


def test_advice_after_a_kill_or_a_freeze_is_from_the_fleet_as_it_is(kafka_cluster, tmp_path):
    scenario = write_area(tmp_path)
    call = Calls(scenario)
    near, far = ({"lat": lat, "lon": lon} for lat, lon in call.stations[:2])
    kafka_cluster.ensure_topics()
    with (
        Service([scenario], tmp_path / "first", kafka_cluster, *LEAN) as service,
        Service([scenario], tmp_path / "second", kafka_cluster, *LEAN) as second,
        Client(kafka_cluster) as client,
    ):

        def report(unit, status, **fields):
            client.send("units", {"id": unit, "time": stamp(), "status": status} | fields)

        def backlog(name):
            """A is nearest to both calls, and is sent to the second before we can say anything."""
            report("A", "available", **near)
            report("B", "available", **far)
            for id in ("open", "taken"):
                client.send("incidents", call(f"{id} {name}", priority=1, **near))
            report("A", "dispatched", incident_id=f"taken {name}")

        def check_and_clear(name):
            for id, unit, is_theirs in (("open", "B", False), ("taken", "A", True)):
                (decision,) = client.expect("decisions", incident_id=f"{id} {name}")
                assert (decision["unit_id"], decision["method"] == "dispatcher") == (
                    unit,
                    is_theirs,
                )
                report(unit, "on_scene", incident_id=f"{id} {name}")
                report(unit, "out_of_service")

        backlog("at first")
        service.start()
        check_and_clear("at first")
        assert [m for m in client.heard("moves", unit_id="A") if m["kind"] != "reported"] == []
        summary = service.state / "summary.json"
        eventually(lambda: json.loads(summary.read_text())["calls"] == 2)

        service.kill()
        backlog("killed")
        service.start()
        check_and_clear("killed")

        eventually(lambda: service.count("responses") == 4)
        with service.frozen():
            backlog("frozen")
            time.sleep(1.0)
        check_and_clear("frozen")

        report("A", "asleep")
        assert "asleep" in client.expect("notices", kind="refused")[0]["message"]
        eventually(lambda: "unit reports" in service.health()["roles"])
        assert service.health()["status"] == "degraded"

        for flags, remedy in (([], "give --standby"), (["--standby"], "without --standby")):
            said = sirenflow(*second.arguments, *flags, expect=2)
            assert "is in use" in said.stderr and remedy in said.stderr and not said.stdout

        # Its operator takes it for dead, and replaces it. It then wakes.
        with service.frozen():
            second.start()
            with second.frozen():  # or it may rightly advise A before A's report is sent
                backlog("replaced")
                time.sleep(1.0)
            check_and_clear("replaced")
        assert service.process.wait(PATIENCE_S) == 2
        second.stop()
        assert len(client.heard("decisions")) == 8


def test_kafka_refuses_a_producer_that_was_taken_over(kafka_cluster):
    kafka_cluster.ensure_topics([Topic.MOVES])
    old, new = (FencedProducer(kafka_cluster, "dispatch") for _ in range(2))

    def move(by):
        return Outgoing(Topic.MOVES, None, json.dumps({"by": by}).encode())

    old.take_over()
    old.send(move("old, not yet committed"))
    old.flush()
    new.take_over()
    with pytest.raises(Fenced), old:
        old.send(move("old, on waking"))
    with new:
        new.send(move("new"))
    with Client(kafka_cluster, ["moves"]) as client:
        assert [said["by"] for said in client.expect("moves")] == ["new"]


def test_a_feed_sends_nothing_stale_after_an_outage(own_broker, kafka_cluster, tmp_path):
    settings = [f"kafka.prefix={kafka_cluster.prefix}", "kafka.timeout_s=4"]
    outlet = KafkaOutlet(own_broker.address, load_scenario(write_area(tmp_path), settings))
    own_broker.kill()
    try:
        with pytest.raises(KafkaTrouble):
            outlet.deliver([Weather(0.0, wind_kmh=1.0)])
    finally:
        own_broker.start()
    patient = Cluster(own_broker.address, kafka_cluster.prefix, timeout_s=PATIENCE_S)
    patient.ensure_topics([Topic.WEATHER])
    with Client(patient, ["weather"]) as client:
        outlet.deliver([Weather(1.0, wind_kmh=2.0)])
        client.expect("weather", wind_kmh=2.0)
        time.sleep(3.0)  # the old producer's longest pause between tries is 1 s
        assert [said["wind_kmh"] for said in client.heard("weather")] == [2.0]


class Account:
    """A SCRAM user on the TLS listener, with no rights yet."""

    def __init__(self, broker, prefix):
        self._admin = AdminClient({"bootstrap.servers": broker.address})
        self._user, self.password = prefix, uuid.uuid4().hex
        scram = ScramCredentialInfo(ScramMechanism.SCRAM_SHA_512, 4096)
        login = UserScramCredentialUpsertion(prefix, scram, self.password.encode())
        self._admin.alter_user_scram_credentials([login])[prefix].result()
        self.settings = {"security.protocol": "SASL_SSL", "sasl.mechanism": "SCRAM-SHA-512"}
        self.settings |= {"sasl.username": prefix, "ssl.ca.location": str(broker.certificate)}
        self.cluster = Cluster(
            broker.tls_address, prefix, self.settings | {"sasl.password": self.password}
        )

    def grant(self, kind, pattern, rights):
        """`rights` are pairs of a name and an operation."""
        who = f"User:{self._user}", "*"
        acls = [
            AclBinding(kind, name, pattern, *who, AclOperation[right], AclPermissionType.ALLOW)
            for name, right in rights
        ]
        for outcome in self._admin.create_acls(acls).values():
            outcome.result()


def succeeds(check, *arguments):
    try:
        check(*arguments)
    except KafkaTrouble:
        return False
    return True


def test_tls_scram_and_the_rights_that_each_mode_needs(
    own_broker, kafka_cluster, tmp_path, monkeypatch
):
    scenario, prefix = write_area(tmp_path), kafka_cluster.prefix
    account, call = Account(own_broker, prefix), Calls(scenario)
    kafka_cluster.ensure_topics()
    rights = {(f"{prefix}.{t}", right) for t in Topic for right in ("READ", "WRITE", "DESCRIBE")}
    held_back = {(f"{prefix}.decisions", "READ")}
    account.grant(ResourceType.TOPIC, ResourcePatternType.LITERAL, rights - held_back)
    eventually(lambda: succeeds(account.cluster.ensure_topics))
    options = [f"--set=kafka.client.{key}={value}" for key, value in account.settings.items()]
    service = Service([scenario], tmp_path / "state", account.cluster, *LEAN, *options)

    def refusal(*more):
        said = sirenflow(*service.arguments, *more, expect=2).stderr
        assert len(said.splitlines()) < 6 and "did not answer" not in said, said
        return said

    monkeypatch.setenv("SIRENFLOW_KAFKA_CLIENT_SASL_PASSWORD", "not-the-password")
    assert re.search("uthentication failed.*password", said := refusal())
    assert "not-the-password" not in said
    monkeypatch.setenv("SIRENFLOW_KAFKA_CLIENT_SASL_PASSWORD", account.password)
    stranger, _ = write_certificate(tmp_path, "stranger")
    assert "verify failed" in refusal(f"--set=kafka.client.ssl.ca.location={stranger}")
    assert f"not authorized to read {prefix}.decisions" in refusal()

    account.grant(ResourceType.TOPIC, ResourcePatternType.LITERAL, held_back)
    eventually(lambda: succeeds(check_topics, account.cluster, Topic, Topic))
    assert "transactional ids" in refusal("--standby")
    with service, Client(kafka_cluster) as client:
        for unit, flags in (("A", []), ("B", ["--standby"])):
            service.start(*flags)
            client.send("units", {"id": unit, "time": stamp(), "status": "available"})
            client.send("incidents", call(f"for {unit}"))
            client.expect("decisions", unit_id=unit)
            client.send("units", {"id": unit, "time": stamp(), "status": "dispatched"})
            service.stop()
            ids = [(f"{prefix}.", "WRITE")]
            account.grant(ResourceType.TRANSACTIONAL_ID, ResourcePatternType.PREFIXED, ids)
            eventually(lambda: succeeds(check_transactions, account.cluster))
    stored = b"".join(path.read_bytes() for path in service.state.rglob("*") if path.is_file())
    assert account.password.encode() not in stored + "".join(service.stderr).encode()
