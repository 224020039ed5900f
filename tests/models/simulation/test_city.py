from datetime import date, timedelta

import networkx as nx
import numpy as np
import pytest

from sirenflow.models.simulation.city.calls import MEAN_SERVICE_S, calls_on
from sirenflow.models.simulation.city.layout import RIVER_HALF_WIDTH_M, lay_out
from sirenflow.models.simulation.city.rain import wetness
from sirenflow.models.simulation.city.streets import streets_of
from sirenflow.models.simulation.city.traffic import CLOCK_S, speeds_kmh, watched_roads

MONDAY = date(2024, 6, 3)
DAYS = [MONDAY + timedelta(i) for i in range(56)]
RATE = 200.0


@pytest.fixture(scope="module")
def layout():
    return lay_out(0, 24, 20)


@pytest.fixture(scope="module")
def days(layout):
    return [calls_on(layout, day, RATE) for day in DAYS]


def hourly(days):
    return np.array([np.bincount((day.clock_s // 3600).astype(int), minlength=24) for day in days])


def test_dry_hours_have_the_stated_rate_and_wet_ones_more(layout, days):
    usual = RATE * sum(district.share * district.rhythm for district in layout.districts)
    ratio = hourly(days).ravel() / np.tile(usual, len(DAYS) // 7)
    wet = np.ravel([wetness(0, day) for day in DAYS])
    assert usual.mean() == pytest.approx(RATE)
    assert ratio[wet == 0].mean() == pytest.approx(1, abs=0.03)
    assert ratio[wet > 0.8].mean() > 1.1


def test_nights_are_quiet_and_weekends_differ(days):
    counts = hourly(days).reshape(-1, 7, 24).mean(0)
    assert counts[:, 3:5].mean() < 0.5 * counts[:, 16:19].mean()
    assert counts[1:4, 8].mean() > 1.2 * counts[5:, 8].mean()


def test_service_times_follow_priority(days):
    priority = np.concatenate([day.priority for day in days])
    service_s = np.concatenate([day.service_s for day in days])
    means = [service_s[priority == p].mean() for p in (1, 2, 3)]
    assert means == pytest.approx(MEAN_SERVICE_S, rel=0.02)


def test_calls_and_stations_are_on_dry_land(layout, days):
    points = np.vstack([days[0].points, layout.stations])
    assert (np.abs(layout.land.north_of_river_m(points)) >= RIVER_HALF_WIDTH_M - 1e-6).all()
    assert layout.land.holds(points, 2 * RIVER_HALF_WIDTH_M).all()


def test_seeds_give_different_cities(days):
    def density(calls):
        return np.histogram2d(*calls.points.T, 12, [(-12e3, 12e3)] * 2)[0].ravel()

    others = [calls_on(lay_out(seed, 24, 20), MONDAY, RATE) for seed in (1, 2, 3)]
    likeness = np.corrcoef([density(calls) for calls in (days[0], days[7], *others)])[0]
    assert likeness[1] > 0.9
    assert likeness[2:].max() < 0.7


@pytest.mark.parametrize("seed", range(4))
def test_only_bridges_join_the_banks(seed):
    layout = lay_out(seed, 24, 20)
    streets = streets_of(layout)

    def largest_share(kept):
        graph = nx.DiGraph()
        for street in kept:
            points = list(map(tuple, street.points))
            nx.add_path(graph, points)
            nx.add_path(graph, [] if street.one_way else points[::-1])
        return max(map(len, nx.strongly_connected_components(graph))) / len(graph)

    assert 2 <= sum(street.bridge for street in streets) <= 6
    assert any(street.one_way for street in streets)
    assert largest_share(streets) > 0.95
    assert largest_share(street for street in streets if not street.bridge) < 0.8


def test_rush_hour_slows_traffic_and_one_bridge_closes_both_ways(layout):
    roads = watched_roads(layout, streets_of(layout))
    speed, hour = speeds_kmh(layout, roads, MONDAY, closure=True), CLOCK_S / 3600
    assert speed[hour == 8].mean() < 0.8 * speed[hour == 3].mean()
    steps, stretches = np.nonzero(np.isnan(speed))
    there, back = (roads.shapes[i] for i in np.unique(stretches))
    assert np.array_equal(there, back[::-1])
    assert np.prod(layout.land.north_of_river_m(there[[0, -1]])) < 0
    assert (hour[steps].min(), hour[steps].max()) == (10, 15.75)
    assert not np.isnan(speeds_kmh(layout, roads, MONDAY, closure=False)).any()
