"""The compiled simulator's steps: a fleet in flat arrays, served from travel tables.

A unit is `free_at` (seconds from now), `origin` (the place where it then stands) and `station`
(where it drives from there). The tables hold only places, so the time to a call from a share f of
the way along a drive comes from the three sides of the triangle, by Stewart's theorem:

    t² = (1 - f) a² + f b² - f (1 - f) l²

with a and b the times to the call from the drive's two ends, and l the time between them. This is
exact on a plane, and a fair guess on roads.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from ...core.types import Floats, Floats32, Ints
from ...policy.situation import NO_STATION, Situation


class RolloutTables(NamedTuple):
    """What stays fixed in a rollout.

    Station s is place `first_station + s`. A unit clears a call in a cell at `clears_at[cell]`.
    """

    respond_s: Floats32
    relocate_s: Floats32
    first_station: int
    clears_at: Ints
    turnout_s: float


def rollout_tables(situation: Situation) -> RolloutTables:
    area, tables = situation.area, situation.tables
    clears_at = np.arange(area.cells)
    if area.hospitals:
        first = area.hospital_places[0]
        clears_at = first + tables.respond_s[first:, : area.cells].argmin(0)
    turnout_s = float(situation.turnout_s)
    return RolloutTables(tables.respond_s, tables.relocate_s, area.cells, clears_at, turnout_s)


def fleet_of(situation: Situation) -> tuple[Floats, Ints, Ints]:
    """New arrays `free_at, origin, station`. A unit with no station gets its nearest."""
    units = situation.units
    station = units.station.copy()
    for unit in np.flatnonzero(station == NO_STATION):
        station[unit] = situation.tables.relocate_s[:, units.place[unit]].argmin()
    return units.free_in_s.copy(), units.place.copy(), station


@njit(cache=True, nogil=True, inline="always")
def drive_s(
    respond_s: Floats32,
    relocate_s: Floats32,
    first_station: int,
    origin: int,
    station: int,
    driven_s: float,
    cell: int,
) -> float:
    """The drive to `cell` for a unit that left `origin` for `station` `driven_s` ago."""
    goal = first_station + station
    b = np.float64(respond_s[cell, goal])
    whole_s = np.float64(relocate_s[station, origin])
    if driven_s >= whole_s:
        return b
    f = driven_s / whole_s
    a, side = np.float64(respond_s[cell, origin]), np.float64(respond_s[goal, origin])
    return math.sqrt(max((1 - f) * a * a + f * b * b - f * (1 - f) * side * side, 0.0))


@njit(cache=True, nogil=True, inline="always")
def nearest(
    respond_s: Floats32,
    relocate_s: Floats32,
    first_station: int,
    free_at: Floats,
    origin: Ints,
    station: Ints,
    time_s: float,
    cell: int,
) -> tuple[int, float]:
    """The nearest free unit, else the first to come free, and its wait plus drive."""
    best, best_s = -1, math.inf
    for unit in range(len(free_at)):
        if free_at[unit] <= time_s:
            driven_s = time_s - free_at[unit]
            eta_s = drive_s(
                respond_s, relocate_s, first_station, origin[unit], station[unit], driven_s, cell
            )
            if eta_s < best_s:
                best, best_s = unit, eta_s
    if best < 0:
        best = 0
        for unit in range(1, len(free_at)):
            if free_at[unit] < free_at[best]:
                best = unit
        best_s = free_at[best] - time_s + respond_s[cell, origin[best]]
    return best, best_s
