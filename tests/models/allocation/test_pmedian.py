from itertools import combinations_with_replacement

import numpy as np
import pytest

from benchmarks.orlib import orlib_problem
from sirenflow.models.allocation.matching import match_units
from sirenflow.models.allocation.method_settings import PMedianSettings
from sirenflow.models.allocation.pmedian import PMedianPlanner
from sirenflow.models.allocation.pmedian.problem import Problem
from sirenflow.models.allocation.pmedian.search import greedy_add, solve, usual_restarts
from sirenflow.models.core.errors import InputError
from tests.models.situations import make_area, make_situation


def plain_cost(problem, sites):
    """The paper's objective, written out."""
    nearest = [min(sorted(sites), key=lambda j: row[j]) for row in problem.costs]
    total = 0.0
    for i, j in enumerate(nearest):
        served = sum(a for a, k in zip(problem.weight, nearest, strict=True) if k == j)
        balance = (served / problem.weight.sum() / list(sites).count(j)) ** problem.balance
        total += problem.weight[i] * problem.costs[i, j] * balance
    return total


def listed(count):
    return np.repeat(np.arange(len(count)), count).tolist()


def small_problem(seed, balance, **more):
    """Costs are small whole numbers, so ties abound. Some points have no weight."""
    random = np.random.default_rng(seed)
    weight = np.append(1.0, random.random(13) * (random.random(13) < 0.8))
    return Problem.of(random.integers(0, 12, (14, 7)), 2 + seed % 4, weight, balance, **more)


@pytest.mark.parametrize("balance", [0, 0.5, 2])
@pytest.mark.parametrize("seed", range(6))
def test_every_addition_is_priced_as_the_formula_says(seed, balance):
    problem = small_problem(seed, balance)
    sites = np.random.default_rng(seed).integers(0, 7, seed).tolist()
    expected = [plain_cost(problem, [*sites, j]) for j in range(7)]
    count = np.bincount(np.array(sites, int), minlength=7)
    assert problem.costs_with_one_more(count) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("balance", [0, 1])
@pytest.mark.parametrize("seed", range(6))
def test_greedy_add_is_the_papers_algorithm(seed, balance):
    problem, sites = small_problem(seed, balance), []
    for _ in range(problem.units):
        closed = [j for j in range(7) if j not in sites]
        sites.append(min(closed, key=lambda j: round(plain_cost(problem, [*sites, j]), 9)))
    assert listed(greedy_add(problem)) == sorted(sites)


@pytest.mark.parametrize("balance", [0, 0.7])
@pytest.mark.parametrize("limits", [{}, {"fixed": np.eye(7)[3], "capacity": [2, 0, 1, 3, 1, 0, 2]}])
@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_what_enumeration_finds(seed, balance, limits):
    problem = small_problem(seed, balance, **limits)

    def allowed(sites):
        count = np.bincount(sites, minlength=7)
        return (problem.fixed <= count).all() and (count <= problem.capacity).all()

    every = filter(allowed, combinations_with_replacement(range(7), problem.units))
    found = listed(solve(problem, 40))
    assert len(found) == problem.units
    assert allowed(found)
    assert plain_cost(problem, found) == pytest.approx(min(plain_cost(problem, s) for s in every))


@pytest.mark.parametrize("number", [2, 4, 9, 15, 20])
def test_or_library_optima_that_swaps_alone_miss(data_dir, number):
    problem, optimum = orlib_problem(data_dir, number)
    assert problem.cost(solve(problem, 0)) > optimum
    assert problem.cost(solve(problem, usual_restarts(problem))) == optimum


def plan(situation, **settings):
    return sorted(PMedianPlanner(PMedianSettings(**settings)).plan(situation).tolist())


def test_balance_draws_units_toward_heavy_demand():
    situation = make_situation(make_area([0, 4, 14]), [0, 0], {0: 2.0, 4: 2.0, 14: 1.0})
    assert 2 in plan(situation, balance=0)
    assert 2 not in plan(situation, balance=2)


def test_units_beyond_one_for_each_station_go_where_there_is_most_to_do():
    situation = make_situation(make_area([0, 10], capacity=3), [0] * 5, {0: 1.0, 10: 9.0})
    assert plan(situation, balance=0) == [0, 0, 1, 1, 1]


def test_fixed_stations_are_kept_and_an_unknown_one_is_named():
    situation = make_situation(make_area([0, 4, 30]), [0, 0], {0: 1.0, 4: 1.0})
    assert plan(situation) == [0, 1]
    assert 2 in plan(situation, fixed=("S2",))
    assert plan(situation, fixed=("S2", "S2", "S0")) == [2, 2]
    with pytest.raises(InputError, match="no station 'S9'"):
        plan(situation, fixed=("S9",))


def test_matching_leaves_units_where_they_are_and_drives_least():
    situation = make_situation(make_area([0, 5, 10, 15, 20]), [3, 2, 1])
    assert match_units(situation, np.array([1, 0, 1, 0, 1])).tolist() == [4, 2, 0]


def test_matching_gives_the_far_post_to_a_busy_unit():
    situation = make_situation(make_area([0, 1, 20]), [0, 0], busy={1: 600})
    assert match_units(situation, np.array([0, 1, 1])).tolist() == [1, 2]
