"""From the time on a wall clock to an instant."""

import math
import re
from datetime import datetime, timedelta, tzinfo

import numpy as np

from ...models.types import DAY_S, HOUR_S, Floats

_WALL_1970 = datetime(1970, 1, 1)
_HOURS_EAST = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3},
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}


def to_instants(wall_s: Floats, zone: tzinfo) -> tuple[Floats, Floats]:
    """Each wall time under the offset before, and after, a change of the clocks that affects it.

    The second is an hour later in the repeated hour, and an hour earlier in the skipped one.
    """
    known = np.flatnonzero(~np.isnan(wall_s))
    days, day_of = np.unique(wall_s[known] // DAY_S, return_inverse=True)
    at_start = np.array([_offset_s(day * DAY_S, zone, 0) for day in days.tolist()])
    at_end = np.array([_offset_s((day + 1) * DAY_S, zone, 1) for day in days.tolist()])
    first = wall_s.copy()
    first[known] -= at_start[day_of]
    second = first.copy()
    changing = known[(at_start != at_end)[day_of]]
    minutes, minute_of = np.unique(wall_s[changing] // 60, return_inverse=True)
    for fold, instants in enumerate((first, second)):
        offsets = np.array([_offset_s(minute * 60, zone, fold) for minute in minutes.tolist()])
        instants[changing] = wall_s[changing] - offsets[minute_of]
    return first, second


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
