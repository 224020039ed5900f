from dataclasses import replace

import numpy as np
import pytest

from sirenflow.models.allocation.demand_points import DemandPoints
from sirenflow.models.allocation.full import FullAllocator, FullPlanner
from sirenflow.models.allocation.homes import usual_response
from sirenflow.models.allocation.lookahead_kernels import DEPTH, NOBODY_S, rank_units, savings_s
from sirenflow.models.allocation.settings import AllocationSettings
from tests.models.situations import make_area, make_situation


def allocator_for(situation, **settings):
    points = DemandPoints(situation.area, situation.demand.usual_per_h * 1000)
    return FullAllocator(AllocationSettings(**settings), points)


@pytest.mark.parametrize("units", [1, 4, 9])
def test_the_compiled_outlook_equals_plain_geometry(units):
    random = np.random.default_rng(units)
    places = random.uniform(0, 900, (25, 2))  # 20 demand points, then 5 stations
    apart_s = np.linalg.norm(places[:, None] - places, axis=2).astype(np.float32)
    ahead_s, relief = np.array([200.0, 900.0]), np.array([0.1, 0.4])
    gap_s = random.uniform(100, 500, 20).astype(np.float32)
    reach_s = np.ascontiguousarray(apart_s[:, :20])
    tables = (
        reach_s[::-1].copy(),
        np.arange(25)[::-1].copy(),
        apart_s,
        2 * apart_s[20:],
        20,
        ahead_s,
        gap_s,
        relief,
    )
    place, station = random.integers(25, size=units), random.integers(-1, 5, size=units)
    there = random.uniform(0.1, 1, (2, units))
    weight, worth = random.random(20).astype(np.float32), np.array([0.6, 0.3])

    def drives_s(origin, station, j):
        start, goal = places[origin], places[20 + station if station >= 0 else origin]
        share = min(ahead_s[j] / max(2 * np.linalg.norm(goal - start), 1e-9), 1)
        whole_s = np.linalg.norm(places[:20] - (start + share * (goal - start)), axis=1)
        return np.minimum(whole_s, gap_s + (1 - relief[j]) * (whole_s - gap_s))

    def twin(mover, to):
        total = 0.0
        for j in range(len(ahead_s)):
            all_s = [drives_s(*unit, j) for unit in zip(place, station, strict=True)]
            for c, own_s in enumerate(drives_s(place[mover], to, j)):
                others = [(all_s[u][c], there[j, u] * (u != mover)) for u in range(units)]
                ranked, left = sorted(others + [(NOBODY_S, 1.0)] * DEPTH)[:DEPTH], weight[c]
                for k, (seconds, free) in enumerate(ranked):
                    answers = left * (1.0 if k == DEPTH - 1 else free)
                    total += worth[j] * answers * max(seconds - own_s, 0)
                    left -= answers
        return total

    movers, goals = np.repeat(np.arange(units), 5), np.tile(np.arange(5), units)
    ranked = rank_units(*tables, place, station, there)
    found = savings_s(*tables, ranked, weight, worth, movers, place[movers], goals)
    expected = [twin(*pair) for pair in zip(movers, goals, strict=True)]
    assert found == pytest.approx(expected, rel=2e-3, abs=0.5)


@pytest.fixture
def uncovered_town():
    """Two towns 12 km apart, with all three units in the first."""
    return make_situation(make_area([0, 12]), [0, 0, 0], {0: 0.5, 2: 0.2, 12: 0.5})


def test_a_freed_unit_goes_to_the_gap(uncovered_town):
    assert allocator_for(uncovered_town).place(uncovered_town, 0).station == 1


def test_a_lone_unit_at_the_best_station_claims_no_gain():
    situation = make_situation(make_area([0, 12]), [0], {0: 0.5, 12: 0.1})
    placement = allocator_for(situation).place(situation, 0)
    assert (placement.station, placement.gain_s) == (0, 0)
    assert "save" not in placement.reason


def test_a_gap_draws_one_move_up_that_says_what_it_gains(uncovered_town):
    (move,) = allocator_for(uncovered_town).move_ups(uncovered_town)
    assert move.station == 1
    assert f"{move.gain_s:.0f} s" in move.reason


def test_no_move_is_longer_than_allowed(uncovered_town):
    assert allocator_for(uncovered_town, longest_move_s=600).move_ups(uncovered_town) == []


def test_a_covered_area_is_left_alone():
    situation = make_situation(make_area([0, 12]), [0, 1], {0: 0.5, 2: 0.1, 12: 0.5})
    assert allocator_for(situation).move_ups(situation) == []


def test_a_move_is_worth_less_where_a_unit_is_about_to_clear():
    def gain_s(free_in_s):
        area = make_area([0, 12])
        situation = make_situation(area, [0, 0, 0, 1], {0: 0.5, 12: 0.5}, {3: free_in_s})
        return allocator_for(situation).move_ups(situation)[0].gain_s

    assert gain_s(60) < 0.8 * gain_s(20_000)


def test_a_large_fleet_finds_its_gap_through_the_shortlist():
    area = make_area([(3 * (i % 7), 3 * (i // 7)) for i in range(49)])
    far_from_the_corner = [i for i in range(49) if i % 7 + i // 7 < 9]
    situation = make_situation(area, far_from_the_corner, {(18, 18): 3.0, (4, 4): 3.0})
    (move,) = allocator_for(situation).move_ups(situation)
    assert move.station == 48


def test_a_very_large_fleet_decides_locally_as_it_would_on_the_whole(monkeypatch):
    area = make_area([(4 * (i % 12), 4 * (i // 12)) for i in range(144)])
    outside_the_corner = [i for i in range(144) if i % 12 > 2 or i // 12 > 2]
    situation = make_situation(area, outside_the_corner, 40.0)
    situation = replace(situation, units=replace(situation.units, home=np.arange(135)))
    allocator = allocator_for(situation)

    (local,) = allocator.move_ups(situation)
    monkeypatch.setattr("sirenflow.models.allocation.locality.LARGE_FLEET", 1_000)
    (whole,) = allocator.move_ups(situation)
    assert local[:2] == whole[:2]
    assert local.gain_s == pytest.approx(whole.gain_s, rel=0.05)


def test_the_plan_settles_a_near_tie():
    situation = make_situation(make_area([0, 10, 5]), [2], {0: 1.0, 10: 1.0, 5: 0.0})
    situation.area.capacity[2] = 0
    for planned in (0, 1):
        units = replace(situation.units, planned=np.array([planned]))
        assert allocator_for(situation).place(replace(situation, units=units), 0).station == planned


def test_a_poor_proposal_does_not_spoil_the_plan():
    class AllInOnePlace:
        def plan(self, situation):
            return np.zeros(len(situation.units), np.int64)

    situation = make_situation(make_area([0, 6, 12, 18]), [0, 0, 0], 1.0)
    points = DemandPoints(situation.area, situation.demand.usual_per_h)
    alone, advised = (
        usual_response(situation).seconds(np.bincount(planner.plan(situation), minlength=4))
        for planner in (FullPlanner([], points), FullPlanner([AllInOnePlace()], points))
    )
    assert advised <= alone < usual_response(situation).seconds(np.array([3, 0, 0, 0]))
