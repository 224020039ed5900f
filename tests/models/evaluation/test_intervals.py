import numpy as np
import pytest
from scipy import stats

from sirenflow.models.evaluation.intervals import (
    Change,
    block_days,
    mean_change,
    quantile_change,
    share_change,
)

TRIALS = 1000


def generated_calls(random, days, calls_a_day, carry_over):
    """Skewed responses. Busy days hurt the baseline more, and `carry_over` links day to day."""
    load = random.normal(size=days)
    for day in range(1, days):
        load[day] = carry_over * load[day - 1] + np.sqrt(1 - carry_over**2) * load[day]
    day = np.repeat(np.arange(days), random.poisson(calls_a_day, days))
    baseline = random.gamma(3, 90, len(day)) * np.exp(0.15 * load[day])
    changed = random.gamma(3, 70, len(day)) * np.exp(0.05 * load[day])
    return np.where(random.random(len(day)) < 0.5, baseline, changed), baseline, day


def changes(ours, baseline, block):
    return (
        mean_change(ours, baseline, block),
        quantile_change(ours, baseline, block, 0.9),
        share_change(ours <= 480, baseline <= 480, block),
    )


@pytest.fixture(scope="module")
def truths():
    ours, baseline, _ = generated_calls(np.random.default_rng(1), 200_000, 15, 0)
    p90_s = np.quantile(ours, 0.9) - np.quantile(baseline, 0.9)
    return ours.mean() - baseline.mean(), p90_s, np.mean(ours <= 480) - np.mean(baseline <= 480)


def coverage(truths, days, calls_a_day, carry_over, blocks_of):
    random, covered = np.random.default_rng(2), []
    for _ in range(TRIALS):
        ours, baseline, day = generated_calls(random, days, calls_a_day, carry_over)
        found = zip(changes(ours, baseline, blocks_of(day)), truths, strict=True)
        covered.append([change.low <= truth <= change.high for change, truth in found])
    return np.mean(covered, axis=0)


@pytest.mark.parametrize(
    ("days", "calls_a_day", "carry_over", "least"),
    [
        (14, 130, 0, 0.925),
        (66, 130, 0, 0.925),
        (66, 5, 0, 0.925),
        (14, 130, 0.3, 0.9),
        (66, 130, 0.3, 0.92),
    ],
)
def test_intervals_cover_the_truth_about_95_times_in_100(
    truths, days, calls_a_day, carry_over, least
):
    shares = coverage(truths, days, calls_a_day, carry_over, lambda day: day // block_days(days))
    assert least <= shares.min() and shares.max() <= 0.98


def test_taking_calls_as_independent_would_not(truths):
    assert coverage(truths, 14, 130, 0.3, lambda day: np.arange(len(day)))[0] < 0.8


def test_equal_blocks_give_the_paired_t_interval():
    ours, baseline = np.random.default_rng(3).gamma(3, 90, (2, 9, 40))
    change = mean_change(ours.ravel(), baseline.ravel(), np.repeat(np.arange(9) * 2, 40))
    expected = stats.ttest_rel(ours.mean(1), baseline.mean(1)).confidence_interval()
    assert (change.low, change.high) == pytest.approx(tuple(expected))


def test_nothing_is_claimed_from_equal_runs_or_too_little_data():
    seconds, block = np.arange(300.0), np.arange(300) // 30
    assert changes(seconds, seconds, block) == (Change(0, 0, 0),) * 3
    assert Change(0, 0, 0).sign == Change(-9).sign == 0
    assert mean_change(seconds, seconds + 9, block // 5) == Change(-9)
    assert mean_change(seconds[::11], seconds[::11] + 9, block[::11]) == Change(-9)
