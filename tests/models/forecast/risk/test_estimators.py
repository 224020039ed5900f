"""Each estimator against an outside answer."""

import numpy as np
import pytest
from scipy.special import expit
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LogisticRegression
from statsmodels.discrete.count_model import ZeroInflatedPoisson

from sirenflow.models.forecast.risk.examples import RiskExamples, sample_rows
from sirenflow.models.forecast.risk.features import FEATURES
from sirenflow.models.forecast.risk.logistic import fit_logistic, log_loss, with_constant
from sirenflow.models.forecast.risk.network import RiskNetwork
from sirenflow.models.forecast.risk.resampling import lifts, resampled
from sirenflow.models.forecast.risk.trees import Trees
from sirenflow.models.forecast.risk.zero_inflated import fit_zero_inflated


@pytest.fixture
def random():
    return np.random.default_rng(0)


def examples_of(hit, random):
    count = len(hit)
    x = random.normal(size=(count, len(FEATURES))).astype(np.float32)
    zeros, ones = np.zeros(count, np.float32), np.ones(count, np.float32)
    return RiskExamples(zeros, np.arange(count), x, zeros, hit.astype(np.float32), ones)


def test_zero_inflated_poisson_matches_statsmodels(random):
    x, z = (with_constant(random.normal(size=(3_000, width))) for width in (2, 1))
    offset, times = random.normal(0, 0.3, 3_000), random.integers(1, 4, 3_000)
    counts = random.poisson(np.exp(offset + x @ [0.3, 0.5, -0.4]))
    counts *= random.random(3_000) > expit(z @ [-0.3, 0.8])
    b, g = fit_zero_inflated(x, z, counts, times, offset, np.zeros(5), tolerance=1e-9)
    counts, x, z, offset = (np.repeat(values, times, 0) for values in (counts, x, z, offset))
    theirs = ZeroInflatedPoisson(counts, x, z, offset=offset)
    fit = theirs.fit(method="bfgs", maxiter=500, gtol=1e-9, disp=False, warn_convergence=False)
    assert np.append(g, b) == pytest.approx(fit.params, abs=1e-5)


def test_logistic_regression_matches_scikit_learn(random):
    x, weight = with_constant(random.normal(size=(2_000, 3))), random.uniform(1, 9, 2_000)
    hit = random.random(2_000) < expit(x @ [-2, 1, 0, -0.5])
    ours, _ = fit_logistic(x, np.zeros(2_000), hit, weight, 2 * np.eye(4))
    theirs = LogisticRegression(C=0.5, fit_intercept=False, tol=1e-10).fit(x, hit, weight)
    assert ours == pytest.approx(theirs.coef_[0], abs=1e-4)


def test_trees_as_arrays_equal_scikit_learns_own_and_a_plain_walk(random):
    x = random.normal(size=(400, 5)).astype(np.float32)
    forest = RandomForestRegressor(7, max_depth=6, random_state=0).fit(x, x[:, 0] * x[:, 1])
    grown = [estimator.tree_ for estimator in forest.estimators_]
    trees = Trees.of(grown, [tree.value[:, 0, 0] / 7 for tree in grown])

    def walk(row, node):
        left, right = trees.children[node]
        if left < 0:
            return trees.value[node]
        return walk(row, left if row[trees.feature[node]] <= trees.threshold[node] else right)

    assert trees.total(x) == pytest.approx(forest.predict(x))
    assert trees.total(x) == pytest.approx([sum(walk(row, r) for r in trees.roots) for row in x])


def test_the_networks_gradient_is_that_of_its_loss(random):
    examples = examples_of(random.random(200) < 0.3, random)
    network = RiskNetwork.fitted(examples, random)
    network.parameters = [p + random.normal(0, 0.1, p.shape) for p in network.parameters]
    for values, gradient in zip(network.parameters, network.gradients(examples), strict=True):
        direction, losses = random.normal(size=values.shape), []
        for step in (1e-7, -2e-7, 1e-7):
            values += step * direction
            losses.append(log_loss(network.logits(examples.x, 0.0), examples.hit, examples.weight))
        slope = (losses[0] - losses[1]) / 2e-7
        assert slope == pytest.approx((gradient * direction).sum(), rel=1e-3)


@pytest.mark.parametrize("how", ["under", "over"])
def test_resampling_balances_the_top_cluster_and_keeps_the_ratio(how, random):
    clusters = [examples_of(np.arange(40_000) < hits, random) for hits in (4_000, 1_000)]
    lifted = lifts(np.array([0.1, 0.025]))
    drawn = [resampled(c, how, lift, random) for c, lift in zip(clusters, lifted, strict=True)]
    shares = [np.average(part.hit, weights=part.weight) for part in drawn]
    assert shares == pytest.approx([0.5, 0.125], rel=0.04)
    assert (drawn[0].weight.sum() < 40_000) == (how == "under")


def test_sampled_rows_keep_every_incident_and_stand_for_the_whole(random):
    rates = random.gamma(0.3, 3, 5_000).astype(np.float32)
    counts = random.poisson(rates / 100)
    samples = [sample_rows(counts, rates, 200, random) for _ in range(200)]
    assert all(counts[rows] @ weight == counts.sum() for rows, weight in samples)
    assert np.mean([weight.sum() for _, weight in samples]) == pytest.approx(5_000, rel=0.02)
