"""A Bytewax source with one consumer for all its topics, and their offsets as its state."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from bytewax.inputs import FixedPartitionedSource, StatefulSourcePartition

from ...models.core.machine import pack, unpack
from ..messages.topics import Topic
from .backlog import Backlog
from .cluster import Cluster, Partition
from .reader import Gap, Positions, Reader, Received

BUSY_S = 0.03
"""For this long after an item, the worker may have more to do for it, so polls do not block."""
IDLE_WAIT_S = 0.03


class SourceDecoder(Protocol):
    """Turns messages into a flow's items. It is called on every poll, so it can keep time too."""

    def take(self, batch: list[Received | Gap], reader: Reader) -> list[Any]: ...

    def wait_reason(self, message: Received) -> str | None:
        """Why a message cannot be decoded yet, or None if it can."""
        ...


class PollPace:
    """How long a poll may block. A source that blocks holds up every other step of its flow."""

    def __init__(self) -> None:
        self._busy_until = time.monotonic() + BUSY_S

    @property
    def wait_s(self) -> float:
        return IDLE_WAIT_S if time.monotonic() > self._busy_until else 0.0

    def note(self, items: Sequence[object]) -> None:
        if items:
            self._busy_until = time.monotonic() + BUSY_S


@dataclass
class KafkaSource(FixedPartitionedSource[Any, bytes]):
    """A source of decoded messages. In a cluster, only the process that is `primary` reads.

    Once `stop` is set the source ends: at once, or if it `drains`, at the topics' end.
    """

    cluster: Cluster
    topics: Sequence[Topic]
    decoder: SourceDecoder
    stop: threading.Event
    primary: bool = True
    drains: bool = False

    def list_parts(self) -> list[str]:
        return ["kafka"] if self.primary else []

    def build_part(self, step_id: str, for_part: str, resume_state: bytes | None) -> "_Polling":
        start = unpack(resume_state, Positions) if resume_state else None
        return _Polling(self, Reader(self.cluster, self.topics, start, is_prompt=False))


class _Polling(StatefulSourcePartition[Any, bytes]):
    def __init__(self, source: KafkaSource, reader: Reader) -> None:
        self._source = source
        self._reader = reader
        self._backlog = Backlog(source.decoder.wait_reason)
        self._pace = PollPace()
        self._ends: dict[Partition, int] | None = None

    def next_batch(self) -> list[Any]:
        if self._source.stop.is_set() and self._drained():
            raise StopIteration
        self._backlog.read_from(self._reader, self._pace.wait_s)
        items = self._source.decoder.take(self._backlog.release(), self._reader)
        self._pace.note(items)
        return items

    def _drained(self) -> bool:
        if self._source.drains and self._ends is None:
            self._ends = self._reader.ends()
        return self._ends is None or (self._reader.reached(self._ends) and not self._backlog.held)

    def snapshot(self) -> bytes:
        return pack(self._backlog.handled(self._reader.positions))
