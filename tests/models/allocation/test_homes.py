from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest

from sirenflow.models.allocation import expected_response
from sirenflow.models.allocation.expected_response import ExpectedResponse
from sirenflow.models.allocation.homes import BestHomes, ReturnHome, best_counts
from sirenflow.models.policy.fleet_mix import FleetMix
from tests.models.situations import ALS, BLS, CAR, MIX, make_area, make_situation, with_units


def twin(drive_s, demand, busy, count):
    total = 0.0
    for row, weight in zip(drive_s, demand / demand.sum(), strict=True):
        ranked = sorted(np.repeat(row, count))
        total += weight * sum((1 - busy) * busy**k * t for k, t in enumerate(ranked))
    return total


def problem(seed):
    random = np.random.default_rng(seed)
    cells, stations = random.uniform(0, 600, (30, 1, 2)), random.uniform(0, 600, (6, 2))
    return np.linalg.norm(cells - stations, axis=2), random.random(30), random.uniform(0, 0.8)


@pytest.mark.parametrize("seed", range(5))
def test_the_compiled_measure_equals_its_twin(seed):
    count = np.random.default_rng(seed).integers(3, size=6)
    measure = ExpectedResponse(*problem(seed))
    assert measure.seconds(count) == pytest.approx(twin(*problem(seed), count), rel=1e-5)
    expected = [twin(*problem(seed), count + one) for one in np.eye(6, dtype=int)]
    assert measure.seconds_with_one_more(count) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_homes_match_enumeration(seed):
    every = [np.bincount(c, minlength=6) for c in combinations_with_replacement(range(6), 4)]
    found = best_counts(ExpectedResponse(*problem(seed)), 4, np.full(6, 4))
    least = min(twin(*problem(seed), count) for count in every)
    assert twin(*problem(seed), found) == pytest.approx(least, rel=0.005)


def test_a_unit_whose_home_is_full_gets_another():
    situation = make_situation(make_area([0, 5, 20], capacity=1), [0, 0], {0: 1.0})
    assert ReturnHome().place(situation, 1).station == 1


def test_the_homes_of_a_mixed_fleet_cover_each_need():
    """Each town gets an advanced unit, and the car goes where no ambulance is."""
    situation = make_situation(
        make_area([0, 20, 30]), [0] * 4, {0: 0.1, 20: 0.1, 30: 0.01}, mix=MIX
    )
    plan = BestHomes().plan(with_units(situation, type=[ALS, CAR, BLS, ALS]))
    assert sorted(plan[[0, 3]]) == [0, 1]
    assert plan[1] == 2


def test_a_night_fleet_is_not_taken_to_carry_the_days_calls():
    """Two units with all of the week's demand would both stay in the larger town."""
    night = make_situation(make_area([0, 12]), [0, 0], {0: 1.3, 12: 0.7})
    rostered = replace(night, mix=FleetMix(usual_ambulances=6.0))
    assert rostered.usual_utilisation == pytest.approx(night.usual_utilisation / 3)
    assert [BestHomes().plan(each).tolist() for each in (night, rostered)] == [[0, 0], [0, 1]]


@pytest.mark.parametrize("busy", [0.0, 0.02, 0.4, 0.95])
def test_the_walk_in_arrays_gives_the_same_bits_as_the_compiled_one(busy):
    random = np.random.default_rng(1)
    drive_s, weight = random.uniform(30, 900, (200, 12)), random.dirichlet(np.ones(200))
    for count in random.poisson(1.2, (20, 12)):
        terms = drive_s.argsort(1), np.sort(drive_s, 1), weight, busy, count
        plain = expected_response._walk_in_arrays(*terms)
        compiled = expected_response._compiled_walk()(*terms)
        assert plain[0] == compiled[0]
        assert plain[1].tolist() == compiled[1].tolist()
