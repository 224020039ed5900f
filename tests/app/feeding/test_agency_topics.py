"""An agency's own topics, through `sirenflow run` and `sirenflow check --kafka`."""

import json
import time
import tomllib
from decimal import Decimal

import pytest
from confluent_kafka import Producer

from sirenflow.app.feeding.topic_check import as_toml, check_topics
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.connectors.kafka.cluster import Cluster, builtin_cluster
from sirenflow.connectors.messages.settings import TopicFormat
from sirenflow.models.core.errors import InputError
from tests.cli import sirenflow
from tests.connectors.messages import senders
from tests.connectors.messages.registries import mock_registry
from tests.connectors.messages.senders import Sent, as_json, is_call, story
from tests.kafka.areas import Calls, write_area
from tests.kafka.client import Client, stamp
from tests.kafka.service import Service, eventually

pytest.importorskip("fastavro")


class Agency:
    """It writes to one partition of each topic, so that the order is its own."""

    def __init__(self, address, topics):
        self._producer = Producer({"bootstrap.servers": address, "log_level": 0})
        for topic in topics:
            self._producer.list_topics(topic, 30)

    def send(self, topic, sent):
        self._producer.produce(topic, sent.value, sent.key, partition=0, headers=list(sent.headers))
        assert self._producer.flush(60) == 0


def with_tables(scenario, live, more=""):
    lines = [line for kind, table in live.items() for line in as_toml(kind, TopicFormat(**table))]
    scenario.write_text("\n".join([scenario.read_text(), *lines, more]))
    return scenario


def topics_of(form):
    return (form, form) if form == "eido" else (f"{form}.calls", f"{form}.units")


def test_every_form_gives_the_decisions_of_our_own_json(tmp_path):
    with builtin_cluster() as address, mock_registry() as registry:
        writers = {
            "own": lambda message: Sent(as_json(message), b"own"),
            "debezium": senders.debezium,
            "avro": lambda message: senders.avro(message, registry.url, str(is_call(message))),
            "eido": senders.eido,
        }
        topics = {form: topics_of(form) for form in writers}
        topics["own"] = "sirenflow.incidents", "sirenflow.units"
        tables = {form: senders.mapping(*topics[form]) for form in ("debezium", "avro")}
        tables |= {"own": {}, "eido": {"incidents": {"topic": "eido"}}}
        scenarios = [with_tables(write_area(tmp_path, form), tables[form]) for form in writers]
        (cluster := Cluster(address)).ensure_topics()
        agency = Agency(address, {name for pair in topics.values() for name in pair})
        options = ["--set", "live.status_feed=true", "--set", f"kafka.registry.url={registry.url}"]
        with (
            Client(cluster) as client,
            Service(scenarios, tmp_path / "state", cluster, *options) as service,
        ):
            service.start("--only", "dispatch", "--policy", "static")
            for message in story(time.time(), Calls(scenarios[0]).stations[:5]):
                for form, write in writers.items():
                    agency.send(topics[form][not is_call(message)], write(message))
                if "priority" in message:
                    client.expect("decisions", len(writers), incident_id=message["id"])
                    for form in writers:
                        agency.send(topics[form][0], Sent(b"{not a call", b"own"))
                time.sleep(0.1)

            def advice(form):
                told = client.expect("decisions", 4, area_id=form)
                return sorted((one["incident_id"], one["unit_id"], one["priority"]) for one in told)

            assert len({unit for _, unit, _ in advice("own")}) > 1
            for form, (calls, _) in topics.items():
                assert advice(form) == advice("own")
                client.expect("rejects", 4, area_id=form, source=calls)
                client.expect("notices", 4, area_id=form, kind="refused")
            assert len(client.heard("rejects")) == 16

            # The registry goes down, and a call comes in a schema that the service has not seen.
            schema = senders.avro_schema(True) | {"name": "Newer"}
            lat, lon = Calls(scenarios[0]).stations[0]
            late = {"id": "late", "time": stamp(), "lat": lat, "lon": lon, "priority": 1}
            row = senders.row_of(late, degrees=lambda number: Decimal(f"{number:.6f}"))
            id = registry.add({"schema": json.dumps(schema)})
            for unit in ("N1", "N2"):
                agency.send(
                    "avro.units", writers["avro"](late | {"id": unit, "status": "available"})
                )
            known = writers["avro"](late | {"id": "known"})
            registry.fails_with = 503
            agency.send("avro.calls", Sent(senders.framed(id, senders.avro_body(schema, row))))
            agency.send("avro.calls", known)
            client.expect("decisions", incident_id="known")
            client.expect("notices", kind="registry_down")
            assert not client.heard("decisions", incident_id="late")
            service.kill()
            service.start("--only", "dispatch", "--policy", "static")
            registry.fails_with = None
            eventually(lambda: client.heard("decisions", incident_id="late"))


def test_check_shows_each_message_and_proposes_a_mapping_that_reads_them(tmp_path):
    scenario = write_area(tmp_path)
    plain = scenario.read_text()
    with_tables(scenario, {"incidents": {"topic": "calls"}, "units": {"topic": "units"}})
    with builtin_cluster() as address:
        agency = Agency(address, ["calls", "units"])
        for message in story(time.time(), Calls(scenario).stations[:5]):
            agency.send("calls" if is_call(message) else "units", senders.debezium(message))
        agency.send("calls", Sent(None))
        before = sirenflow("check", scenario, "--kafka", address).stdout
        assert "(Kafka Connect, Debezium)" in before and "REFUSED: id is missing" in before
        assert "With it: 6 read, 1 passed over." in before and "With it: 11 read." in before
        assert "sirenflow.incidents (calls)\n  It does not exist yet." in before

        toml = ("[live", "topic =", "fields =", "statuses =", "timezone =")
        proposed = "\n".join(line for line in before.splitlines() if line.strip().startswith(toml))
        for kind, table in senders.mapping("calls", "units").items():
            assert tomllib.loads(proposed)["live"][kind] == table | {"timezone": "America/New_York"}
        scenario.write_text(f"{plain}\n{proposed}")
        loaded = load_inputs(load_scenario(scenario))
        after = "\n".join(check_topics(loaded, Cluster(address), 3))
        assert "call C4: open;" in after and "priority 1" in after and "C2" not in after
        assert "proposed" not in after and "REFUSED" not in after

        loaded = load_inputs(load_scenario(scenario, ["live.incidents.topic=call"]))
        with pytest.raises(InputError, match=r"has no call\. Did you mean calls"):
            list(check_topics(loaded, Cluster(address), 3))
