"""One consumer for every partition of some topics, at offsets that the caller keeps."""

import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import msgspec
from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    KafkaError,
    KafkaException,
    Message,
    TopicPartition,
)

from ..messages.topics import Topic
from .cluster import Cluster, KafkaTrouble, log

BATCH_MESSAGES = 500
_REQUIRED = {
    "enable.auto.commit": False,
    "enable.partition.eof": True,
    "auto.offset.reset": "error",  # anything else skips or repeats without a word
    "statistics.interval.ms": 2_000,
}
_HOPELESS = (KafkaError.TOPIC_AUTHORIZATION_FAILED, KafkaError.UNKNOWN_TOPIC_OR_PART)

Partition = tuple[str, int]


class Positions(msgspec.Struct, frozen=True):
    """The next offset to read in each partition. Offsets mean nothing on another cluster."""

    cluster_id: str | None = None
    offsets: dict[Partition, int] = {}


class Received(NamedTuple):
    """`sent_at` is the record's timestamp, by the producer's or the broker's clock."""

    topic: Topic
    partition: int
    offset: int
    key: bytes | None
    value: bytes | None
    sent_at: float


class Gap(NamedTuple):
    """Kafka no longer has this offset. Reading goes on from the oldest that it has."""

    topic: Topic
    partition: int
    offset: int


class Reader:
    """Partitions without a position are read from their start, and so are those added later.

    No group is joined and nothing is committed, so readers never disturb each other. `behind` has
    the partitions whose end it has not yet seen since it began.
    """

    def __init__(
        self,
        cluster: Cluster,
        topics: Iterable[Topic],
        start: Positions | None = None,
        fetch_wait_ms: int = 100,
    ) -> None:
        self._cluster = cluster
        self._topics = {cluster.name(topic): topic for topic in topics}
        self._offsets: dict[Partition, int] = {}
        self._statistics: str | None = None
        self._gaps: list[Gap] = []
        self.lag: dict[Topic, int] = {}
        preferred = {
            "group.id": cluster.prefix,
            "fetch.wait.max.ms": fetch_wait_ms,
            "fetch.queue.backoff.ms": 10,
            "fetch.error.backoff.ms": 100,
        }
        self._consumer = cluster.open(Consumer, preferred, _REQUIRED | {"stats_cb": self._note})
        self._cluster_id, partitions = self._look_up()
        start = start or Positions()
        saved = {p: start.offsets[p] for p in partitions if start.offsets.get(p, 0) > 0}
        if start.cluster_id != self._cluster_id:
            self._gaps = [Gap(Topic(name), part, at) for (name, part), at in saved.items()]
            saved = {}
        self.behind = set(partitions)
        self._assign({p: saved.get(p, OFFSET_BEGINNING) for p in partitions})

    @property
    def positions(self) -> Positions:
        return Positions(self._cluster_id, dict(self._offsets))

    def poll(self, wait_s: float = 0.0) -> list[Received | Gap]:
        """What has arrived. It waits up to `wait_s`, but only for the first message."""
        try:
            first = self._consumer.poll(wait_s)
            batch = [] if first is None else [first, *self._consumer.consume(BATCH_MESSAGES, 0)]
        except KafkaException as error:
            raise self._trouble(error.args[0]) from None
        received = [item for message in batch if (item := self._accept(message))]
        if self._statistics:
            self._review(msgspec.json.decode(self._statistics))
        gaps, self._gaps = self._gaps, []
        return [*gaps, *received]

    def ends(self) -> dict[Partition, int]:
        """Where each partition that holds anything ends just now."""
        try:
            marks = {
                p: self._consumer.get_watermark_offsets(self._address(p), self._cluster.timeout_s)
                for p in self._offsets
            }
        except KafkaException as error:
            raise self._cluster.unreachable(error.args[0]) from None
        return {p: high for p, (_, high) in marks.items() if high > 0 or self._offsets[p] > 0}

    def reached(self, ends: dict[Partition, int]) -> bool:
        return not self._gaps and all(self._offsets[p] >= end for p, end in ends.items())

    def read_to_end(self) -> Iterator[Received | Gap]:
        """Everything that is there now."""
        ends = self.ends()
        for partition, end in ends.items():
            if self._offsets[partition] > end:
                self._restart(partition)
        deadline = time.monotonic() + self._cluster.timeout_s
        while not self.reached(ends):
            if batch := self.poll(0.05):
                yield from batch
                deadline = time.monotonic() + self._cluster.timeout_s
            elif time.monotonic() > deadline:
                raise self._cluster.unreachable("no messages came")

    def close(self) -> None:
        self._consumer.close()

    def _look_up(self) -> tuple[str | None, list[Partition]]:
        cluster_id, partitions = None, []
        for name, topic in self._topics.items():
            try:
                found = self._consumer.list_topics(name, self._cluster.timeout_s)
            except KafkaException as error:
                raise self._cluster.unreachable(error.args[0]) from None
            if error := found.topics[name].error:
                raise self._trouble(error, name)
            cluster_id = found.cluster_id
            partitions += [(topic.value, number) for number in found.topics[name].partitions]
        return cluster_id, partitions

    def _address(self, partition: Partition, offset: int = OFFSET_BEGINNING) -> TopicPartition:
        return TopicPartition(self._cluster.name(Topic(partition[0])), partition[1], offset)

    def _assign(self, offsets: dict[Partition, int]) -> None:
        self._offsets |= offsets
        self._consumer.incremental_assign([self._address(*item) for item in offsets.items()])

    def _restart(self, partition: Partition) -> None:
        if (offset := self._offsets[partition]) != OFFSET_BEGINNING:
            self._gaps.append(Gap(Topic(partition[0]), partition[1], offset))
        self._consumer.incremental_unassign([self._address(partition)])
        self._assign({partition: OFFSET_BEGINNING})

    def _accept(self, message: Message) -> Received | None:
        error, topic = message.error(), self._topics.get(message.topic() or "")
        number, offset = message.partition() or 0, message.offset() or 0
        if topic and error is None:
            self._offsets[topic.value, number] = offset + 1
            sent_at = message.timestamp()[1] / 1000
            return Received(topic, number, offset, message.key(), message.value(), sent_at)
        if topic and error and error.code() == KafkaError._PARTITION_EOF:
            self._offsets[topic.value, number] = offset  # past any transaction markers
            self.behind.discard((topic.value, number))
        elif topic and error and error.code() == KafkaError._AUTO_OFFSET_RESET:
            self._restart((topic.value, number))
        elif error and (error.fatal() or error.code() in _HOPELESS):
            raise self._trouble(error, message.topic())
        else:
            log.warning("reading %s: %s", message.topic(), self._cluster.explain(error))
        return None

    def _note(self, statistics: str) -> None:
        self._statistics = statistics

    def _review(self, statistics: dict) -> None:
        """librdkafka's statistics give the lag, and any new partition, without a request."""
        self._statistics = None
        for name, topic in self._topics.items():
            self.lag[topic] = 0
            for part in statistics["topics"].get(name, {}).get("partitions", {}).values():
                partition = (topic.value, part["partition"])
                if partition in self._offsets:
                    position = max(self._offsets[partition], part["lo_offset"], 0)
                    self.lag[topic] += max(part["hi_offset"] - position, 0)
                elif part["partition"] >= 0:
                    self._assign({partition: OFFSET_BEGINNING})

    def _trouble(self, error: KafkaError, name: str | None = None) -> KafkaTrouble:
        return KafkaTrouble(
            f"cannot read {name or 'from Kafka'} at {self._cluster.address} "
            f"({self._cluster.explain(error)}). Check the topic and this client's rights."
        )
