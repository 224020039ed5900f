"""Kafka orders only a partition. Across partitions and topics we go by the records' timestamps."""

import heapq
import math
import time
from collections import defaultdict, deque
from collections.abc import Callable, Collection

from msgspec.structs import replace

from ..messages.topics import Topic
from .cluster import Partition
from .reader import BATCH_MESSAGES, Gap, Positions, Reader, Received

Batch = list[Received | Gap]
MAX_HELD = 100_000
RETRY_EVERY_S = 0.5


class Backlog:
    """Messages that were read but not yet handled, merged as each partition catches up.

    Otherwise a call could be taken after its unit had cleared it. `wait_reason` gives None for a
    message that can be decoded, and "" for one that soon can be, which all the rest wait for. With
    any other reason, the message is set aside and tried again later. `waiting` is that reason.
    """

    def __init__(self, wait_reason: Callable[[Received], str | None] = lambda _: None) -> None:
        self._wait_reason = wait_reason
        self._queues: defaultdict[Partition, deque[tuple[float, Received | Gap]]]
        self._queues = defaultdict(deque)
        self._latest: dict[Partition, float] = {}
        self._aside: list[Received] = []
        self._retry_at = 0.0
        self.held = 0
        self.waiting: str | None = None

    @property
    def is_full(self) -> bool:
        return self.held + len(self._aside) >= MAX_HELD

    def read_from(self, reader: Reader, wait_s: float) -> int:
        """Poll, unless too much is held already. Returns how many messages came."""
        if self.is_full:
            return 0
        self.add(batch := reader.poll(wait_s))
        return len(batch)

    def add(self, batch: Batch) -> None:
        """Within a partition, times are made never to go back."""
        for message in batch:
            place, sent_at = message.place, getattr(message, "sent_at", 0.0)
            self._latest[place] = at = max(self._latest.get(place, 0.0), sent_at)
            self._queues[place].append((at, message))
        self.held += len(batch)

    def release(self, behind: Collection[Partition] = (), most: int = BATCH_MESSAGES) -> Batch:
        """All but what a message still to come from the partitions `behind` may precede."""
        horizon = min((self._latest.get(p, -math.inf) for p in behind), default=math.inf)
        if self.is_full:
            horizon = math.inf
        heads = [self._head(place) for place, queue in self._queues.items() if queue]
        heapq.heapify(heads)
        released = self._retry(most) if self._aside else []
        while heads and heads[0][0] <= horizon and len(released) < most:
            place = heapq.heappop(heads)[2]
            queue = self._queues[place]
            message = queue[0][1]
            why = self._wait_reason(message) if isinstance(message, Received) else None
            if why == "":
                break
            if why and isinstance(message, Received):
                self._aside.append(message)
                self.waiting = why
            else:
                released.append(message)
            queue.popleft()
            self.held -= 1
            if queue:
                heapq.heappush(heads, self._head(place))
        return released

    def handled(self, read: Positions) -> Positions:
        """The reader's positions, set back to the first message of each that is still here."""
        firsts = {place: queue[0][1].offset for place, queue in self._queues.items() if queue}
        firsts |= {message.place: message.offset for message in reversed(self._aside)}
        return replace(read, offsets=read.offsets | firsts)

    def _retry(self, most: int) -> Batch:
        """Those set aside that can now be decoded. They go before any newer message."""
        if time.monotonic() < self._retry_at and self._wait_reason(self._aside[0]) is not None:
            return []
        ready: Batch = []
        waiting, self._aside, self._retry_at = self._aside, [], time.monotonic() + RETRY_EVERY_S
        for message in waiting:
            is_ready = len(ready) < most and self._wait_reason(message) is None
            (ready if is_ready else self._aside).append(message)
        if len(ready) == most:
            self._retry_at = 0.0
        if not self._aside:
            self.waiting = None
        return ready

    def _head(self, place: Partition) -> tuple[float, bool, Partition]:
        at, message = self._queues[place][0]
        return at, message.topic is Topic.INCIDENTS, place
