"""A small situation, for the examples in the methods' modules."""

import numpy as np

from ..core.area import Area, Site
from ..travel.straight import StraightTravel
from .situation import NO_STATION, Demand, Situation, Units


def two_towns(*stations: int) -> Situation:
    """A free unit at each of `stations`, on a road where a kilometre takes a minute.

    Stations 0 and 2 are in towns 11 km apart, each with a call every two hours. Station 1 lies
    between them.

    >>> two_towns(0, 0).units.ids
    ['U1', 'U2']
    """
    area = Area("example", "UTC", [Site(f"S{i}", 40 + 0.05 * i, -75.0) for i in range(3)])
    rate_per_h = np.full(area.cells, 1e-12)
    rate_per_h[[area.cell_at(area.stations[town].point) for town in (0, 2)]] = 0.5
    demand = Demand(0.0, rate_per_h, rate_per_h, np.ones((area.cells, 1)), np.ones(1), "")
    station, free = np.array(stations), np.ones(len(stations), np.bool_)
    place, ids = area.station_places[station], [f"U{n + 1}" for n in range(len(stations))]
    where = area.place_lat[place], area.place_lon[place], place, station, station
    units = Units(ids, free, free, *where, np.full(len(ids), NO_STATION), np.zeros(len(ids)))
    tables = StraightTravel(area, 60.0).tables()
    return Situation(0.0, area, tables, demand, units, np.full(32, 1_200.0), moves_left=4.0)
