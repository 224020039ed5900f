from dataclasses import replace

import numpy as np
import pytest

from sirenflow.models.allocation.full import DemandPoints, FullPlanner
from sirenflow.models.allocation.full.planner import MOST_REPLANNED
from sirenflow.models.allocation.homes import usual_response
from tests.models.situations import make_area, make_situation, with_units


class Costly:
    def plan(self, situation):
        raise AssertionError("asked")


def planner_for(situation, *proposers):
    points = DemandPoints(situation.area, situation.demand.usual_per_h * 99)
    return FullPlanner(proposers, points)


def test_a_change_of_shift_asks_for_no_proposals_but_a_shift_of_demand_does():
    situation = make_situation(make_area([0, 10, 20]), [1, 1], {0: 0.3, 20: 0.3})
    planner = planner_for(situation, Costly())
    assert sorted(planner.plan(with_units(situation, planned=[1, -1]))) == [0, 2]
    with pytest.raises(AssertionError, match="asked"):
        planner.plan(with_units(situation, planned=[1, 1]))


def test_a_unit_keeps_a_post_that_is_still_wanted():
    situation = make_situation(make_area([0, 10, 20]), [0, 1], {0: 0.3, 20: 0.3})
    plan = planner_for(situation).plan(with_units(situation, planned=[2, 1]))
    assert plan.tolist() == [2, 0]


def test_a_large_fleet_is_replanned_a_part_at_a_time_and_gets_there():
    area = make_area([(3 * (i % 8), 3 * (i // 8)) for i in range(64)])
    situation = make_situation(area, [0] * 60, 10.0)
    planner, measure = planner_for(situation), usual_response(situation)
    plans = [np.zeros(60, np.int64)]
    for hour in range(12):
        later = replace(with_units(situation, planned=plans[-1]), now=situation.now + 3600 * hour)
        plans.append(planner.plan(later))
    assert 0 < (np.diff(plans, axis=0) != 0).sum(1).max() <= MOST_REPLANNED
    afresh = planner.plan(with_units(situation, planned=[-1] * 60, home=[-1] * 60))
    last_s, afresh_s = (measure.seconds(np.bincount(p, minlength=64)) for p in (plans[-1], afresh))
    assert last_s == pytest.approx(afresh_s, rel=0.02)
