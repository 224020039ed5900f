"""The part of a large area where a move-up is looked for, so that a look costs little in any fleet.

Three circles share a centre, and each holds a fixed number of homes. Units may move within the
smallest. Demand counts within the second, which holds all that they might answer, and units count
within the third. A freed unit is judged on the whole area, as its long drives even out the regions.
"""

from typing import NamedTuple

import numpy as np

from ...core.seeds import chance
from ...core.types import Bools, Floats32, Ints
from ...policy.situation import NO_STATION, Situation
from .demand_points import DemandPoints

_HOMES = np.array([20, 44, 64])
LARGE_FLEET = 64


class Locality(NamedTuple):
    """A part of the area: the `stations` to choose from, its `points`, and competing `units`."""

    stations: Bools
    points: Ints
    units: Bools


def homes_of(situation: Situation) -> Ints:
    """Each unit's home, as a place. For one that has no station yet, where it is."""
    units = situation.units
    station = np.where(units.home != NO_STATION, units.home, units.station)
    return np.where(station != NO_STATION, situation.area.cells + station, units.place)


def around_a_gap(situation: Situation, points: DemandPoints, weight: Floats32) -> Locality | None:
    """The centre is drawn by how much worse its cover is than from the homes.

    It is drawn, and not the worst, so that a gap which no move can close does not hide the rest.
    None for a fleet small enough to be judged whole.
    """
    units = situation.units
    if len(units) <= LARGE_FLEET:
        return None
    reach_s: Floats32 = points.reach_s(situation.tables)
    cover_s = reach_s[situation.area.cells + units.station[units.free]].min(0)
    worse_s = np.maximum(cover_s - reach_s[homes_of(situation)].min(0), 1.0)
    running = (weight * worse_s**2).cumsum(dtype=np.float64)
    drawn = running.searchsorted(chance(situation.seed, "gap", situation.now) * running[-1])
    return _around(situation, points, int(points.cells[drawn]))


def _around(situation: Situation, points: DemandPoints, place: int) -> Locality:
    units, area = situation.units, situation.area
    away_s = situation.tables.from_origin_s[place, area.origin_of]
    choosing_s, counting_s, competing_s = np.sort(away_s[homes_of(situation)])[_HOMES]
    heading_s = np.where(units.free, away_s[area.cells + units.station], np.inf)
    return Locality(
        away_s[area.station_places] <= choosing_s,
        np.flatnonzero(away_s[points.cells] <= counting_s),
        np.minimum(away_s[units.place], heading_s) <= competing_s,
    )
