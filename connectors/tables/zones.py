"""From the time on a wall clock to an instant."""

import math
import re
from bisect import bisect_left
from datetime import datetime, timedelta, tzinfo

import numpy as np

from ...models.core.types import DAY_S, HOUR_S, Floats

_WALL_1970 = datetime(1970, 1, 1)
_HOURS_EAST = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3},
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}


def to_instants(wall_s: Floats, zone: tzinfo) -> tuple[Floats, Floats]:
    """Each wall time under the offset before, and after, a change of the clocks that affects it.

    The second is an hour later in the repeated hour, and an hour earlier in the skipped one.
    """
    known = ~np.isnan(wall_s)
    if not known.any():
        return wall_s.copy(), wall_s.copy()
    earliest = np.nanmin(wall_s) // DAY_S
    day_of = np.where(known, wall_s / DAY_S - earliest, 0).astype(np.int64)
    used = np.bincount(day_of)
    before, after = np.zeros((2, len(used)))
    changes = np.zeros((2, len(used)))
    for day in np.flatnonzero(used).tolist():
        midnight = (earliest + day) * DAY_S
        before[day], after[day] = _offset_s(midnight, zone, 0), _offset_s(midnight + DAY_S, zone, 1)
        if before[day] != after[day]:
            changes[:, day] = [_change(midnight, zone, fold, before[day]) for fold in (0, 1)]
    first = wall_s - before[day_of]
    second = first.copy()
    rows = np.flatnonzero((before != after)[day_of])
    for instants, change in zip((first, second), changes, strict=True):
        changed = rows[wall_s[rows] >= change[day_of[rows]]]
        instants[changed] = wall_s[changed] - after[day_of[changed]]
    return first, second


def _change(midnight: float, zone: tzinfo, fold: int, old_offset_s: float) -> float:
    """The first wall time of the day that no longer has the old offset."""

    def changed(minute: int) -> bool:
        return _offset_s(midnight + minute * 60, zone, fold) != old_offset_s

    return midnight + 60 * bisect_left(range(24 * 60), True, key=changed)


def written_offset_s(mark: str, zone: tzinfo, year: int) -> float:
    """The offset that follows a clock time, or NaN. The zone's own abbreviations come first.

    >>> from datetime import UTC
    >>> written_offset_s("-05:30", UTC, 2024), written_offset_s("edt", UTC, 2024)
    (-19800.0, -14400.0)
    """
    mark = mark.upper()
    if number := re.search(r"([-+])(\d\d?):?(\d\d)?(?!\d)", mark):
        hours, minutes = int(number[2]), int(number[3] or 0)
        offset_s = (hours * HOUR_S + minutes * 60) * (-1 if number[1] == "-" else 1)
        return offset_s if hours <= 14 and minutes < 60 else math.nan
    for month in (1, 7):
        local = datetime(year, month, 15, tzinfo=zone)
        if local.tzname() == mark:
            return (local.utcoffset() or timedelta()).total_seconds()
    return _HOURS_EAST.get(mark, math.nan) * HOUR_S


def _offset_s(wall_s: float, zone: tzinfo, fold: int) -> float:
    wall = (_WALL_1970 + timedelta(seconds=wall_s)).replace(tzinfo=zone, fold=fold)
    return (wall.utcoffset() or timedelta()).total_seconds()
