import numpy as np
import pytest

from sirenflow.models.fleet.service_times import HALF_LIFE_CALLS, ServiceTimes, remaining_s


def test_it_recovers_a_known_distribution():
    learned = ServiceTimes.fitted(np.random.default_rng(0).exponential(2000, 20_000), 600)
    assert np.mean(learned.quantiles_s) == pytest.approx(2000, rel=0.04)
    assert np.median(learned.quantiles_s) == pytest.approx(2000 * np.log(2), rel=0.06)
    assert remaining_s(learned.slices.below_s, 1500) == pytest.approx(2000, rel=0.08)  # no memory


def test_learning_one_at_a_time_equals_fitting():
    seconds = np.random.default_rng(1).lognormal(7.5, 0.6, 300)
    learned = ServiceTimes.fitted(seconds[:0], 900)
    for one in seconds:
        learned.learn_one(one)
    assert learned.quantiles_s == pytest.approx(ServiceTimes.fitted(seconds, 900).quantiles_s)


def test_old_calls_fade():
    seconds = np.repeat([1000.0, 3000.0], [30_000, HALF_LIFE_CALLS])
    assert np.mean(ServiceTimes.fitted(seconds, 0).quantiles_s) == pytest.approx(2000, rel=0.01)


def test_with_no_history_it_is_the_prior():
    assert ServiceTimes.fitted(np.empty(0), 1800).quantiles_s == pytest.approx([1800] * 32)
