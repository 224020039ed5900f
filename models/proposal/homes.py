"""What an agency can follow with no software: a home for each unit, and a compliance table.

A unit keeps one home through all its shifts. Each in turn is given the site that lowers expected
response most, summed over the hours that it works and the needs that it can meet, until none moves.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..allocation.current import ranked
from ..allocation.expected_response import ExpectedResponse
from ..core.types import Bools, Ints
from .demand import PastCalls
from .periods import PART_OF_HOUR, parts_of_day, period_of
from .trials import Trials
from .week import MID_HOURS_MIN, WeeklyShift, covering, on_duty_by_minute

_PASSES = 4


class _DayPart(NamedTuple):
    """The hours in which the same `units` meet one need, and how many wait at each site."""

    weight: float
    units: Bools
    measure: ExpectedResponse
    waiting: Ints


def ranking(
    trials: Trials, past: PastCalls, shifts: Sequence[WeeklyShift], sites: Ints, free: bool = False
) -> list[int]:
    """Sites in order, such that n ambulances on duty should hold the first n; or n `free` ones."""
    ambulances = [shift for shift in shifts if trials.transports(shift)]
    period = period_of(trials, past, ambulances)
    period = period.when_free() if free else period
    most = max(int(on_duty_by_minute(ambulances).max()), period.units)
    most = most if free else 2 * most + 4
    order = ranked(period.measure(trials, sites), period.units, most, trials.area.capacity[sites])
    return sites[list(order)].tolist()


def fixed_homes(
    trials: Trials, past: PastCalls, shifts: Sequence[WeeklyShift], sites: Ints, pinned: set[str]
) -> dict[str, int]:
    """A site for each unit. The `pinned` ones keep the station that their shifts name."""
    ids = list(dict.fromkeys(shift.unit_id for shift in shifts))
    index = {id: at for at, id in enumerate(ids)}
    owner = np.array([index[shift.unit_id] for shift in shifts])[:, None] == np.arange(len(ids))
    at_starts = covering(shifts, np.unique([s.start_min for s in shifts])) @ owner
    watches = _watches(trials, past, shifts, sites, owner)
    held = np.zeros((len(at_starts), len(sites)), np.int64)
    home = np.full(len(ids), -1)

    def put(unit: int, site: int, change: int) -> None:
        home[unit] = site
        held[at_starts[:, unit], site] += change
        for watch in watches:
            watch.waiting[site] += change * watch.units[unit]

    site_of = {trials.area.stations[site].id: at for at, site in enumerate(sites.tolist())}
    for shift in shifts:
        if shift.unit_id in pinned and shift.station_id and home[index[shift.unit_id]] < 0:
            put(index[shift.unit_id], site_of[shift.station_id], 1)
    loose = np.flatnonzero(home < 0).tolist()
    for _ in range(_PASSES):
        before = home.copy()
        for unit in loose:
            if home[unit] >= 0:
                put(unit, home[unit], -1)
            seconds = np.zeros(len(sites))
            for watch in (watch for watch in watches if watch.units[unit]):
                seconds += watch.weight * watch.measure.seconds_with_one_more(watch.waiting)
            room = trials.area.capacity[sites] - held[at_starts[:, unit]].max(0)
            put(unit, int(np.where(room >= min(room.max(), 1), seconds, np.inf).argmin()), 1)
        if (home == before).all():
            break
    return dict(zip(ids, sites[home].tolist(), strict=True))


def _watches(
    trials: Trials, past: PastCalls, shifts: Sequence[WeeklyShift], sites: Ints, owner: Bools
) -> list[_DayPart]:
    watches, rates = [], past.calls_per_h
    for need in np.unique(past.jobs.need).tolist():
        fits = np.array(
            [trials.tables.rank[need, trials.type_index[s.unit_type]] >= 0 for s in shifts]
        )
        jobs = past.jobs.need == need
        able = [shift for shift, fit in zip(shifts, fits, strict=True) if fit]
        measures = [part.measure(trials, sites) for part in parts_of_day(trials, past, able, jobs)]
        on_duty = (covering(shifts, MID_HOURS_MIN) & fits) @ owner
        kinds, kind = np.unique(
            np.column_stack([PART_OF_HOUR, on_duty]), axis=0, return_inverse=True
        )
        weights = np.bincount(kind.ravel(), rates) * jobs.mean()
        watches += [
            _DayPart(weight, row[1:] > 0, measures[row[0]], np.zeros(len(sites), np.int64))
            for weight, row in zip(weights.tolist(), kinds, strict=True)
        ]
    return watches
