"""The calls that are open, their needs, the queue among them, and a memory of past calls."""

import math
from bisect import insort
from typing import NamedTuple

from msgspec import Struct

from ..core.lazy import lazy
from ..core.records.dispatch import Cause, UnitResponse
from ..core.types import DAY_S, Point

REMEMBER_S = 7 * DAY_S
"""How long the id of a finished call is kept, so that a repeat of it is not a new call."""


class Need(Struct):
    """One unit that a call needs, of any of `types`. With none listed, any ambulance will do.

    - `unit_id` is the unit that is advised for it, is on it, or has `met` it by reaching the scene.
      `last_unit_id` is the latest that it had, and `cause` is why it is open again.
    - `advised_id` is advice that was never confirmed. Advice is `provisional` if its unit is
      doubtful, and gives way to any that is not.
    - A need that is `left` to the dispatcher stays unmet, but gets no more advice. `lapses`
      counts the advice on it that nobody confirmed.
    - `job` is set for an `ExtraUnit`, which is wanted only from `opened_at`.
    """

    types: tuple[str, ...]
    opened_at: float
    unit_id: str | None = None
    filled_at: float | None = None
    met: bool = False
    last_unit_id: str | None = None
    cause: Cause | None = None
    advised_id: str | None = None
    provisional: bool = False
    left: bool = False
    job: int | None = None
    first_filled_at: float | None = None
    lapses: int = 0

    @property
    def wants_advice(self) -> bool:
        return (self.unit_id is None or self.provisional) and not self.left

    @property
    def recency(self) -> tuple[float, bool]:
        return self.filled_at or 0.0, not self.met

    def fill(self, unit_id: str, time: float) -> None:
        self.unit_id = self.last_unit_id = unit_id
        self.filled_at, self.provisional, self.advised_id = time, False, None
        self.first_filled_at = time if self.first_filled_at is None else self.first_filled_at

    def vacate(self, cause: Cause | None) -> None:
        """Advice that nobody took does not count as having filled it."""
        if cause is Cause.NO_ANSWER and self.first_filled_at == self.filled_at:
            self.first_filled_at = None
        self.unit_id, self.filled_at, self.provisional, self.cause = None, None, False, cause


class Override(Struct):
    """A unit that took the place of an advised one. It stands unless that one goes as well."""

    advised_id: str
    sent_id: str
    time: float
    told: bool = False


class OpenCall(Struct):
    """A call that is not yet over. The first of its `needs` is for the unit that leads it.

    - `number` is its order of arrival.
    - `dated_at` is the time on its latest message, and `updated_at` is that held to our clock.
      Both leave out a message that was dated far ahead.
    - `unit_ids` are advised for it or on it now, and `finished` has the work of those that left.
    - `sent_unit_id` is the unit of its decision, once it has one, made at `decided_at`.
    - `advised` is every unit that we have advised, and `tried` those that did not answer.
    - It is `called_off` once the agency has closed or `cancelled` it, and `set_aside` if advising
      on it failed. It has been `recorded` if it was over once already, and `shadowed` if it has
      its row of a shadow trial. It was `left_by` a unit that turned back during a backlog.
    - It has raised `alarms`, and the next is due at `alarm_at`. `hold_reason` says why it was held.
    """

    id: str
    number: int
    time: float
    point: Point | None
    priority: int
    type: str | None = None
    dated_at: float = -math.inf
    updated_at: float = -math.inf
    sent_unit_id: str | None = None
    queued: bool = False
    diverted: bool = False
    announced: bool = False
    called_off: bool = False
    needs: list[Need] = []
    unit_ids: list[str] = []
    finished: list[UnitResponse] = []
    decided_at: float | None = None
    advised_eta_s: float | None = None
    advised: list[str] = []
    tried: list[str] = []
    overrides: list[Override] = []
    cancelled: bool = False
    set_aside: bool = False
    responded: bool = False
    recorded: bool = False
    shadowed: bool = False
    left_by: str | None = None
    hold_reason: str | None = None
    alarms: int = 0
    alarm_at: float = math.inf

    @property
    def rank(self) -> tuple[int, float, int, str]:
        return self.priority, self.time, self.number, self.id

    @property
    def unit_id(self) -> str | None:
        """The unit that leads it now, or else any that is on it."""
        lead = self.needs[0].unit_id
        return lead if lead in self.unit_ids else next(iter(self.unit_ids), None)

    @property
    def attended(self) -> list[UnitResponse]:
        """The finished work of the units that reached the scene."""
        return [job for job in self.finished if not job.stood_down]

    def stop_advising(self) -> None:
        for need in self.needs:
            need.left = True

    def need_of(self, unit_id: str) -> Need | None:
        """The latest, for a unit that has come back to the call."""
        latest = None
        for need in self.needs:
            if need.unit_id == unit_id and (latest is None or need.recency > latest.recency):
                latest = need
        return latest

    @property
    def wants_advice(self) -> bool:
        for need in self.needs:
            if (need.unit_id is None or need.provisional) and not need.left:
                return True
        return False


class PastCall(NamedTuple):
    """What is remembered of a call that is over."""

    closed_at: float
    dated_at: float


class CallBook(Struct, dict=True):
    """Every call that dispatch knows of. The queue is by priority, then age.

    Calls and unit reports come on different topics, so either may be read first. `early` has work
    that was finished on a call not yet heard of, and `unserved` has calls that ended with no unit.
    Each is kept for a day. `regraded` calls have a new response plan that is yet to be served.
    """

    open: dict[str, OpenCall] = {}
    over: dict[str, PastCall] = {}
    queue: list[tuple[int, float, int, str]] = []
    just_queued: list[str] = []
    seen: int = 0
    regraded: list[str] = []
    early: dict[str, list[UnitResponse]] = {}
    unserved: dict[str, OpenCall] = {}

    def requeue(self, call: OpenCall) -> None:
        """Put the call in the queue or take it out, after a change to its needs or its rank."""
        was_queued = call.queued
        call.queued = call.wants_advice and call.point is not None and not call.set_aside
        if call.queued and (not was_queued or call.rank not in self.queue):
            self.just_queued.append(call.id)
            insort(self.queue, call.rank)

    def waiting(self) -> list[OpenCall]:
        """The queue, first to last."""
        if not self.queue:
            return []
        calls = {}
        for rank in self.queue:
            if (call := self.open.get(rank[-1])) and call.queued and call.rank == rank:
                calls[rank] = call
        self.queue = list(calls)
        return list(calls.values())

    def close(self, call: OpenCall, now: float) -> None:
        call.queued = False
        self.open.pop(call.id, None)
        self.over[call.id] = PastCall(now, call.dated_at)

    def revive(self, incident_id: str) -> OpenCall | None:
        """Open again a call that seemed to have ended with no unit."""
        if call := self.unserved.pop(incident_id, None):
            self.over.pop(incident_id, None)
            self.open[incident_id] = call
        return call

    def forget_old(self, now: float) -> None:
        if self.early:
            kept = self.early.items()
            self.early = {i: rows for i, rows in kept if rows[0].cleared_at >= now - DAY_S}
        while self.unserved:
            oldest = next(iter(self.unserved))
            if self.over[oldest].closed_at > now - DAY_S:
                break
            del self.unserved[oldest]
        while now >= self._keeps_all_until and self.over:
            oldest = next(iter(self.over))  # slow, as it passes all that were deleted
            if (closed_at := self.over[oldest].closed_at) > now - REMEMBER_S:
                self._keeps_all_until = closed_at + REMEMBER_S - 1
                return
            del self.over[oldest]

    @lazy
    def _keeps_all_until(self) -> float:
        return -math.inf
