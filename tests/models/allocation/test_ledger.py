"""The budget on driving and the guard on districts, held to what the units really did."""

import math
from dataclasses import replace

import numpy as np
import pytest

from sirenflow.models.allocation.driving_budget import within_budget
from sirenflow.models.allocation.simple_rules import NoMoveUps, RandomStation
from sirenflow.models.core.records.dispatch import UnitChange
from sirenflow.models.policy.limits import Allowance, Limits
from sirenflow.models.policy.protocols import Placement
from tests.models.dispatch.engines import STATIC, Trial, shift
from tests.models.situations import make_area, make_situation, with_units

TOWN = [(0, 0), (7, 1), (14, 0), (1, 8), (8, 9), (15, 8)]


class Always(NoMoveUps):
    def __init__(self, station):
        self.station = station

    def place(self, situation, unit):
        return Placement(unit, self.station, "Its favourite.")


class Farthest(NoMoveUps):
    def place(self, situation, unit):
        drive_s = situation.tables.relocate_s[:, situation.units.place[unit]]
        return Placement(unit, int(drive_s.argmax()), "The scenic route.")


def played(policy, hospitals_km=(), calls=400):
    random, area = np.random.default_rng(0), make_area(TOWN, hospitals_km=hospitals_km)
    trial = Trial([shift(f"U{i}", f"S{i}") for i in range(6)], area, policy)
    for k, time in enumerate(random.exponential(1200, calls).cumsum()):
        trial.call(time, f"c{k}", random.uniform(0, (15, 9)), 1, random.uniform(600, 2400))
    trial.finish(time)
    return trial, sum(row.driven_km for row in trial.of(UnitChange))


@pytest.mark.parametrize("hospitals_km", [(), [(7, 4)]])
@pytest.mark.parametrize("allocator", [RandomStation(), Farthest()])
def test_a_wasteful_policy_is_held_to_its_share_over_fixed_homes(allocator, hospitals_km):
    homes_km = played(STATIC, hospitals_km)[1]
    wasteful = replace(STATIC, allocator=allocator)
    trial, km = played(replace(wasteful, limits=Limits(extra_driving=0.1)), hospitals_km)
    assert trial.context.state.ledger.twins_km == pytest.approx(homes_km, rel=0.03)
    assert 1.0 < km / homes_km < 1.13
    assert played(wasteful, hospitals_km)[1] > km


def test_going_home_spends_nothing():
    trial, km = played(replace(STATIC, limits=Limits(extra_driving=0.0)), calls=100)
    assert trial.context.state.ledger.twins_km == pytest.approx(km, rel=0.02)


def test_a_district_that_loses_its_cover_gains_weight():
    limits = Limits(district_loss_s=30.0)
    trial, _ = played(replace(STATIC, allocator=Always(0), limits=limits), calls=60)
    weight = trial.context.state.ledger.allowance(limits, live=False).district_weight
    assert weight[0] == 1
    assert weight[5] > 5
    trial, _ = played(replace(STATIC, limits=limits), calls=60)
    assert trial.context.state.ledger.allowance(limits, live=False).district_weight is None


def test_only_a_live_service_opens_with_credit():
    ledger, limits = played(STATIC, calls=1)[0].context.state.ledger, Limits(0.4)
    assert ledger.allowance(limits, live=False).driving_km == 0
    assert ledger.allowance(limits, live=True).driving_km > 30


def test_a_unit_stops_as_near_to_its_goal_as_the_budget_reaches():
    situation = with_units(make_situation(make_area([0, 5, 10, 20]), [0]))

    def station(left_km):
        short = replace(situation, allowance=Allowance(left_km, 0.1))
        return within_budget(short, Placement(0, 3, "Far.")).station

    assert [station(left_km) for left_km in (-4, 6, 19, 21)] == [0, 1, 2, 3]


def test_a_shift_that_begins_at_another_station_is_not_charged_for_the_jump():
    shifts = [shift("U", f"S{2 * (k % 2)}", 2_000 * k, 2_000 * k + 1_000) for k in range(4)]
    trial = Trial(shifts, make_area(TOWN), replace(STATIC, limits=Limits(extra_driving=0.4)))
    trial.call(6_500, "c", (14, 0), 1, 60)
    assert {row.lon for row in trial.of(UnitChange) if row.driven_km == 0} >= {
        trial.context.area.stations[s].lon for s in (0, 2)
    }
    assert trial.context.state.ledger.left_km == pytest.approx(0, abs=0.1)


def test_savings_outlast_a_handover():
    shifts = [shift(f"U{i}", f"S{i % 6}", 0, 1_000 if i else math.inf) for i in range(12)]
    trial = Trial(shifts, make_area(TOWN), replace(STATIC, limits=Limits(extra_driving=0.4)))
    trial.call(10, "c1", (0, 0), 1, 60)
    ledger = trial.context.state.ledger
    ledger.left_km = 300.0
    trial.call(2_000, "c2", (0, 0), 1, 60)
    assert len(ledger.pairs) == 1
    assert ledger.left_km == pytest.approx(300)
