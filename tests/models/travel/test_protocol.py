"""The checks that every travel model passes."""

import importlib
import inspect
import pkgutil

import numpy as np
import pytest

import sirenflow.models.travel
from sirenflow.models.core.area import Area, Site
from sirenflow.models.core.events import RefreshTables
from sirenflow.models.core.geo import distance_m, metres_between
from sirenflow.models.core.types import Point
from sirenflow.models.travel.curve import cruise_time_s
from sirenflow.models.travel.protocol import TravelModel
from sirenflow.models.travel.road_pace import Pace
from sirenflow.models.travel.road_travel import RoadTravel
from sirenflow.models.travel.straight import StraightTravel
from sirenflow.models.travel.style import DrivingStyle
from tests.models.travel.roads.towns import MAP, at, speeds, tangle

NETWORK = tangle(1)
LAT, LON = MAP.to_degrees(*np.random.default_rng(0).uniform(-200, 2000, (2, 200)))
POINTS = [Point(*point) for point in zip(LAT.tolist(), LON.tolist(), strict=True)][:25]
SITES = [Site(f"S{i}", *point) for i, point in enumerate(POINTS[:4])]
AREA = Area("town", "UTC", SITES[:3], SITES[3:], LAT, LON, cell_m=500)
PACE = Pace(AREA.zone, 1.3, (1.3,) * 24, 100)
BUILDERS = {
    StraightTravel: lambda: StraightTravel(AREA, 50, 35),
    RoadTravel: lambda: RoadTravel(AREA, NETWORK, 1.2, 0.7, pace=PACE),
}
STYLE = DrivingStyle(100.0, (20.0, 45.0), (1.1, 1.6), (1.0,) * 12 + (1.5,) * 12)
STYLED = [
    lambda: StraightTravel(AREA, 50, 35, STYLE),
    lambda: RoadTravel(AREA, NETWORK, 1.2, 0.7, pace=PACE, style=STYLE),
]
EDGES = np.arange(len(NETWORK.free_s))
TRAFFIC = {
    "no traffic": [],
    "jams": [speeds(EDGES[::2], 0.3)],
    "closures": [speeds(EDGES[::3], 0)],
    "all closed": [speeds(EDGES, 0)],
}


@pytest.fixture(params=BUILDERS, ids=lambda kind: kind.__name__)
def build(request):
    return BUILDERS[request.param]


@pytest.fixture(params=TRAFFIC)
def travel(request, build):
    model = build()
    for event in [*TRAFFIC[request.param], RefreshTables(), RefreshTables()]:
        model.update(event, 0.0)
    return model


def test_every_model_is_checked():
    package = sirenflow.models.travel
    names = (f"{package.__name__}.{m.name}" for m in pkgutil.iter_modules(package.__path__))
    members = (inspect.getmembers(importlib.import_module(n), inspect.isclass) for n in names)
    models = {kind for found in members for _, kind in found if hasattr(kind, "trip")}
    assert models - {TravelModel} == set(BUILDERS)


def test_times_are_finite_and_zero_only_on_the_spot(travel):
    lat, lon = np.append(LAT, at(40_000, 0).lat), np.append(LON, at(40_000, 0).lon)
    seconds = travel.respond_s(lat, lon, POINTS[0], 0.0)
    assert seconds[0] == 0
    assert ((seconds[1:] > 0) & (seconds[1:] < 10_000)).all()
    assert len(travel.respond_s(lat[:0], lon[:0], POINTS[0], 0.0)) == 0


def test_a_trip_joins_its_ends_and_takes_the_time_promised(travel):
    for goal in POINTS[:4]:
        for origin, seconds in zip(
            POINTS, travel.respond_s(LAT[:25], LON[:25], goal, 9.0), strict=True
        ):
            trip = travel.trip(origin, goal, 9.0, True)
            assert (trip.position(0.0), trip.position(1e6)) == (origin, goal)
            assert trip.end - 9.0 == pytest.approx(seconds, abs=1e-6)
            assert trip.elapsed_s[0] == 0 and (np.diff(trip.elapsed_s) >= 0).all()
            drawn_m = distance_m(trip.lat[:-1], trip.lon[:-1], trip.lat[1:], trip.lon[1:]).sum()
            assert trip.length_m == pytest.approx(drawn_m, rel=1e-3)
            assert trip.length_m >= 0.999 * metres_between(origin, goal)


@pytest.mark.parametrize(("plain", "styled"), list(zip(BUILDERS.values(), STYLED, strict=True)))
def test_estimates_trips_and_tables_lie_on_one_curve(plain, styled):
    plain, styled, noon = plain(), styled(), 43_200.0
    goal, places = AREA.stations[0].point, (AREA.place_lat, AREA.place_lon)
    ramp_s = 100 * (PACE.mean if isinstance(plain, RoadTravel) else 1)
    cruise_s = plain.respond_s(*places, goal, 0.0)
    assert cruise_s.min() < ramp_s < cruise_s.max()
    moving_s = np.where(cruise_s < ramp_s, 2 * np.sqrt(cruise_s * ramp_s), cruise_s + ramp_s)
    assert styled.respond_s(*places, goal, 0.0) == pytest.approx(20 + 1.1 * moving_s)
    assert styled.respond_s(*places, goal, noon, 3) == pytest.approx(45 + 2.4 * moving_s)

    tables = styled.tables()
    tabled_s = tables.from_origin_s[AREA.station_places[0]]
    assert tabled_s.dtype == np.float32 and tabled_s == pytest.approx(20 + 1.1 * moving_s, 1e-4)
    undone_s = [cruise_time_s(float(seconds), *tables.curve) for seconds in tabled_s]
    assert undone_s == pytest.approx(1.1 * cruise_s, 1e-3, 1e-3)
    for place, origin in enumerate(map(Point, *places)):
        trip = styled.trip(origin, goal, noon, True, 2)
        assert (trip.end - noon, trip.goal) == (pytest.approx(45 + 2.4 * moving_s[place]), goal)
        ordinary_s = styled.trip(origin, goal, 0.0, False).end
        assert ordinary_s == pytest.approx(tables.relocate_s[0, place], 1e-4)


def test_ordinary_driving_is_slower(travel):
    urgent, ordinary = (travel.trip(*POINTS[:2], 0.0, urgent).end for urgent in (True, False))
    assert ordinary > 1.2 * urgent


def test_a_unit_on_its_way_needs_the_time_that_is_left(build):
    travel = build()
    for origin, goal in zip(POINTS[:12], POINTS[12:], strict=False):
        trip = travel.trip(origin, goal, 0.0, True)
        now = (trip.elapsed_s[1] + trip.elapsed_s[-2]) / 2
        left_s = travel.trip(trip.position(now), goal, now, True).end - now
        assert left_s == pytest.approx(trip.end - now, abs=0.01)


def test_tables_agree_with_exact_times(travel):
    tables, places = travel.tables(), len(AREA.place_lat)
    assert tables.from_origin_s.shape == (places, places)
    assert tables.relocate_s.shape == (len(AREA.stations), places)
    for table in (tables.from_origin_s, tables.relocate_s):
        assert table.dtype == np.float32 and table.flags.c_contiguous and np.isfinite(table).all()
    for station, place in enumerate(AREA.station_places):
        goal = AREA.stations[station].point
        exact_s = travel.respond_s(AREA.place_lat, AREA.place_lon, goal, 0.0)
        assert tables.from_origin_s[place] == pytest.approx(exact_s, rel=0.02)
        ordinary = travel.trip(AREA.hospitals[0].point, goal, 0.0, False)
        assert tables.relocate_s[station, -1] == pytest.approx(ordinary.end, rel=0.02)


def test_tables_change_only_at_a_refresh_and_never_in_place(travel):
    tables = travel.tables()
    before = tables.from_origin_s.copy()
    travel.update(speeds(EDGES, 0.1), 1.0)
    assert travel.tables() is tables
    for _ in range(2):
        travel.update(RefreshTables(), 2.0)
    assert (tables.from_origin_s == before).all()
    assert not travel.refreshing


def test_a_restored_model_carries_on_exactly(travel, build):
    for event in (speeds(EDGES[1::4], 0.5, shard=1), RefreshTables()):
        travel.update(event, 1.0)
    copy = build()
    copy.restore(travel.snapshot())
    later = [speeds(EDGES[1::4], 0.51, shard=1), RefreshTables(), RefreshTables()]
    for event in later:
        for model in (travel, copy):
            model.update(event, 2.0)
        assert (copy.tables().from_origin_s == travel.tables().from_origin_s).all()
        assert copy.trip(*POINTS[:2], 2.0, True) == travel.trip(*POINTS[:2], 2.0, True)
    assert copy.snapshot() == travel.snapshot()


def test_it_starts_from_another_models_snapshot(travel):
    for build in BUILDERS.values():
        other = build()
        other.restore(travel.snapshot())
        assert other.trip(*POINTS[:2], 0.0, True).end > 0
