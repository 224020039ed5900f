import numpy as np
import pytest

from sirenflow.models.forecast.demand.exponential import OnlineRates, fit_exponential


def test_the_fit_gives_the_published_ovarian_coefficients(data_dir):
    data = np.genfromtxt(data_dir / "survival" / "ovarian.csv", delimiter=",", names=True)
    x = np.column_stack([np.ones(len(data)), data["ecogps"], data["rx"]])
    fit = fit_exponential(x, data["fustat"], data["futime"])
    assert -fit.coefficients == pytest.approx([6.9618376, -0.4331347, 0.5815027], abs=1e-6)
    assert np.sqrt(fit.covariance.diagonal()) == pytest.approx([1.322, 0.587, 0.587], abs=1e-3)
    assert fit.log_likelihood == pytest.approx(-97.19804, abs=1e-4)


def censored_spells(truth, count=20_000):
    random = np.random.default_rng(0)
    x = np.column_stack([np.ones(count), random.normal(size=(count, len(truth) - 1))])
    waits, cut = random.exponential(np.exp(-x @ truth)), random.uniform(0, 3, count)
    return x, (waits < cut).astype(float), np.minimum(waits, cut)


def test_known_rates_are_recovered_from_censored_spells():
    truth = np.array([-1.0, 0.5, -0.3])
    assert fit_exponential(*censored_spells(truth)).coefficients == pytest.approx(truth, abs=0.03)


def test_gradient_steps_arrive_where_the_batch_fit_does():
    x, events, exposure = censored_spells(np.array([-1.0, 0.5, -0.3]), 3_000)
    online = OnlineRates(np.zeros((1, 3)), np.eye(3)[None].copy())
    for row, ended, time in zip(x, events, exposure, strict=True):
        online.step(row, np.array([ended]), time * np.exp(online.coefficients @ row))
    batch = fit_exponential(x, events, exposure)
    assert online.coefficients[0] == pytest.approx(batch.coefficients, abs=0.03)


def test_a_step_never_overshoots_a_wild_count():
    online = OnlineRates(np.zeros((1, 1)), np.full((1, 1, 1), 100.0))
    online.step(np.ones(1), np.array([5_000.0]), np.array([0.01]))
    assert 100 < 0.01 * np.exp(online.coefficients[0, 0]) <= 5_000
