"""The calls that are open, the queue among them, and a memory of those that are over."""

import heapq
import math
from typing import NamedTuple

from msgspec import Struct

from ..core.types import DAY_S, Point
from .report import CallReport

REMEMBER_S = 7 * DAY_S
"""How long the id of a finished call is kept, so that a repeat of it is not a new call."""


class OpenCall(Struct):
    """`number` is its order of arrival. `sent_unit_id` is the last unit it had, even if lost.

    `dated_at` is the time on its latest message, and `updated_at` is that held to our clock. Both
    leave out a message that was dated far ahead.
    """

    id: str
    number: int
    time: float
    point: Point | None
    priority: int
    type: str | None = None
    dated_at: float = -math.inf
    updated_at: float = -math.inf
    unit_id: str | None = None
    sent_unit_id: str | None = None
    dispatched_at: float | None = None
    queued: bool = False
    diverted: bool = False
    announced: bool = False
    called_off: bool = False

    @property
    def rank(self) -> tuple[int, float, int, str]:
        return self.priority, self.time, self.number, self.id

    def report(self) -> CallReport:
        lat, lon = self.point or (None, None)
        return CallReport(self.id, self.time, lat, lon, self.priority, self.unit_id)


class PastCall(NamedTuple):
    closed_at: float
    dated_at: float


class CallBook(Struct):
    """The queue is by priority, then age. `queue` is a heap whose outdated entries are skipped."""

    open: dict[str, OpenCall] = {}
    over: dict[str, PastCall] = {}
    queue: list[tuple[int, float, int, str]] = []
    just_queued: list[str] = []
    seen: int = 0

    def enqueue(self, call: OpenCall) -> None:
        """Also call this when a queued call's priority has changed."""
        call.queued = True
        self.just_queued.append(call.id)
        heapq.heappush(self.queue, call.rank)

    def first_waiting(self) -> OpenCall | None:
        while self.queue:
            call = self.open.get(self.queue[0][-1])
            if call and call.queued and call.rank == self.queue[0]:
                return call
            heapq.heappop(self.queue)
        return None

    def close(self, call: OpenCall, now: float) -> None:
        self.open.pop(call.id, None)
        self.over[call.id] = PastCall(now, call.dated_at)

    def forget_old(self, now: float) -> None:
        while self.over:
            oldest = next(iter(self.over))
            if self.over[oldest].closed_at > now - REMEMBER_S:
                return
            del self.over[oldest]
