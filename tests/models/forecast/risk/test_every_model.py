"""The checks that every segment model passes. A new one is found by its setting."""

from functools import cache
from typing import get_args

import numpy as np
import pytest

from sirenflow.models.core.machine import pack
from sirenflow.models.forecast.risk import trees
from sirenflow.models.forecast.risk_settings import Method
from tests.models.forecast.risk.highways import Highways

pytestmark = pytest.mark.parametrize("model", get_args(Method))
PAST = 240


@pytest.fixture(autouse=True)
def few_trees(monkeypatch):
    monkeypatch.setattr(trees, "_TREES", 20)
    monkeypatch.setattr(trees, "_ROWS_PER_TREE", 3_000)


@cache
def past():
    return Highways(100, 5).past(PAST)


def predictions(roads, updater, windows, scale=1.0):
    """The predicted and the true chances, as `[window, segment]`."""
    predicted, truth = [], []
    for window in windows:
        rates = roads.rates(window) * scale
        roads.serve(updater, window, roads.draw(rates))
        predicted.append(updater.probability)
        truth.append(-np.expm1(-rates))
    return np.array(predicted), np.array(truth)


def divergence(predicted, truth):
    return (truth * np.log(truth / predicted) - truth + predicted).sum()


@pytest.mark.parametrize(("resampling", "clusters"), [("none", 1), ("under", 2), ("over", 2)])
def test_it_gives_true_chances_and_beats_history(model, resampling, clusters):
    roads, day = Highways(100, 5), range(PAST, PAST + 6)
    updater = roads.updater(past(), model=model, resampling=resampling, clusters=clusters)
    assert len(updater.state.model.estimators) == clusters
    predicted, truth = predictions(roads, updater, day)
    history, _ = predictions(roads, roads.updater(past(), model="history"), day)
    assert predicted.sum() == pytest.approx(truth.sum(), rel=0.2)
    assert divergence(predicted, truth) < divergence(history, truth)


def test_its_calibration_follows_a_fall(model):
    roads = Highways(100, 5)
    updater = roads.updater(past(), model=model, refit_days=99.0)
    predicted, truth = predictions(roads, updater, range(PAST, PAST + 120), scale=0.25)
    assert predicted[-30:].sum() == pytest.approx(truth[-30:].sum(), rel=0.3)


def test_it_starts_with_no_history(model):
    roads = Highways(100, 5)
    updater = roads.updater(roads.past(0), model=model)
    predicted, truth = predictions(roads, updater, range(60))
    assert ((predicted > 0) & (predicted < 1)).all()
    assert np.corrcoef(predicted[-6:].sum(0), truth[-6:].sum(0))[0, 1] > 0.7
    assert predicted[-12:].sum() == pytest.approx(truth[-12:].sum(), rel=0.3)


def test_a_restored_updater_goes_on_identically(model):
    roads = Highways(100, 5)
    first, second = (roads.updater(p, model=model, refit_days=1.0) for p in (past(), roads.past(0)))
    predictions(roads, first, range(PAST, PAST + 3))
    second.restore(first.snapshot())
    for window in range(PAST + 3, PAST + 8):
        incidents = roads.draw(roads.rates(window))
        ours, theirs = (roads.serve(updater, window, incidents) for updater in (first, second))
        assert pack(ours) == pack(theirs)
