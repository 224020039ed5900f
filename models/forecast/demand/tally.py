"""Counts each call once, and hands on the hours that the record covers.

A repeat or an update within two days of a call's last mention only corrects its place and priority,
until its hour closes. A call with no location counts when one comes, and a cancelled call counts
unless it was cancelled when first heard of. One stamped in the future, or up to two hours late,
counts in the hour that it arrives. A later one does not count.
"""

import math
from typing import NamedTuple

from msgspec import Struct

from ...core.events import CallStatus, Incident
from ...core.types import DAY_S, HOUR_S
from .covariates import Hour
from .holes import Silence

LATEST_S = 2 * HOUR_S
"""A call that is first heard of later than this is not learned from."""
REMEMBERED_S = 2 * DAY_S


class CountedCall(Struct, array_like=True):
    """A call as the models learn it.

    `priority` is 0 where it is unknown.
    """

    lat: float
    lon: float
    priority: int


class Closed(NamedTuple):
    """An hour to learn from, and the share of it that was on record."""

    hour: Hour
    calls: list[CountedCall]
    recorded: float


class Tally(Struct):
    """The count of the present hour's calls.

    Hours without a call are held back until the next call shows whether they were a hole.
    """

    hour: Hour
    silence: Silence
    missing_s: float = 0.0
    calls: dict[str, CountedCall] = {}
    held: list[Hour] = []
    heard_at: dict[str, float] = {}
    """When each counted id was last mentioned, oldest first."""

    def is_new(self, incident: Incident, now: float) -> bool:
        """Whether to count it. An update of a call in the open hour corrects that call."""
        if self.heard_at.pop(incident.id, None) is None:
            return (
                incident.point is not None
                and incident.status != CallStatus.CANCELLED
                and now - incident.time <= LATEST_S
            )
        self.heard_at[incident.id] = now
        if call := self.calls.get(incident.id):
            call.lat, call.lon = incident.point or (call.lat, call.lon)
            call.priority = incident.priority or call.priority
        return False

    def count(self, id: str, call: CountedCall, now: float) -> list[Closed]:
        """Add a call to the open hour. Returns the held hours, if they were only quiet."""
        self.heard_at[id], self.calls[id] = now, call
        held, self.held = self.held, []
        if self.silence.is_hole:
            self.missing_s += now - max(self.silence.since, self.hour.start)
            held = []
        self.silence.end()
        return [Closed(hour, [], 1.0) for hour in held]

    def close(self, calls_per_h: float) -> Closed:
        """End the open hour. If it had no call, it is held and must not be learned from yet."""
        end = self.hour.start + HOUR_S
        self.silence.extend(end, calls_per_h)
        calls, self.calls = list(self.calls.values()), {}
        missing_s, self.missing_s = self.missing_s, 0.0
        while self.heard_at and self.heard_at[id := next(iter(self.heard_at))] < end - REMEMBERED_S:
            del self.heard_at[id]
        if self.silence.is_hole:
            missing_s += end - self.silence.since
            self.held = []
        elif not calls and not missing_s:
            self.held.append(self.hour)
        # The calls that bound a hole are sure to be there, so each is given its usual wait.
        allowance = 1 / calls_per_h if calls else 0.0
        recorded = max(1 - missing_s / HOUR_S, 0.0) + allowance
        return Closed(self.hour, calls, min(recorded, 1.0))

    def skip_to(self, start: float, usual_per_h: float) -> range:
        """Pass the hours in which nothing at all was heard. Returns those that may be quiet."""
        first = self.hour.start + HOUR_S
        self.silence.extend(start, usual_per_h)
        if self.silence.is_hole:
            self.held = []
            return range(0)
        return range(math.floor(first), math.floor(start), int(HOUR_S))
