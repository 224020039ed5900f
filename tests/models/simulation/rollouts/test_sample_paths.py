from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from sirenflow.models.core.geo import distance_m
from sirenflow.models.simulation.rollouts.fleet_rules import drive_s, rollout_tables
from sirenflow.models.simulation.rollouts.sample_paths import sample_paths
from tests.models.situations import NOW, at, make_area, make_situation

AREA = make_area([0, 10])


def sampled(demand, now=NOW, horizon_s=3600):
    futures = sample_paths(demand, np.array([600.0, 1800.0]), now, horizon_s, 20_000, seed=1)
    used = np.arange(futures.time_s.shape[1]) < futures.calls[:, None]
    return futures.calls, *(column[used] for column in futures[1:])


def test_futures_follow_the_forecast():
    demand = make_situation(AREA, [0], {0: 3.0, 10: 1.0}).demand
    calls, time_s, cell, priority, service_s = sampled(demand)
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


@pytest.mark.parametrize("driven_km", [0, 2.5, 7, 10, 30])
def test_a_unit_on_its_way_is_timed_from_where_it_is(driven_km):
    tables, cell = rollout_tables(make_situation(AREA, [0])), AREA.cell_at(at(3, 2))
    seconds = drive_s(*tables[:3], AREA.station_places[0], 1, driven_km * 60.0, cell)
    assert seconds == pytest.approx(distance_m(*at(min(driven_km, 10)), *at(3, 2)) * 0.06, abs=0.5)
