import numpy as np

from sirenflow.models.proposal.demand import weekly_rates

DAILY = np.tile(5 + 3 * np.sin(np.arange(24) / 24 * 2 * np.pi), 7)


def learned(truth, weeks):
    recorded_h = np.full(168, float(weeks))
    calls = np.random.default_rng(1).poisson(truth * weeks) * 1.0
    return weekly_rates(calls, recorded_h), calls / weeks


def test_a_short_history_does_not_make_days_differ():
    rates, raw = learned(DAILY, 2)
    assert np.abs(rates - DAILY).mean() < 0.5 * np.abs(raw - DAILY).mean()
    assert np.ptp(rates.reshape(7, 24).sum(1)) < 0.5 * np.ptp(raw.reshape(7, 24).sum(1))


def test_a_long_history_shows_a_busy_weekend():
    by_day = learned(DAILY * np.repeat([1, 1, 1, 1, 1, 1.5, 1.5], 24), 26)[0].reshape(7, 24).sum(1)
    assert 1.4 < by_day[5:].mean() / by_day[:5].mean() < 1.55


def test_hours_that_the_record_lacks_are_not_taken_for_quiet():
    recorded_h = np.repeat([4.0, 4, 4, 4, 0, 0, 0], 24)
    assert np.allclose(weekly_rates(5 * recorded_h, recorded_h), 5)
