"""One consumer for every partition of some topics, at offsets that the caller keeps."""

import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import msgspec
from confluent_kafka import (
    OFFSET_BEGINNING,
    OFFSET_END,
    Consumer,
    KafkaError,
    KafkaException,
    Message,
    TopicPartition,
)

from ..messages.topics import Topic
from .cluster import AGENCY, Cluster, KafkaTrouble, Partition, log

BATCH_MESSAGES = 500
_REQUIRED = {
    "enable.auto.commit": False,
    "enable.partition.eof": True,
    "auto.offset.reset": "error",  # anything else skips or repeats without a word
    "isolation.level": "read_committed",
    "statistics.interval.ms": 2_000,
}
_HOPELESS = (KafkaError.TOPIC_AUTHORIZATION_FAILED, KafkaError.UNKNOWN_TOPIC_OR_PART)


class Positions(msgspec.Struct, frozen=True):
    """The next offset to read in each partition. Offsets mean nothing on another cluster."""

    cluster_id: str | None = None
    offsets: dict[Partition, int] = {}


class Received(NamedTuple):
    """A message as it was read.

    `sent_at` is the record's timestamp, by the producer's or the broker's clock. `source` is the
    name of the agency's topic that it came on, and empty on one of ours.
    """

    topic: Topic
    partition: int
    offset: int
    key: bytes | None
    value: bytes | None
    sent_at: float
    source: str = ""
    headers: Sequence[tuple[str, bytes | None]] = ()

    @property
    def place(self) -> Partition:
        return _place(self)


class Gap(NamedTuple):
    """An offset that Kafka no longer has. Reading goes on from the oldest that it has."""

    topic: Topic
    partition: int
    offset: int
    source: str = ""

    @property
    def place(self) -> Partition:
        return _place(self)


def _place(message: Received | Gap) -> Partition:
    return AGENCY + message.source if message.source else message.topic.value, message.partition


def ask_for_ends(
    consumer: Consumer, cluster: Cluster, partitions: Iterable[Partition], timeout_s: float
) -> dict[Partition, int]:
    """Where each partition ends just now, in one request to each broker."""
    places = {(cluster.name_of(partition), partition[1]): partition for partition in partitions}
    asked = [TopicPartition(*address, OFFSET_END) for address in places]
    found = consumer.offsets_for_times(asked, timeout_s)
    for end in found:
        if end.error or end.offset < 0:
            raise KafkaException(end.error or KafkaError(KafkaError.LEADER_NOT_AVAILABLE))
    return {places[end.topic, end.partition]: end.offset for end in found}


class Reader:
    """A consumer of whole topics. A partition without a position is read from its start.

    No group is joined and nothing is committed, so readers never disturb each other. One that
    is not prompt gets its messages every `fetch_wait_ms`, and so does not wake along with dispatch.
    """

    def __init__(
        self,
        cluster: Cluster,
        topics: Iterable[Topic],
        start: Positions | None = None,
        fetch_wait_ms: int = 100,
        is_prompt: bool = True,
    ) -> None:
        self._cluster = cluster
        self._sources = cluster.sources(topics)
        self._offsets: dict[Partition, int] = {}
        self._statistics: str | None = None
        self._gaps: list[Gap] = []
        self.lag: dict[Topic, int] = {}
        preferred = {
            "group.id": cluster.prefix,
            "fetch.wait.max.ms": fetch_wait_ms,
            "fetch.min.bytes": 1 if is_prompt else 1 << 18,
            "fetch.queue.backoff.ms": 10,
            "fetch.error.backoff.ms": 100,
        }
        self._consumer = cluster.open(Consumer, preferred, _REQUIRED | {"stats_cb": self._note})
        self._cluster_id, partitions = self._look_up()
        start = start or Positions()
        saved = {p: start.offsets[p] for p in partitions if start.offsets.get(p, 0) > 0}
        if start.cluster_id != self._cluster_id:
            self._gaps = [self._gap(partition, offset) for partition, offset in saved.items()]
            saved = {}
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
        deadline = time.monotonic() + self._cluster.timeout_s
        while True:
            try:
                left_s = max(deadline - time.monotonic(), 0.1)
                ends = ask_for_ends(self._consumer, self._cluster, self._offsets, left_s)
                return {p: end for p, end in ends.items() if end > 0 or self._offsets[p] > 0}
            except KafkaException as error:
                if error.args[0].code() in _HOPELESS:
                    raise self._trouble(error.args[0]) from None
                if time.monotonic() > deadline:
                    raise self._cluster.unreachable(error.args[0]) from None
                time.sleep(0.1)  # a partition is changing its leader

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

    def close_later(self) -> None:
        """Close on another thread, since a dead broker can make that slow."""
        threading.Thread(target=self.close, daemon=True).start()

    def _look_up(self) -> tuple[str | None, list[Partition]]:
        cluster_id, partitions = None, []
        for name, source in self._sources.items():
            try:
                found = self._consumer.list_topics(name, self._cluster.timeout_s)
            except KafkaException as error:
                raise self._cluster.unreachable(error.args[0]) from None
            if error := found.topics[name].error:
                raise self._trouble(error, name)
            cluster_id = found.cluster_id
            partitions += [(source, number) for number in found.topics[name].partitions]
        return cluster_id, partitions

    def _address(self, partition: Partition, offset: int = OFFSET_BEGINNING) -> TopicPartition:
        return TopicPartition(self._cluster.name_of(partition), partition[1], offset)

    def _assign(self, offsets: dict[Partition, int]) -> None:
        self._offsets |= offsets
        self._consumer.incremental_assign([self._address(*item) for item in offsets.items()])

    def _restart(self, partition: Partition) -> None:
        if (offset := self._offsets[partition]) != OFFSET_BEGINNING:
            self._gaps.append(self._gap(partition, offset))
        self._consumer.incremental_unassign([self._address(partition)])
        self._assign({partition: OFFSET_BEGINNING})

    def _gap(self, partition: Partition, offset: int) -> Gap:
        return Gap(self._cluster.topic_of(partition), partition[1], offset, _source(partition))

    def _accept(self, message: Message) -> Received | None:
        error, source = message.error(), self._sources.get(message.topic() or "", "")
        partition, offset = (source, message.partition() or 0), message.offset() or 0
        if source and error is None:
            self._offsets[partition] = offset + 1
            topic, sent_at = self._cluster.topic_of(partition), message.timestamp()[1] / 1000
            content = message.key(), message.value(), sent_at
            headers: Any = message.headers() or ()
            return Received(topic, partition[1], offset, *content, _source(partition), headers)
        if source and error and error.code() == KafkaError._PARTITION_EOF:
            self._offsets[partition] = offset  # past any transaction markers
        elif source and error and error.code() == KafkaError._AUTO_OFFSET_RESET:
            self._restart(partition)
        elif error and (error.fatal() or error.code() in _HOPELESS):
            raise self._trouble(error, message.topic())
        else:
            log.warning("reading %s: %s", message.topic(), self._cluster.explain(error))
        return None

    def _note(self, statistics: str) -> None:
        self._statistics = statistics

    def _review(self, statistics: dict) -> None:
        """librdkafka's statistics give the lag, and any new partition, without a request."""
        self._statistics, self.lag = None, {}
        for name, source in self._sources.items():
            topic = self._cluster.topic_of((source, 0))
            self.lag.setdefault(topic, 0)
            for part in statistics["topics"].get(name, {}).get("partitions", {}).values():
                partition = (source, part["partition"])
                if partition in self._offsets:
                    position = max(self._offsets[partition], part["lo_offset"], 0)
                    self.lag[topic] += max(part["ls_offset"] - position, 0)
                elif part["partition"] >= 0:
                    self._assign({partition: OFFSET_BEGINNING})

    def _trouble(self, error: KafkaError, name: str | None = None) -> KafkaTrouble:
        return KafkaTrouble(
            f"cannot read {name or 'from Kafka'} at {self._cluster.address} "
            f"({self._cluster.explain(error)}). Check the topic and this client's rights."
        )


def _source(partition: Partition) -> str:
    return partition[0].removeprefix(AGENCY) if partition[0].startswith(AGENCY) else ""
