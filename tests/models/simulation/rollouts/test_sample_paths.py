from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from sirenflow.models.policy.fleet_mix import FleetMix
from sirenflow.models.simulation.rollouts.sample_paths import sample_paths
from tests.models.situations import NOW, at, make_area, make_situation

AREA = make_area([0, 10])


def sampled(demand, now=NOW, horizon_s=3600, **more):
    futures = sample_paths(
        demand, np.array([600.0, 1800.0]), now, horizon_s, 20_000, seed=1, **more
    )
    used = np.arange(futures.time_s.shape[1]) < futures.calls[:, None]
    return futures.calls, *(column[used] for column in futures[1:])


def test_futures_follow_the_forecast():
    demand = make_situation(AREA, [0], {0: 3.0, 10: 1.0}).demand
    calls, time_s, cell, priority, _, service_s = sampled(demand)
    assert (calls.mean(), calls.var()) == pytest.approx((4, 4), rel=0.03)
    assert stats.kstest(time_s, "uniform", (0, 3600)).pvalue > 0.001
    assert (cell == AREA.cell_at(at(0))).mean() == pytest.approx(0.75, abs=0.01)
    assert np.bincount(priority) / len(priority) == pytest.approx([0, 0.3, 0.7], abs=0.01)
    assert service_s.mean() == pytest.approx(1200, rel=0.01)


def test_the_rate_steps_on_the_hour():
    demand = replace(make_situation(AREA, [0], 2.0).demand, hours_ahead=np.array([1.0, 5.0]))
    calls, time_s, *_ = sampled(demand, now=NOW + 2700)
    assert (time_s < 900).sum() / len(calls) == pytest.approx(0.5, rel=0.05)
    assert (time_s >= 900).sum() / len(calls) == pytest.approx(7.5, rel=0.02)


def test_a_call_has_the_needs_of_one_plan():
    """Priority 1 needs two units. The rest need one, of either of two kinds."""
    per_call = np.array([[1.0, 1.0, 0.0, 1.0], [0.0, 0.25, 0.75, 0.0]])
    mix = FleetMix(rank=np.zeros((4, 1), int), first_responder=np.arange(4) == 3, per_call=per_call)
    _, time_s, _, priority, need, _ = sampled(make_situation(AREA, [0]).demand, mix=mix)
    _, first, units = np.unique(time_s, return_index=True, return_counts=True)
    assert (units == 3 - priority[first]).all()
    assert np.bincount(need[priority == 1]).tolist() == [(units == 2).sum()] * 2
    assert (need[priority == 2] == 2).mean() == pytest.approx(0.75, abs=0.01)
