"""The rules of the budget on driving, and its price. `ledger` keeps the account.

The price of a kilometre is high while the budget is nearly spent, and falls to nothing as it fills:

>>> [round(scarcity(share), 2) for share in (0.1, 0.5, 0.9, 1.0)]
[4.13, 1.0, 0.22, 0.0]
"""

from functools import lru_cache

import numpy as np

from ..core.area import Area
from ..core.compiled import jitable
from ..core.geo import distance_m, metres_between
from ..core.types import Floats, Ints, Point
from ..policy.protocols import Placement
from ..policy.situation import NO_STATION, Situation
from ..travel.curve import cruise_time_s
from ..travel.protocol import TravelTables

USUAL_FLEET = 16
"""Prices are stated for a fleet of this size. In a larger one, a gap touches a smaller share."""
_PRICE = 0.01
"""At half a budget, a second at cruising speed must save each call this many seconds."""


@jitable
def scarcity(saved_share: float) -> float:
    return (1.04 * (1 - saved_share) / (saved_share + 0.02)) ** 0.69


def km_price_s(situation: Situation) -> float:
    """What a kilometre must save the next call, for the methods other than `full`."""
    price = _PRICE * scarcity(situation.allowance.saved_share) * USUAL_FLEET / situation.ambulances
    return price and price * s_per_km(situation.area, situation.tables)


@lru_cache(2)
def s_per_km(area: Area, tables: TravelTables) -> float:
    """At cruising speed, from the first station to a typical cell."""
    lat, lon, first = area.place_lat, area.place_lon, area.cells
    km = distance_m(lat[:first], lon[:first], lat[first], lon[first]) / 1000
    drive_s = float(np.median(tables.from_stations_s[:, 0]))
    return cruise_time_s(drive_s, *tables.curve) / max(float(np.median(km)), 0.1)


def station_km(situation: Situation, unit: int | Ints) -> Floats:
    """The distance of a unit, or of a column of them, from each station, in a straight line."""
    area, units = situation.area, situation.units
    if situation.starting is not None and np.array_equal(unit, situation.starting):
        return np.zeros(len(area.stations))
    stations = slice(area.cells, area.cells + len(area.stations))
    lat, lon = area.place_lat[stations], area.place_lon[stations]
    return distance_m(lat, lon, units.lat[unit], units.lon[unit]) / 1000


def within_budget(situation: Situation, placement: Placement) -> Placement:
    """A freed unit may drive to the nearest station with room, and as much farther as is left.

    One that was given a station beyond that stops at the one nearest to it.
    """
    left_km, unit = max(situation.allowance.driving_km, 0.0), placement.unit
    if _metres_away(situation, unit, placement.station) < 1000 * left_km:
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
    unit, left = placement.unit, situation.units.station.item(placement.unit)
    bound_m = 0.0 if left == NO_STATION else _metres_away(situation, unit, left)
    return max(_metres_away(situation, unit, placement.station) - bound_m, 0.0) / 1000


def _metres_away(situation: Situation, unit: int, station: int) -> float:
    here = Point(situation.units.lat.item(unit), situation.units.lon.item(unit))
    return metres_between(here, situation.area.stations[station].point)
