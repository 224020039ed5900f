"""Small areas and situations, laid out in kilometres east and north of a fixed corner."""

from dataclasses import replace

import numpy as np

from sirenflow.models.core.area import Area, Site
from sirenflow.models.core.events import Forecast
from sirenflow.models.core.geo import Grid
from sirenflow.models.core.types import Point
from sirenflow.models.policy.fleet_mix import FleetMix
from sirenflow.models.policy.situation import NO_STATION, Demand, Situation, Units
from sirenflow.models.travel.straight import StraightTravel

NOW = 1_700_002_800.0  # on the hour
SPEED_KMH = 60.0  # a kilometre a minute
_MAP = Grid(Point(40.0, -75.0), 1000)

ALS, BLS, CAR = range(3)
MIX = FleetMix(
    ("als", "bls", "car", None),
    np.array([[0, -1, -1, -1], [1, 0, -1, -1], [-1, -1, 0, -1]]),
    np.array([False, False, True]),
    np.array([[1.0, 0.0, 1.0], [0.0, 1.0, 0.0]]),
    np.ones((1, 4)),
    np.zeros((1, 4)),
)
"""Priority 1 needs an advanced unit, and a car if it is sooner. The rest take a basic one first."""


def at(east_km, north_km=0.0):
    return Point(*map(float, _MAP.to_degrees(east_km * 1000 + 500, north_km * 1000 + 500)))


def make_area(stations_km, capacity=None, hospitals_km=()):
    """Stations are S0, S1, ...; each position is (east, north) or just east."""

    def sites(prefix, positions, **more):
        points = [at(*np.atleast_1d(position)) for position in positions]
        return [Site(f"{prefix}{i}", *point, **more) for i, point in enumerate(points)]

    stations = sites("S", stations_km, capacity=capacity)
    return Area("test", "UTC", stations, sites("H", hospitals_km))


def make_forecast(area, calls_per_h, window_start=NOW):
    """`calls_per_h` is a total spread evenly, or a rate for each position in km."""
    rate = np.zeros(area.cells)
    if isinstance(calls_per_h, dict):
        for position, per_h in calls_per_h.items():
            rate[area.cell_at(at(*np.atleast_1d(position)))] += per_h
    else:
        rate += calls_per_h / area.cells
    shares = np.tile([0.3, 0.7], (area.cells, 1))
    return Forecast(window_start, area.cell_keys, rate, rate, shares, np.ones(4), "test:1")


def make_situation(area, stations, calls_per_h=2.0, busy=None, service_s=2400.0, **more):
    """A unit stands at each of `stations` (indices). `busy` maps a unit to its seconds to go."""
    station = np.array(stations, np.int64)
    free_in_s = np.array([float((busy or {}).get(u, 0)) for u in range(len(station))])
    place = area.station_places[station]
    units = Units(
        ids=[f"U{u + 1:02d}" for u in range(len(station))],
        free=free_in_s == 0,
        movable=free_in_s == 0,
        lat=area.place_lat[place],
        lon=area.place_lon[place],
        place=place,
        station=station,
        home=station.copy(),
        planned=np.full(len(station), NO_STATION),
        free_in_s=free_in_s,
    )
    demand = Demand.on(area, make_forecast(area, calls_per_h))
    tables = StraightTravel(area, SPEED_KMH).tables()
    quantiles_s = service_s * np.linspace(0.5, 1.5, 32)
    return Situation(NOW, area, tables, demand, units, quantiles_s, **{"moves_left": 4.0, **more})


def with_units(situation, **arrays):
    """The situation with some of its units' arrays replaced."""
    units = situation.units
    typed = {name: np.array(new, getattr(units, name).dtype) for name, new in arrays.items()}
    if "place" in typed:
        typed.setdefault("scene", typed["place"])
    return replace(situation, units=replace(units, **typed))
