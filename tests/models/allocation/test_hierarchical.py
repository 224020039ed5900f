import math
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest

from sirenflow.models.allocation.hierarchical import HierarchicalPlanner
from sirenflow.models.allocation.hierarchical.planner import stage
from sirenflow.models.allocation.hierarchical.regions import find_regions
from sirenflow.models.allocation.hierarchical.search import DISCOUNT_PER_S, costs_s, search
from sirenflow.models.allocation.hierarchical.sharing import cheapest_shares, delay_s, share_units
from sirenflow.models.allocation.method_settings import HierarchicalSettings
from sirenflow.models.simulation.rollouts.sample_paths import sample_paths
from sirenflow.models.simulation.rollouts.state import rollout_tables
from tests.models.allocation.plain_fleet import PlainFleet
from tests.models.situations import NOW, make_area, make_situation

TWO_TOWNS = [0, 2, 4, 40, 42, 44]


def small_search(seed, capacity):
    """Three units in a region of four stations, and two outside it."""
    random = np.random.default_rng(seed)
    area = make_area(random.uniform(0, 12, (6, 2)), hospitals_km=[(5, 5)] * (seed % 2))
    situation = make_situation(area, [0, 1, 2, 4, 5], 6.0, {1: 700, 4: 300}, turnout_s=30.0)
    room = np.array([capacity] * 4 + [0, 0])
    scene, _ = stage(situation, situation.units.station, room, 20.0)
    futures = sample_paths(situation.demand, situation.service_s, NOW, 5400, 12, seed)
    return rollout_tables(situation), scene, futures


def plain_cost_s(tables, scene, futures, choice):
    own, total_s = np.arange(len(choice)), 0.0
    station = np.append(scene.options[own, choice], scene.fleet.station[len(own) :])
    for f, calls in enumerate(futures.calls):
        fleet = PlainFleet(tables, scene.fleet.free_at, scene.fleet.origin, station)
        for k in range(calls):
            time_s = futures.time_s[f, k]
            eta_s = fleet.serve(time_s, futures.cell[f, k], futures.service_s[f, k])
            total_s += DISCOUNT_PER_S**time_s * eta_s
    return total_s / len(futures.calls) + scene.price_s[own, choice].sum()


def fits(scene, choice):
    stations = scene.options[np.arange(len(choice)), choice]
    return (np.bincount(stations, minlength=len(scene.room)) <= scene.room).all()


@pytest.mark.parametrize("capacity", [1, 3])
@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_allocation_that_enumeration_finds(seed, capacity):
    tables, scene, futures = small_search(seed, capacity)
    every = [list(choice) for choice in product(range(4), repeat=3) if fits(scene, choice)]
    plain_s = [plain_cost_s(tables, scene, futures, choice) for choice in every]
    compiled_s = [costs_s(tables, scene, futures, np.array(choice)).mean() for choice in every]
    assert compiled_s == pytest.approx(plain_s, rel=1e-5)
    for trees in (1, 3, 12):
        assert search(tables, scene, futures, trees, 100).tolist() == every[np.argmin(plain_s)]


def test_any_budget_gives_a_sound_answer_and_more_is_never_worse():
    tables, scene, futures = small_search(2, 1)
    found = [search(tables, scene, futures, 1, budget) for budget in range(45)]
    found_s = [costs_s(tables, scene, futures, choice).mean() for choice in found]
    assert all(fits(scene, choice) for choice in found)
    assert not found[0].any()
    assert (np.diff(found_s) <= 0).all()
    assert found_s[-1] < found_s[0]


def test_threads_change_nothing():
    case = small_search(1, 3)
    with ThreadPoolExecutor(2) as pool:
        assert search(*case, 4, 20, pool.map).tolist() == search(*case, 4, 20).tolist()


def test_regions_follow_the_towns_and_each_has_a_station():
    situation = make_situation(make_area(TWO_TOWNS), [0])
    regions = find_regions(situation, 2)
    assert sorted(map(set, regions.of_station.reshape(2, 3).tolist()), key=min) == [{0}, {1}]
    assert find_regions(situation, 50).size == 6


def test_with_nobody_to_borrow_the_delay_is_the_textbook_wait():
    assert delay_s(1, 0.8, 600, math.inf) == pytest.approx(0.8 / 0.2 * 600)
    assert delay_s(2, 1.0, 600, math.inf) == pytest.approx(600 / 3)


def test_the_delay_stays_finite_and_falls_with_every_unit_through_overload():
    delays_s = [delay_s(units, 400.0, 1800, 300) for units in range(450)]
    assert 0 < min(delays_s) < max(delays_s) <= 600
    assert (np.diff(delays_s) < 0).all()


def test_the_shares_are_the_cheapest_of_all():
    costs = list(np.random.default_rng(0).random((3, 5)))
    every = [shares for shares in product(range(5), repeat=3) if sum(shares) == 6]
    best = min(every, key=lambda shares: sum(c[n] for c, n in zip(costs, shares, strict=True)))
    assert tuple(cheapest_shares(costs, 6)) == best


@pytest.mark.parametrize(
    ("units", "west_per_h", "east_per_h", "in_the_east"),
    [(1, 0.1, 0.5, {1}), (2, 0.01, 0.05, {1}), (8, 0.5, 4.0, {6}), (8, 10.0, 40.0, {5, 6, 7})],
)
def test_shares_follow_demand_and_distance(units, west_per_h, east_per_h, in_the_east):
    area = make_area(TWO_TOWNS)
    situation = make_situation(area, [0] * units, {2: west_per_h, 42: east_per_h})
    regions = find_regions(situation, 2)
    shares = share_units(situation, regions, area.capacity)
    assert shares.sum() == units
    assert shares[regions.of_station[4]] in in_the_east


def test_the_search_spares_a_move_that_gains_less_than_its_price():
    situation = make_situation(make_area([0, 1]), [0], {1: 0.5})

    def plan(move_cost_s):
        return HierarchicalPlanner(HierarchicalSettings(move_cost_s=move_cost_s)).plan(situation)

    assert plan(5.0).tolist() == [1]
    assert plan(200.0).tolist() == [0]
