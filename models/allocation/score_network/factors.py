"""What the score network is told about a station, when a unit has come free.

1. The calls expected in its catchment, this hour and the next, as the root of their erlangs.
2. The free units there, and the drive to it from the stations of the nearest three free units.
3. The freed unit's drive to it.
4. The soonest that three busy units could clear and reach it.

The paper's second factor is the count alone, which cannot tell whether the next station is staffed.
Its fourth counts only units bound for hospital; we have an estimate for every busy unit.

A time t enters as t / (t + scale), so that "no such unit" is 1.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from ...core.types import HOUR_S, Bools, Floats, Floats32, Ints
from ...policy.situation import Situation
from ..posts import staffing

HOURS, NEAREST = 2, 3
FACTORS = HOURS + 2 + 2 * NEAREST
_BUSY_SCALE = 3.0


class Moments(NamedTuple):
    """A batch of decisions, one to a row. `load` is `[row, hour, station]`, in erlangs."""

    load: Floats
    staffing: Ints
    freed_at: Ints
    busy: Bools
    place: Ints
    free_in_s: Floats


def catchment_load(situation: Situation, catchment: Ints, rate_per_h: Floats) -> Floats:
    """The erlangs in the cells that each station is nearest to."""
    per_h = np.bincount(catchment, rate_per_h, len(situation.area.stations))
    return per_h.astype(np.float64) * (situation.job_s / HOUR_S)


def moment_of(situation: Situation, unit: int, catchment: Ints) -> Moments:
    demand, units = situation.demand, situation.units
    hour = int(max(situation.now - demand.window_start, 0) // HOUR_S)
    level = demand.hours_ahead.take(hour + np.arange(HOURS), mode="clip")
    return Moments(
        level[None, :, None] * catchment_load(situation, catchment, demand.rate_per_h),
        staffing(situation, unit)[None],
        units.place[[unit]],
        (~units.free & (np.arange(len(units)) != unit))[None],
        units.place[None],
        units.free_in_s[None],
    )


def factors(situation: Situation, moments: Moments, scale_s: float) -> Floats32:
    """`[row, station, factor]`. The situation gives only the travel times."""
    return _factors(situation.tables.relocate_s, situation.area.cells, moments, scale_s)


@njit(cache=True, nogil=True)
def _factors(
    relocate_s: Floats32, first_station: int, moments: Moments, scale_s: float
) -> Floats32:
    rows, stations = moments.staffing.shape
    out = np.empty((rows, stations, FACTORS), np.float32)
    soonest_s = np.empty((2, NEAREST))
    staffed = np.empty(stations, np.int64)
    for row in range(rows):
        known = 0
        for s in range(stations):
            staffed[known] = s
            known += moments.staffing[row, s] > 0
        for s in range(stations):
            for k in range(NEAREST):
                soonest_s[0, k] = soonest_s[1, k] = 1e12
            for other in staffed[:known]:
                for _ in range(min(moments.staffing[row, other], NEAREST)):
                    _keep_least(soonest_s, 0, np.float64(relocate_s[s, first_station + other]))
            for u in range(moments.busy.shape[1]):
                if moments.busy[row, u]:
                    drive_s = relocate_s[s, moments.place[row, u]]
                    _keep_least(soonest_s, 1, moments.free_in_s[row, u] + drive_s)
            for hour in range(HOURS):
                out[row, s, hour] = np.sqrt(moments.load[row, hour, s])
            drive_s = relocate_s[s, moments.freed_at[row]]
            out[row, s, HOURS] = moments.staffing[row, s] / (moments.staffing[row, s] + 1)
            out[row, s, HOURS + 1 + NEAREST] = drive_s / (drive_s + scale_s)
            for k in range(NEAREST):
                free_s, busy_s = soonest_s[0, k], soonest_s[1, k]
                out[row, s, HOURS + 1 + k] = free_s / (free_s + scale_s)
                out[row, s, HOURS + 2 + NEAREST + k] = busy_s / (busy_s + _BUSY_SCALE * scale_s)
    return out


@njit(cache=True, nogil=True, inline="always")
def _keep_least(least: Floats, kind: int, value: float) -> None:
    for k in range(NEAREST):
        least[kind, k], value = min(least[kind, k], value), max(least[kind, k], value)
