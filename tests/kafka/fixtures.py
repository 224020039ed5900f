"""The Apache Kafka fixtures. Tests that use them carry the `kafka` marker."""

import os
import uuid
from contextlib import ExitStack

import pytest

from sirenflow.connectors.kafka.cluster import Cluster
from tests.kafka.broker import LocalBroker, NoBroker, any_broker


@pytest.fixture(scope="session")
def kafka_broker():
    with ExitStack() as stack:
        try:
            broker = stack.enter_context(any_broker())
        except NoBroker as why:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no Apache Kafka: {why}")
        yield broker


@pytest.fixture(scope="session")
def own_broker(kafka_broker):
    """The broker, where a test may kill or freeze it."""
    if not isinstance(kafka_broker, LocalBroker):
        pytest.skip("it needs the broker that the tests start themselves; set CI=1")
    return kafka_broker


@pytest.fixture
def kafka_cluster(kafka_broker):
    """Topics of this test's own, not yet created."""
    return Cluster(kafka_broker.address, f"test-{uuid.uuid4().hex[:8]}")
