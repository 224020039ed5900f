"""The forms of time on an agency's topic.

A time with an offset, or a count from 1970, is an instant. A time on a wall clock can be read in
several ways: in the area's zone or in UTC, day or month first, and twice in the hour when the
clocks go back. A message tells of something that has just happened, so of those readings the one
taken is the latest that is not after the message was written. `timezone` and `time_format` leave
no such choice.

A date alone is refused. With no field `time`, a CloudEvent's own time is used, and for a unit that
of a Debezium change. Debezium sends a `TIMESTAMP` column as if it were UTC, so its counts are read
as wall clocks. The guess can be wrong for a late update or a snapshot: set `timezone`.

>>> from zoneinfo import ZoneInfo
>>> times = TimeReader(ZoneInfo("America/New_York"))
>>> noon_utc = 1717243200.0
>>> [times.read(text, noon_utc + 5) - noon_utc for text in ("2024-06-01 08:00", "1/6/2024 12:00")]
[0.0, 0.0]
"""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any

from ...models.core.types import DAY_S
from ..tables.dates import FIRST_YEAR, LAST_YEAR, ORDERS, DateOrder
from ..tables.stamps import take_apart
from ..tables.table import texts
from ..tables.zones import written_offset_s

CLOCK_SKEW_S = 300.0
_EPOCH_S = (3e8, 7.2e9)  # 1979 to 2198
_COUNT = re.compile(r"(\d{9,19}(?:\.\d+)?)|/Date\((\d+)(?:[-+]\d{4})?\)/")
_WALL_1970 = datetime(1970, 1, 1)


class BadTime(ValueError):
    """A value that is no time. The text is the remedy."""


@dataclass(frozen=True)
class TimeReader:
    """Reads one topic's times. `zone` is the area's, unless it is `stated` for the topic."""

    zone: tzinfo
    stated: bool = False
    time_format: str | None = None
    date_order: DateOrder | None = None

    def read(self, value: Any, written_at: float, captured: bool = False) -> float:
        """The instant, or `BadTime`. In a row `captured` by Debezium, a count is a wall time."""
        return self.read_with_zone(value, written_at, captured)[0]

    def read_with_zone(
        self, value: Any, written_at: float, captured: bool
    ) -> tuple[float, tzinfo | None]:
        """With the zone that a wall time proved to be in."""
        moments = self._moments(value, captured)
        zones = [self.zone] if self.stated else [UTC, self.zone] if captured else [self.zone, UTC]
        readings = [
            (moment.replace(tzinfo=moment.tzinfo or zone, fold=fold).timestamp(), zone)
            for moment in moments
            for zone in zones
            for fold in (0, 1)
        ]
        recent = [one for one in readings if -CLOCK_SKEW_S <= written_at - one[0] <= DAY_S]
        if not recent and len(moments) > 1:
            raise BadTime("Its day and month can be read either way: set time_format.")
        instant, zone = max(recent, key=lambda one: one[0]) if recent else readings[0]
        return instant, None if moments[0].tzinfo else zone

    def read_ahead(self, value: Any, now: float, zone: tzinfo | None, captured: bool) -> float:
        """A time still to come, such as a shift's end, in the zone of the message's own time."""
        moments = self._moments(value, captured)
        instants = (at.replace(tzinfo=at.tzinfo or zone or self.zone).timestamp() for at in moments)
        return min(instants, key=lambda instant: abs(instant - now))

    def _moments(self, value: Any, captured: bool) -> list[datetime]:
        if isinstance(value, datetime):
            moments = [value.replace(tzinfo=None) if captured else value]
        elif isinstance(value, bool) or not isinstance(value, str | int | float):
            moments = []
        elif self.time_format and (stated := _by_format(str(value), self.time_format)):
            moments = [stated]
        elif counted := _from_count(str(value).strip()):
            moments = [counted if captured else counted.replace(tzinfo=UTC)]
        else:
            moments = [] if self.time_format else self._from_text(str(value).strip())
        if moments := [moment for moment in moments if FIRST_YEAR <= moment.year <= LAST_YEAR]:
            return moments
        if self.time_format:
            raise BadTime(f"It does not fit time_format = {self.time_format!r}.")
        raise BadTime("Give a date with a time of day, or a count from 1970, or set time_format.")

    def _from_text(self, text: str) -> list[datetime]:
        if len(text) > 80:
            return []
        if ":" in text:
            try:
                return [datetime.fromisoformat(text.upper())]
            except ValueError:
                pass
        stamps = take_apart(texts([text.encode(errors="replace").decode()]))
        clock_s, mark = float(stamps.clock_s[0]), stamps.zones[stamps.zone_of[0]]
        by_order = dict(zip(ORDERS, stamps.days[stamps.date_of[0]].tolist(), strict=True))
        days = {day for day in by_order.values() if not math.isnan(day)}
        if self.date_order and by_order[self.date_order] in days:
            days = {by_order[self.date_order]}
        if not clock_s >= 0:
            return []
        walls = [_WALL_1970 + timedelta(day, clock_s) for day in sorted(days)]
        if not mark or not walls:
            return walls
        east_s = written_offset_s(mark, self.zone, walls[0].year)
        if math.isnan(east_s):
            return []
        return [(wall - timedelta(seconds=east_s)).replace(tzinfo=UTC) for wall in walls]


def _by_format(text: str, time_format: str) -> datetime | None:
    try:
        return datetime.strptime(text.strip(), time_format)
    except (ValueError, re.error):
        return None


def _from_count(text: str) -> datetime | None:
    """Seconds, milliseconds, microseconds or nanoseconds: their ranges do not overlap."""
    if count := _COUNT.fullmatch(text):
        for per_s in (1, 1e3, 1e6, 1e9):
            if _EPOCH_S[0] <= (seconds := float(count[1] or count[2]) / per_s) < _EPOCH_S[1]:
                return _WALL_1970 + timedelta(seconds=seconds)
    return None
