from dataclasses import replace

import numpy as np
import pytest

from sirenflow.models.core.records.dispatch import Decision, Response
from sirenflow.models.dispatch.search_triage import SearchedTriage
from sirenflow.models.dispatch.settings import DispatchSettings
from sirenflow.models.policy.objective import Objective
from sirenflow.models.policy.triage import Diversion, WaitingCall
from sirenflow.models.simulation.rollouts.queue import Openings, QueueRules, opening_costs
from sirenflow.models.simulation.rollouts.sample_paths import SamplePaths
from sirenflow.models.simulation.rollouts.state import fleet_of, rollout_tables
from tests.models.dispatch.engines import STATIC, Trial, shift
from tests.models.dispatch.test_search import call_at
from tests.models.situations import NOW, make_area, make_situation

AREA = make_area([0, 10, 20])
WEIGHTS = Objective.mean((1.25, 1.0))


def triage(**settings):
    return SearchedTriage(DispatchSettings(**settings), WEIGHTS)


def waiting(situation, id, km, priority, waited_s=0.0, hold_left_s=0.0):
    call, eta_s = call_at(situation, km, priority=priority, id=id)
    return WaitingCall(call, waited_s, hold_left_s, eta_s)


@pytest.mark.parametrize("seed", range(8))
def test_the_rollout_serves_a_queue_as_the_dispatch_engine_does(seed):
    """With no passing and no holding, on calls of three priorities that overload two units."""
    random, calls = np.random.default_rng(seed), 20
    time_s = np.append(0.0, random.exponential(500, calls - 1).cumsum())
    cell, priority = random.integers(AREA.cells, size=calls), random.integers(1, 4, calls)
    service_s = random.uniform(100, 1500, calls)
    trial = Trial([shift("U01", "S0"), shift("U02", "S2")], AREA)
    situation = trial.context.situation()[0]
    for k in range(calls):
        km = (np.array(AREA.grid.to_metres(AREA.place_lat, AREA.place_lon)).T[cell[k]] - 500) / 1000
        trial.call(time_s[k], f"c{k}", km, int(priority[k]), service_s[k])
    trial.finish(time_s[-1])

    futures = SamplePaths(
        np.array([calls]), *(c[None] for c in (time_s, cell, priority, 0 * cell, service_s))
    )
    first, fleet = trial.of(Decision)[0], fleet_of(situation)
    opening = Openings(*map(np.array, ([0], [int(first.unit_id == "U02")], [first.eta_s])))
    strict = QueueRules(np.zeros(1), np.zeros(1), 0.0, 0.0, 0.0, False)
    weights = Objective.mean((100.0, 10.0, 1.0))
    tables = rollout_tables(situation)
    cost = opening_costs(tables, fleet, fleet.free_at[None], futures, strict, weights, opening)
    weight = {f"c{k}": 10.0 ** (3 - p) for k, p in enumerate(priority)}
    expected = sum(weight[row.incident_id] * row.response_s for row in trial.of(Response))
    assert cost[0, 0] == pytest.approx(expected, rel=1e-3)


def test_a_near_call_passes_a_far_one_only_within_the_limit():
    situation = make_situation(AREA, [0, 2], 2.0, {1: 600})
    queue = [waiting(situation, "far", 20, 1, waited_s=700), waiting(situation, "near", 1, 1)]
    turn = triage().next_call(situation, queue)
    assert turn.call == 1
    assert "ahead of call far, which has waited longer and is 20:00" in turn.reason
    assert triage(pass_within_s=600).next_call(situation, queue).call == 0


def test_the_last_unit_is_kept_only_if_urgent_calls_are_likely():
    def turn(calls_per_h):
        situation = make_situation(
            AREA, [1] * 6, {10: calls_per_h}, dict.fromkeys(range(1, 6), 3000)
        )
        urgent = replace(situation.demand, priority_share=np.tile([0.9, 0.1], (AREA.cells, 1)))
        situation = replace(situation, demand=urgent)
        queue = [waiting(situation, "fall", 10, 2, hold_left_s=1200)]
        return triage(max_hold_s=(0, 1200)).next_call(situation, queue)

    assert turn(2.0).call is None
    assert "kept for more urgent calls" in turn(2.0).reason
    assert turn(0.05).call == 0


def test_a_call_is_held_for_a_unit_that_is_about_to_clear_beside_it():
    situation = make_situation(AREA, [0] * 5 + [2], 0.1, {5: 120})
    searched = triage(max_hold_s=(0, 1200))
    turn = searched.next_call(situation, [waiting(situation, "far", 20, 2, hold_left_s=1200)])
    assert turn.call is None
    assert "about to clear" in turn.reason
    near = [waiting(situation, "near", 1, 2, hold_left_s=1200)]
    assert searched.next_call(situation, near).call == 0


def test_a_unit_is_diverted_only_if_the_call_that_loses_it_does_not_lose_more():
    def verdict(lesser_km):
        situation = make_situation(AREA, [0, 2], 0.1, {0: 3000})
        lesser = waiting(situation, "lesser", lesser_km, 2)
        offer = Diversion(0, 300.0, 60.0 * lesser_km, lesser)
        return triage().divert(situation, [waiting(situation, "urgent", 5, 1)], offer)

    assert "should save" in verdict(15)
    assert verdict(0.5) is None


def test_no_call_is_held_beyond_its_limit_or_passed_by_a_much_later_one():
    settings = {"max_hold_s": (0, 600), "pass_within_s": 900}
    policy = replace(STATIC, triage=triage(**settings))
    trial = Trial([shift("U01", "S0"), shift("U02", "S2")], AREA, policy, **settings)
    random, calls = np.random.default_rng(1), {}
    for k, time in enumerate(random.exponential(700, 80).cumsum()):
        calls[f"c{k}"] = time, int(random.integers(1, 3))
        trial.call(time, f"c{k}", random.uniform(0, 20), calls[f"c{k}"][1], 600)
    trial.finish(time)
    rows = trial.of(Response)
    sent = {row.incident_id: row.dispatched_at - NOW for row in rows}
    assert sent.keys() == calls.keys()
    passed = [
        later - time
        for id, (time, priority) in calls.items()
        for other, (later, theirs) in calls.items()
        if priority == theirs and later > time and sent[other] < sent[id]
    ]
    assert 0 < max(passed) <= 900 + 600
    for id, (time, priority) in calls.items():
        due = NOW + time + 600 * (priority > 1) + 1
        busy = sum(row.dispatched_at <= due <= row.cleared_at for row in rows)
        assert NOW + sent[id] <= due or busy == 2
