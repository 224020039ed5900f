"""A Bytewax source with one consumer for all its topics, and their offsets as its state."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from bytewax.inputs import FixedPartitionedSource, StatefulSourcePartition

from ...models.core.machine import pack, unpack
from ..messages.topics import Topic
from .cluster import Cluster
from .reader import Gap, Positions, Reader, Received

BUSY_S = 0.03
"""For this long after an item, the worker may have more to do for it, so polls do not block."""
IDLE_WAIT_S = 0.03


class Decoder(Protocol):
    """Turns messages into a flow's items. It is called on every poll, so it can keep time too."""

    def take(self, batch: list[Received | Gap], reader: Reader) -> list[Any]: ...

    def finish(self, reader: Reader) -> list[Any]:
        """The last items before a clean stop."""
        ...


@dataclass
class KafkaSource(FixedPartitionedSource[Any, bytes]):
    """In a cluster, only the process that `leads` reads.

    Once `stop` is set the source ends: at once, or if it `drains`, at the topics' end.
    `start` is for a flow that keeps its positions outside Bytewax's recovery store.
    """

    cluster: Cluster
    topics: Sequence[Topic]
    intake: Decoder
    stop: threading.Event
    leads: bool = True
    drains: bool = False
    start: Positions | None = None
    fetch_wait_ms: int = 100

    def list_parts(self) -> list[str]:
        return ["kafka"] if self.leads else []

    def build_part(self, step_id: str, for_part: str, resume_state: bytes | None) -> "_Polling":
        start = unpack(resume_state, Positions) if resume_state else self.start
        return _Polling(self, Reader(self.cluster, self.topics, start, self.fetch_wait_ms))


class _Polling(StatefulSourcePartition[Any, bytes]):
    def __init__(self, source: KafkaSource, reader: Reader) -> None:
        self._source = source
        self._reader = reader
        self._busy_until = time.monotonic() + BUSY_S
        self._ends: dict | None = None
        self._finished = False

    def next_batch(self) -> list[Any]:
        intake, reader = self._source.intake, self._reader
        if self._finished:
            raise StopIteration
        if self._source.stop.is_set() and self._drained():
            self._finished = True
            return intake.finish(reader)
        idle = time.monotonic() > self._busy_until
        items = intake.take(reader.poll(IDLE_WAIT_S if idle else 0.0), reader)
        if items:
            self._busy_until = time.monotonic() + BUSY_S
        return items

    def _drained(self) -> bool:
        if self._source.drains and self._ends is None:
            self._ends = self._reader.ends()
        return self._ends is None or self._reader.reached(self._ends)

    def snapshot(self) -> bytes:
        return pack(self._reader.positions)
