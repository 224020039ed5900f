"""The rules of the budget on driving. `ledger` keeps its account."""

import numpy as np

from ..core.geo import distance_m
from ..core.types import Floats
from ..policy.protocols import Placement
from ..policy.situation import NO_STATION, Situation


def station_km(situation: Situation, unit: int) -> Floats:
    """The unit's distance from each station, in a straight line."""
    area, units = situation.area, situation.units
    if unit == situation.starting:
        return np.zeros(len(area.stations))
    stations = slice(area.cells, area.cells + len(area.stations))
    lat, lon = area.place_lat[stations], area.place_lon[stations]
    return distance_m(lat, lon, units.lat[unit], units.lon[unit]) / 1000


def within_budget(situation: Situation, placement: Placement) -> Placement:
    """A freed unit may drive to the nearest station with room, and as much farther as is left.

    One that was given a station beyond that stops at the one nearest to it.
    """
    left_km, unit = max(situation.allowance.driving_km, 0.0), placement.unit
    if left_km == np.inf:
        return placement
    km, room = station_km(situation, unit), situation.room(unit)
    roomy = room >= min(room.max(), 1)
    reach_km = km[roomy].min() + left_km
    if km[placement.station] <= reach_km:
        return placement
    onward_s = situation.tables.relocate_s[placement.station, situation.area.station_places]
    station = int(np.where(roomy & (km <= reach_km), onward_s, np.inf).argmin())
    return Placement(unit, station, "As near to where it is needed as the driving budget allows.")


def move_km(situation: Situation, placement: Placement) -> float:
    """How much farther a move-up makes the unit drive. It must not exceed what is left."""
    km, station = station_km(situation, placement.unit), situation.units.station[placement.unit]
    return max(float(km[placement.station] - (km[station] if station != NO_STATION else 0.0)), 0.0)
