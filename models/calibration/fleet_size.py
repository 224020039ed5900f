"""Estimates how many units were on duty through the day, where the record names no unit.

At least as many were on duty as were ever busy at once. So each block of the day gets the number
that were busy, the new call's unit included, at all but the rarest of its calls. That is exact for
a fleet that runs out of units, and a lower bound for one that never does.

>>> day = np.arange(0, 864_000, 600.0)
>>> hour = (day // 3600 % 24).astype(int)
>>> units_by_hour(day, day + np.where(hour < 12, 900, 2100), hour)[::3]
[4, 2, 2, 2, 4, 4, 4, 4]
"""

from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta, tzinfo

import numpy as np

from ..core.archive import Shift
from ..core.types import Floats, Ints
from ..fleet.names import unit_names
from .waits import busy_at

BLOCK_H = 3
PEAK_QUANTILE = 0.998


def units_by_hour(sent_at: Floats, cleared_at: Floats, hour: Ints) -> list[int]:
    busy = busy_at(sent_at, cleared_at - 1e-3, sent_at) + 1
    blocks = (busy[hour // BLOCK_H == block] for block in range(24 // BLOCK_H))
    peaks = [np.quantile(block, PEAK_QUANTILE) if len(block) else 1 for block in blocks]
    return np.repeat(np.ceil(peaks), BLOCK_H).astype(int).tolist()


def daily_hours(units: Sequence[int]) -> Iterator[tuple[str, int, int]]:
    """Each unit's spells, as its id, its first hour and their length in hours.

    >>> list(daily_hours([2] * 6 + [1] * 12 + [2] * 6))
    [('U01', 0, 24), ('U02', 18, 12)]
    """
    for number, name in enumerate(unit_names(max(units))):
        on = [count > number for count in units]
        if all(on):
            yield name, 0, 24
        for first in (hour for hour in range(24) if on[hour] and not on[hour - 1]):
            yield name, first, [*on, *on][first:].index(False)


def daily_shifts(units: Sequence[int], zone: tzinfo, since: float, until: float) -> list[Shift]:
    first = datetime.combine(datetime.fromtimestamp(since, zone), time(), zone) - timedelta(1)
    days = [first + timedelta(days) for days in range(int((until - since) // 86_400) + 4)]
    shifts = []
    for name, hour, hours in daily_hours(units):
        spells = [
            (day + timedelta(hours=hour), day + timedelta(hours=hour + hours)) for day in days
        ]
        spells = [(spells[0][0], spells[-1][1])] if hours == 24 else spells
        shifts += (Shift(name, start.timestamp(), end.timestamp()) for start, end in spells)
    return shifts
