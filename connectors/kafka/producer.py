"""A producer that never loses a message silently."""

import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, Self

from confluent_kafka import KafkaError, KafkaException, Message, Producer
from msgspec import Struct

from ...models.core.events import Traffic
from ..messages.topics import TOPIC_OF, Topic, encode
from .cluster import Cluster, KafkaTrouble

ANY_PARTITION = -1
_PREFERRED = {"linger.ms": 0, "compression.type": "lz4", "partitioner": "murmur2"}
# A message never expires by itself, which could leave a gap: `flush` bounds the wait instead.
_REQUIRED = {"enable.idempotence": True, "acks": "all", "message.timeout.ms": 0}


class Outgoing(NamedTuple):
    """A message that is ready to be sent."""

    topic: Topic
    key: str | None
    value: bytes
    partition: int = ANY_PARTITION


def outgoing(item: Struct, area_id: str | None) -> list[Outgoing]:
    """The messages for an event or a record: one, but for bulk traffic."""
    if isinstance(item, Traffic):
        from ..messages.traffic import as_batches

        return [Outgoing(Topic.TRAFFIC, area_id, batch) for batch in as_batches(item)]
    return [Outgoing(TOPIC_OF[type(item)], area_id, encode(item, area_id))]


class CheckedProducer:
    """An idempotent, ordered producer. Once `flush` returns, Kafka has every message.

    The end of a `with` block flushes. Any failure raises `KafkaTrouble`, from the next `send` or
    `flush`. `delivered` has the offset after our last message in each partition, by the topic's
    full name.
    """

    def __init__(self, cluster: Cluster, settings: Mapping[str, Any] | None = None) -> None:
        self._cluster = cluster
        self._failure: str | None = None
        self._last_error = "no reply"
        self._progress_at = 0.0
        self.delivered: dict[tuple[str, int], int] = {}
        required = {**_REQUIRED, **(settings or {}), "error_cb": self._note}
        self._producer = cluster.open(Producer, _PREFERRED, required)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None or not issubclass(kind, KafkaTrouble):
            self.commit()

    def connect(self, *topics: Topic) -> None:
        """Look the topics up now, so that the first message to each does not wait for that."""
        try:
            for topic in topics:
                self._producer.list_topics(self._cluster.name(topic), self._cluster.timeout_s)
        except KafkaException as error:
            raise self._cluster.unreachable(error.args[0]) from None

    def publish(self, item: Struct, area_id: str | None = None) -> None:
        """Send an event or a record to its topic."""
        for message in outgoing(item, area_id):
            self.send(message)

    def send(self, message: Outgoing) -> None:
        name = self._cluster.name(message.topic)
        try:
            self._producer.produce(
                name,
                message.value,
                message.key,
                message.partition,
                on_delivery=self._delivered,
            )
        except BufferError:
            self.flush()
            self.send(message)
        except KafkaException as error:
            self._fail(name, error.args[0])
        self._check(0)

    def send_all(self, messages: Iterable[Outgoing]) -> None:
        for message in messages:
            self.send(message)

    def flush(self) -> None:
        """Wait for every message, for as long as some arrive within each `timeout_s`."""
        self._progress_at = time.monotonic()
        while waiting := len(self._producer):
            if time.monotonic() > self._progress_at + self._cluster.timeout_s:
                raise self._cluster.unreachable(f"{waiting:,} not delivered; {self._last_error}")
            self._check(0.1)
        self._check(0)

    def commit(self) -> None:
        """Make every message visible to consumers. Without transactions, that is `flush`."""
        self.flush()

    def discard(self) -> None:
        """Drop all that is not yet delivered, so that it cannot land after newer messages.

        The producer cannot be used again.
        """
        with suppress(KafkaException):
            self._producer.purge(blocking=False)
            self._producer.poll(0)
        del self._producer  # its callbacks refer to us, so nothing else would ever close it

    def _check(self, wait_s: float) -> None:
        try:
            self._producer.poll(wait_s)
        except KafkaException as error:
            self._fail("its topics", error.args[0])
        if self._failure:
            raise KafkaTrouble(self._failure)

    def _delivered(self, error: KafkaError | None, message: Message) -> None:
        self._progress_at = time.monotonic()
        if error:
            self._fail(message.topic(), error)
        elif (offset := message.offset()) is not None and offset >= 0:
            self.delivered[message.topic() or "", message.partition() or 0] = offset + 1

    def _note(self, error: KafkaError) -> None:
        if error.code() != KafkaError._ALL_BROKERS_DOWN:
            self._last_error = error.str()

    def _fail(self, topic: str | None, error: KafkaError) -> None:
        self._failure = self._failure or (
            f"Kafka at {self._cluster.address} refused a message for {topic} "
            f"({self._cluster.explain(error)}). Check the topic's limits and this client's rights."
        )
