"""A Bytewax source with one consumer for all its topics, and their offsets as its state."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from bytewax.inputs import FixedPartitionedSource, StatefulSourcePartition

from ...models.core.machine import pack, unpack
from ..messages.topics import Topic
from .backlog import Backlog
from .cluster import Cluster, Partition
from .reader import Gap, Positions, Reader, Received

BUSY_POLLS = 3
"""After an item, the worker has more to do for it, so this many polls do not block."""
IDLE_WAIT_S = 0.03


class SourceDecoder(Protocol):
    """Turns messages into a flow's items. It is called on every poll, so it can keep time too."""

    def take(self, batch: list[Received | Gap], reader: Reader) -> list[Any]: ...

    def wait_reason(self, message: Received) -> str | None:
        """Why a message cannot be decoded yet, or None if it can."""
        ...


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
        self._empty_polls = 0
        self._ends: dict[Partition, int] | None = None

    def next_batch(self) -> list[Any]:
        if self._source.stop.is_set() and self._drained():
            raise StopIteration
        wait_s = 0.0 if self._empty_polls < BUSY_POLLS else IDLE_WAIT_S
        self._backlog.read_from(self._reader, wait_s)
        items = self._source.decoder.take(self._backlog.release(), self._reader)
        self._empty_polls = 0 if items else self._empty_polls + 1
        return items

    def _drained(self) -> bool:
        if self._source.drains and self._ends is None:
            self._ends = self._reader.ends()
        return self._ends is None or (self._reader.reached(self._ends) and not self._backlog.held)

    def snapshot(self) -> bytes:
        return pack(self._backlog.handled(self._reader.positions))
