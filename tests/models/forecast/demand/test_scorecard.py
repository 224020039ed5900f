import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import log_loss

from sirenflow.models.forecast.demand.scorecard import Scorecard

RANDOM = np.random.default_rng(0)
RATES = RANDOM.gamma(0.5, 0.2, 200) * RANDOM.uniform(0.5, 1.5, (300, 200)) + 1e-4
COUNTS = RANDOM.poisson(RATES)


def scored(rates):
    card = Scorecard(rates.shape[1])
    for expected, counts in zip(rates, COUNTS, strict=True):
        card.add(expected, np.repeat(np.arange(len(counts)), counts))
    return card.scores()


def test_the_figures_equal_those_of_scipy_and_scikit_learn():
    scores, marginals = scored(RATES), (RATES.sum(0), COUNTS.sum(0))
    likelihood = stats.poisson.logpmf(COUNTS, RATES).sum() / COUNTS.sum()
    assert scores.log_likelihood == pytest.approx(likelihood)
    assert scores.log_loss == pytest.approx(log_loss(COUNTS.ravel() > 0, -np.expm1(-RATES.ravel())))
    assert scores.pearson == pytest.approx(stats.pearsonr(*marginals).statistic)
    assert scores.spearman == pytest.approx(stats.spearmanr(*marginals).statistic)
    top = np.take_along_axis(COUNTS, RATES.argsort(1)[:, -20:], 1)
    assert scores.top_tenth == pytest.approx(top.sum() / COUNTS.sum())


def test_f1_comes_near_the_best_threshold_in_hindsight():
    hit = COUNTS > 0
    best = max(
        2 * hit[t < RATES].sum() / ((t < RATES).sum() + hit.sum()) for t in np.arange(0, 1, 0.01)
    )
    assert best - 0.02 < scored(RATES).f1 <= best + 0.002


def test_calibration_tells_true_chances_from_inflated_ones():
    assert scored(RATES).calibration_error < 0.05 and scored(2 * RATES).calibration_error > 0.5


def test_a_constant_forecast_earns_nothing_from_ties():
    scores = scored(np.full(RATES.shape, 0.1))
    assert scores.top_tenth == pytest.approx(0.1) and scores.pearson is scores.spearman is None
