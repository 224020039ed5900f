"""Finds the units that keep the same hours every day.

A unit's hours are the whole day, or all but the longest stretch of the day in which it never had a
job. It keeps them every day if, within them, its gaps between jobs look like chance and it has no
more days without a job than chance gives. Time is measured in the jobs that it could expect.

>>> clock = np.arange(24 * 20) % 24
>>> by_day = ((clock >= 8) & (clock < 20)) * 1.0
>>> by_turns = by_day * (np.arange(24 * 20) // 96 % 2)
>>> found = regular_hours(np.array([by_day, by_day, by_turns]), np.ones((3, 480)), clock, 24)
>>> {unit: int(on.sum()) // 20 for unit, on in found.items()}
{0: 12, 1: 12}
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..core.types import Bools, Floats, Ints

FEWEST_JOBS = 20
_EVEN_JOBS = 1.0
UNLIKELY = 4.0
"""A stretch in which a unit could expect this many jobs is empty one time in fifty."""
EVEN, EVEN_ENOUGH = 1.3, 1.6
"""Limits on the gaps' coefficient of variation, which is 1 by chance alone.

The first is for the fleet's median: one unit's few jobs can look regular by luck. The second is for
each unit of such a fleet, as one that is sent only when others are out has a higher variation.
"""


def regular_hours(
    sent: np.ndarray, offered: Floats, clock: Ints, slots_a_day: int
) -> dict[int, Bools]:
    """The slots on duty of each such unit. `sent` is its jobs, as `[unit, slot]`.

    `offered` is the jobs that an average unit got in each slot, while this one was free.
    """
    hours, variation = {}, {}
    for unit in np.flatnonzero(sent.sum(1) >= FEWEST_JOBS).tolist():
        hours[unit] = _hours(sent[unit], offered[unit], clock, slots_a_day)
        variation[unit] = _variation(sent[unit], offered[unit], clock, hours[unit])
    if not variation or np.median(list(variation.values())) > EVEN:
        return {}
    limit = {unit: EVEN_ENOUGH + 2 / np.sqrt(sent[unit].sum()) for unit in variation}
    return {unit: hours[unit][clock] for unit, each in variation.items() if each <= limit[unit]}


def _hours(sent: np.ndarray, offered: Floats, clock: Ints, slots: int) -> Bools:
    """They begin and end on a whole hour, if the jobs allow."""
    expected = (
        np.tile(np.bincount(clock, offered, slots), 3) * sent.sum() / max(offered.sum(), 1e-9)
    )
    used, hours = np.flatnonzero(np.bincount(clock, sent, slots)), np.ones(slots, np.bool_)
    stretches = zip(used + 1, np.append(used[1:], used[0] + slots), strict=True)
    end, start = max(stretches, key=lambda stretch: expected[slice(*stretch)].sum())
    an_hour = slots // 24
    if expected[end:start].sum() > np.log(sent.sum()) + UNLIKELY and start - end >= 3 * an_hour:
        expected *= sent.sum() / max(expected[start : end + slots].sum(), 1e-9)
        later, earlier = end + -end % an_hour, start - start % an_hour
        end = later if expected[end:later].sum() < UNLIKELY else end
        start = earlier if expected[earlier:start].sum() < UNLIKELY else start
        hours[np.arange(end, start) % slots] = False
    return hours


def _variation(sent: np.ndarray, offered: Floats, clock: Ints, hours: Bools) -> float:
    """Of the gaps. Infinite for a unit that has days off."""
    offered, slots = offered * hours[clock], len(hours)
    own, usual = (
        uniform_filter1d(np.bincount(clock, jobs, slots), slots // 8, mode="wrap")
        for jobs in (sent, offered)
    )
    expected = (
        offered
        * ((own + _EVEN_JOBS) / (usual * own.sum() / max(usual.sum(), 1e-9) + _EVEN_JOBS))[clock]
    )
    expected *= sent.sum() / max(expected.sum(), 1e-9)
    gaps = np.diff(np.append(0, expected.cumsum())[[0, *np.flatnonzero(sent), -1]])
    day = np.cumsum(clock == hours.argmin())
    idle_days, by_chance = (
        (np.bincount(day, sent) == 0).sum(),
        np.exp(-np.bincount(day, expected)).sum(),
    )
    if (
        idle_days > by_chance + 2.5 * np.sqrt(by_chance) + 1
        or gaps.max() > np.log(len(gaps)) + 3 * UNLIKELY
    ):
        return np.inf
    return float(gaps.std() / max(gaps.mean(), 1e-9))
