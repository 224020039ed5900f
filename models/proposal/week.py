"""Shifts that repeat each week. Times are minutes on the wall clock, from Monday's midnight."""

from collections.abc import Iterable, Sequence

import numpy as np
from msgspec import Struct

from ..core.types import Bools, Floats, Ints

DAY_MIN = 1_440
WEEK_MIN = 7 * DAY_MIN
WEEK_H = 168
WEEK_S = 60.0 * WEEK_MIN
DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MID_HOURS_MIN = np.arange(WEEK_H) * 60 + 30


class WeeklyShift(Struct, frozen=True):
    """One unit's spell on duty in every week. It may run on from Sunday into Monday."""

    unit_id: str
    start_min: int
    length_min: int
    unit_type: str | None = None
    station_id: str | None = None


def covering(shifts: Sequence[WeeklyShift], minutes: Ints) -> Bools:
    """Who is on duty, as `[minute, shift]`.

    >>> covering([WeeklyShift("M1", WEEK_MIN - 60, 120)], np.array([59, 60])).ravel().tolist()
    [True, False]
    """
    start, length = np.array([(s.start_min, s.length_min) for s in shifts]).reshape(-1, 2).T
    return (minutes[:, None] - start) % WEEK_MIN < length


def on_duty_by_minute(shifts: Iterable[WeeklyShift]) -> Ints:
    steps = np.zeros(2 * WEEK_MIN, np.int64)
    for shift in shifts:
        steps[shift.start_min] += 1
        steps[shift.start_min + shift.length_min] -= 1
    return steps.cumsum().reshape(2, WEEK_MIN).sum(0)


def on_duty_by_hour(shifts: Iterable[WeeklyShift]) -> Floats:
    return on_duty_by_minute(shifts).reshape(WEEK_H, 60).mean(1)


def unit_hours(shifts: Iterable[WeeklyShift]) -> float:
    return sum(shift.length_min for shift in shifts) / 60


def clock(minute: int) -> str:
    """
    >>> clock(DAY_MIN + 450), moment(DAY_MIN + 450)
    ('07:30', 'Tue 07:30')
    """
    return "{:02}:{:02}".format(*divmod(minute % DAY_MIN, 60))


def moment(minute: int) -> str:
    return f"{DAY_NAMES[minute % WEEK_MIN // DAY_MIN]} {clock(minute)}"


def days_text(days: Iterable[int]) -> str:
    """As a roster's column `days` has them.

    >>> days_text([0, 1, 2, 4, 6]), days_text(range(7))
    ('Mon-Wed Fri Sun', 'Mon-Sun')
    """
    listed = np.unique(list(days))
    runs = np.split(listed, np.flatnonzero(np.diff(listed) > 1) + 1)
    return " ".join("-".join(DAY_NAMES[day] for day in sorted({r[0], r[-1]})) for r in runs)


def smoothed(by_hour: Floats, reach_h: float) -> Floats:
    """A Gaussian mean around each hour, of a day or a week that wraps around."""
    hours = np.arange(len(by_hour))
    apart = np.minimum(hours, len(hours) - hours)
    kernel = np.exp(-0.5 * (apart / reach_h) ** 2)
    return (kernel / kernel.sum())[(hours[:, None] - hours) % len(hours)] @ by_hour
