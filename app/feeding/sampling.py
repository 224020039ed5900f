"""The newest messages of a topic, read without joining a group or creating anything."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from difflib import get_close_matches
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from ...connectors.kafka.cluster import Cluster
from ...connectors.kafka.reader import Received
from ...connectors.messages.topics import Topic
from ...models.core.errors import InputError

_REQUIRED = {
    "enable.auto.commit": False,
    "enable.partition.eof": True,
    "auto.offset.reset": "earliest",
    "allow.auto.create.topics": False,
}


class Sampler:
    """Samples the topics of one cluster. Get one from `sampling`."""

    def __init__(self, cluster: Cluster, consumer: Consumer) -> None:
        self._cluster, self._consumer = cluster, consumer
        self._topics = consumer.list_topics(timeout=cluster.timeout_s).topics

    def newest(self, topic: Topic | str, kind: Topic, count: int) -> list[Received] | None:
        """Oldest first. None for a topic of ours that does not exist yet."""
        name, source = (self._cluster.name(topic), "") if isinstance(topic, Topic) else (topic,) * 2
        if name not in self._topics:
            if not source:
                return None
            close = get_close_matches(name, self._topics, 1)
            hint = f"Did you mean {close[0]}?" if close else "Check it, and this client's rights."
            raise InputError(f"live.{kind}.topic: {self._cluster.address} has no {name}. {hint}")
        starts, ends = [], {}
        for number in self._topics[name].partitions:
            partition = TopicPartition(name, number)
            low, high = self._consumer.get_watermark_offsets(partition, self._cluster.timeout_s)
            if high > low:  # twice as far back, as transactions' markers take up offsets too
                starts.append(TopicPartition(name, number, max(low, high - 2 * count)))
                ends[number] = high
        self._consumer.assign(starts)
        found = [
            Received(
                *(kind, one.partition(), one.offset(), one.key(), one.value()),
                sent_at=one.timestamp()[1] / 1000,
                source=source,
                headers=one.headers() or (),
            )
            for one in self._read(name, ends)
        ]
        return sorted(found, key=lambda message: (message.sent_at, message.offset))[-count:]

    def _read(self, name: str, ends: dict[int, int]) -> Iterator[Any]:
        deadline = time.monotonic() + self._cluster.timeout_s
        while ends:
            if time.monotonic() > deadline:
                raise self._cluster.unreachable(f"{name} was not read to its end")
            message: Any = self._consumer.poll(0.1)
            if message is None or message.topic() != name:
                continue
            if (error := message.error()) and error.code() != KafkaError._PARTITION_EOF:
                reason = self._cluster.explain(error)
                raise InputError(f"cannot read {name} ({reason}). Check this client's rights.")
            if not error and message.partition() in ends:
                yield message
            if error or message.offset() + 1 >= ends.get(message.partition(), 0):
                ends.pop(message.partition(), None)


@contextmanager
def sampling(cluster: Cluster) -> Iterator[Sampler]:
    with closing(cluster.open(Consumer, {"group.id": cluster.prefix}, _REQUIRED)) as consumer:
        try:
            yield Sampler(cluster, consumer)
        except KafkaException as error:
            raise cluster.unreachable(error.args[0]) from None
