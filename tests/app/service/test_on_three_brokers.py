"""`sirenflow run` on a cluster of three. The benchmark `faults` is the long form of the trial."""

import os
from contextlib import ExitStack

import pytest
from confluent_kafka.admin import NewTopic

from sirenflow.connectors.kafka.cluster import Cluster
from tests.kafka.areas import Calls, write_area
from tests.kafka.broker import NoBroker, local_cluster
from tests.kafka.client import Client, stamp
from tests.kafka.fault_trial import run_trial
from tests.kafka.service import Service, eventually

pytestmark = pytest.mark.kafka


@pytest.fixture(scope="module")
def kafka():
    with ExitStack() as stack:
        try:
            cluster = stack.enter_context(local_cluster())
        except NoBroker as why:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no Apache Kafka: {why}")
        yield cluster


def test_two_copies_come_through_each_kind_of_fault(kafka, tmp_path):
    trial = run_trial(kafka, tmp_path, faults=6)
    assert not any(trial.findings), trial.findings
    assert trial.responses > 10 and trial.advice > 10
    ours = [part for name, part in kafka.partitions().items() if name.startswith("trial")]
    assert {len(part.replicas) for part in ours} == {3}


def test_a_call_topic_without_a_leader_is_an_alarm(kafka, tmp_path):
    scenario, cluster = write_area(tmp_path), Cluster(kafka.address, "fragile")
    alone = NewTopic("fragile.incidents", 1, replica_assignment=[[3]])
    kafka.admin.create_topics([alone])[alone.topic].result()
    options = ["--only=dispatch", "--policy=static", "--set=live.status_feed=true"]
    with Service([scenario], tmp_path / "state", cluster, *options) as service:
        service.start()
        assert "one replica" in "".join(service.stderr)
        with Client(cluster) as client:
            client.send("units", {"id": "A", "time": stamp(), "status": "available"})
            kafka.brokers[3].kill()
            eventually(lambda: "fragile.incidents" in service.health()["roles"]["dispatch"])
            assert service.get("/healthz")[0] == 503
            assert "no advice" in client.expect("notices", kind="feed_quiet")[0]["message"]
            kafka.brokers[3].start()
            client.send("incidents", Calls(scenario)("after"))
            assert client.expect("decisions")[0]["unit_id"] == "A"
            eventually(lambda: service.health()["status"] == "ok")
