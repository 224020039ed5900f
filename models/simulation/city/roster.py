"""The generated service's shifts.

Ambulances work twelve hours. About two thirds of the posts are staffed day and night, changing over
at 06:00, 07:00 or 08:00, and the rest by day only.

>>> [(shift.unit_id, shift.start_h) for shift in daily_shifts(posts=[4, 0, 2], engine_posts=[4])]
[('M01', 6), ('M04', 18), ('M02', 7), ('M05', 19), ('A03', 9), ('E01', 0)]
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

ALS, BLS, ENGINE = "als", "bls", "engine"
AMBULANCE = "ambulance"
"""What the export calls the units of a fleet that has no types."""
NIGHT_SHARE = 0.65
SHIFT_H = 12


class DailyShift(NamedTuple):
    """A shift that is worked every day. One that ends as it starts lasts around the clock."""

    unit_id: str
    start_h: int
    end_h: int
    station: int
    unit_type: str | None


def at_night(units: int) -> int:
    """How many ambulances work at night, of `units` by day."""
    return math.ceil(NIGHT_SHARE * units)


def daily_shifts(posts: Sequence[int], engine_posts: Sequence[int] = ()) -> list[DailyShift]:
    """An ambulance for each post, the most important first.

    A fleet with engines is a mixed one, in which every third ambulance is basic.
    """
    shifts, units = [], len(posts)
    digits = max(2, len(str(2 * units)))
    for rank, station in enumerate(posts):
        kind = (BLS if rank % 3 == 2 else ALS) if engine_posts else None
        first_h = 6 + rank % 3
        starts_h = (first_h, first_h + SHIFT_H) if rank < at_night(units) else (9 + rank % 2,)
        for crew, start_h in enumerate(starts_h):
            unit_id = f"{'A' if kind == BLS else 'M'}{crew * units + rank + 1:0{digits}}"
            shifts.append(DailyShift(unit_id, start_h, (start_h + SHIFT_H) % 24, station, kind))
    for rank, station in enumerate(engine_posts):
        shifts.append(DailyShift(f"E{rank + 1:0{digits}}", 0, 0, station, ENGINE))
    return shifts
