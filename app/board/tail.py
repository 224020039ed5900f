"""Reads the newest messages of each topic, then follows it, in no group and with no commits."""

import threading
import time
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from confluent_kafka import Consumer, KafkaException, TopicPartition

from ...connectors.kafka.cluster import Cluster
from ...connectors.messages import Topic

POLL_S = 0.02


class Heard(NamedTuple):
    """`at` is when it reached us, or its own timestamp if it was there before we came."""

    topic: Topic
    key: bytes | None
    value: bytes | None
    at: float


def tail(cluster: Cluster, backlog: Mapping[Topic, int], stop: threading.Event) -> Iterator[Heard]:
    """`backlog` is how many earlier messages to read from each partition of a topic."""
    consumer = cluster.open(
        Consumer,
        {"group.id": f"{cluster.prefix}-board", "fetch.wait.max.ms": 50},
        {"enable.auto.commit": False, "auto.offset.reset": "earliest"},
    )
    topics = {cluster.name(topic): topic for topic in backlog}
    try:
        ends = _assign(consumer, cluster, backlog)
        while not stop.is_set():
            for message in consumer.consume(1_000, POLL_S):
                if not message.error():
                    name, at = message.topic() or "", time.time()
                    if (message.offset() or 0) < ends[name, message.partition() or 0]:
                        at = min(at, message.timestamp()[1] / 1000)
                    yield Heard(topics[name], message.key(), message.value(), at)
    except KafkaException as error:
        raise cluster.unreachable(error.args[0]) from None
    finally:
        consumer.close()


def _assign(
    consumer: Consumer, cluster: Cluster, backlog: Mapping[Topic, int]
) -> dict[tuple[str, int], int]:
    """Returns the offset at which each partition ended."""
    cluster.ensure_topics(backlog)
    known = consumer.list_topics(timeout=cluster.timeout_s).topics
    ends, starts = {}, []
    for topic, count in backlog.items():
        name = cluster.name(topic)
        for number in known[name].partitions:
            partition = TopicPartition(name, number)
            low, high = consumer.get_watermark_offsets(partition, cluster.timeout_s)
            ends[name, number] = high
            starts.append(TopicPartition(name, number, max(low, high - count)))
    consumer.assign(starts)
    return ends
