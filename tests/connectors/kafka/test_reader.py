"""On the built-in cluster. What only Apache Kafka can show is in app/service/test_on_kafka.py."""

import pytest

from sirenflow.connectors.kafka.cluster import Cluster, builtin_cluster
from sirenflow.connectors.kafka.producer import CheckedProducer, Outgoing
from sirenflow.connectors.kafka.reader import Gap, Positions, Reader
from sirenflow.connectors.messages.topics import Topic
from sirenflow.models.core.errors import InputError


@pytest.fixture
def cluster():
    with builtin_cluster() as address:
        cluster = Cluster(address)
        cluster.ensure_topics([Topic.UNITS])
        yield cluster


def send(cluster, numbers):
    with CheckedProducer(cluster) as producer:
        for number in numbers:
            producer.send(Outgoing(Topic.UNITS, None, b"%d" % number, number % 3))


def read(cluster, start=None):
    reader = Reader(cluster, [Topic.UNITS], start, fetch_wait_ms=10)
    items = list(reader.read_to_end())
    reader.close()
    gaps = [item for item in items if isinstance(item, Gap)]
    return sorted(int(item.value) for item in items if item not in gaps), gaps, reader.positions


def test_what_came_before_the_start_or_during_downtime_is_read_once(cluster):
    send(cluster, [0, 1])
    first, _, positions = read(cluster)
    send(cluster, [2, 3, 4])
    assert (first, *read(cluster, positions)[:2]) == ([0, 1], [2, 3, 4], [])


@pytest.mark.parametrize(("offset", "same_cluster"), [(1, False), (50, True)])
def test_offsets_that_cannot_be_right_are_reported_and_nothing_is_skipped(
    cluster, offset, same_cluster
):
    send(cluster, [0, 3])
    cluster_id = read(cluster)[2].cluster_id if same_cluster else "another"
    found = read(cluster, Positions(cluster_id, {("units", 0): offset}))
    assert found[:2] == ([0, 3], [Gap(Topic.UNITS, 0, offset)])


def test_a_bad_client_setting_is_named_without_any_secret(cluster):
    client = {"sasl.password": "hunter2", "security.protocol": "hunter2"}
    with pytest.raises(InputError, match=r"security\.protocol") as refusal:
        Cluster(cluster.address, client=client).ensure_topics()
    assert "hunter2" not in f"{refusal.value} {Cluster(cluster.address, client=client)}"
