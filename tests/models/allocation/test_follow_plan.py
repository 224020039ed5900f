from dataclasses import replace

import pytest

from sirenflow.models.allocation.follow_plan import FollowPlan
from tests.models.situations import make_area, make_situation

AREA = make_area([0, 10, 20], capacity=2)
DEMAND = {0: 0.001, 10: 0.001, 20: 0.01}


def planned(stations, plan, busy=None, demand=DEMAND, **more):
    situation = make_situation(AREA, stations, demand, busy, **more)
    situation.units.planned[:] = plan
    return situation


def test_a_freed_unit_takes_the_most_useful_empty_post_and_no_station_outside_the_plan():
    assert FollowPlan(1200).place(planned([0, 2], [0, 2], {1: 900}), 0).station == 2
    assert FollowPlan(1200).place(planned([0, 1], [0, 1], {1: 900}), 0).station == 1


def test_a_move_toward_the_plan_says_what_it_saves():
    (move,) = FollowPlan(1200).move_ups(planned([0, 1], [0, 2]))
    assert (move.unit, move.station) == (1, 2)
    assert move.gain_s == pytest.approx(600 * (10 - 1) / 12, rel=0.02)


def test_a_stale_plan_never_moves_a_busy_unit():
    assert FollowPlan(1200).move_ups(planned([0, 1], [0, 2], {1: 900})) == []


def test_a_move_that_is_too_long_or_would_do_harm_is_not_made():
    assert FollowPlan(500).move_ups(planned([0, 1], [0, 2])) == []
    assert FollowPlan(1200).move_ups(planned([0, 2], [0, 1])) == []


def test_a_small_gain_waits_for_a_full_budget():
    situation = planned([0, 0, 1], [0, 0, 2], demand={10: 0.008, 20: 0.01})
    assert FollowPlan(1200).move_ups(replace(situation, moves_left=1.0)) == []
    assert FollowPlan(1200).move_ups(replace(situation, moves_left=30.0)) != []
