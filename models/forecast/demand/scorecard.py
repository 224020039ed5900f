"""Scores forecasts window by window, in bounded memory. A place is a cell or a road segment.

A forecast is an expected count μ for each place, and so the chance 1 − exp(−μ) of any incident.
"""

import math

import numpy as np
from msgspec import Struct
from scipy.special import gammaln
from scipy.stats import rankdata

from ...core.types import Floats, Ints

_BINS_PER_E, _LOWEST_LOG = 16, -24.0
_BINS = int(-_LOWEST_LOG * _BINS_PER_E) + 1
_GROUPS = 10


class Scores(Struct, frozen=True):
    """A forecast's figures of merit.

    None where a figure is undefined, as is a correlation with a constant.

    `log_likelihood` is Poisson, per incident. `log_loss` is per place and window. `calibration`
    has the predicted and the actual number of places hit, in groups from low risk to high that each
    hold about a tenth of the prediction. `calibration_error` is their differences over the actual.
    """

    incidents: int
    predicted: float
    log_likelihood: float | None
    log_loss: float | None
    calibration: list[tuple[float, float]]
    calibration_error: float | None
    precision: float | None
    recall: float | None
    f1: float | None
    pearson: float | None
    spearman: float | None
    top_tenth: float | None


class Scorecard:
    """A running score of one model's forecasts.

    A place is flagged if its chance is over the threshold with the best F1 in earlier windows.

    >>> card = Scorecard(10)
    >>> for _ in range(3):
    ...     card.add(np.array([0.7] + [0.01] * 9), np.array([0]))
    >>> scores = card.scores()
    >>> scores.top_tenth, scores.precision, round(scores.recall, 2)
    (1.0, 1.0, 0.67)
    """

    def __init__(self, places: int) -> None:
        self._predicted, self._actual = np.zeros((2, places))
        self._rows, self._hits, self._chances = np.zeros((3, _BINS))
        self._log_likelihood = self._log_loss = self._on_top = 0.0
        self._flagged = self._caught = 0.0

    def add(self, expected: Floats, incident_places: Ints) -> None:
        hit, counts = np.unique(incident_places, return_counts=True)
        chance = -np.expm1(-expected)
        self._predicted += expected
        self._actual[hit] += counts
        constant = gammaln(counts + 1).sum()
        self._log_likelihood += counts @ np.log(expected[hit]) - expected.sum() - constant
        self._log_loss += expected.sum() - expected[hit].sum() - np.log(chance[hit]).sum()
        self._on_top += float(counts @ _in_top_tenth(expected, hit))

        bins = ((np.log(chance) - _LOWEST_LOG).clip(0) * _BINS_PER_E).astype(np.int64)
        rows, hits = np.bincount(bins, minlength=_BINS), np.bincount(bins[hit], minlength=_BINS)
        flagged = slice(self._threshold(), None)
        self._flagged += rows[flagged].sum()
        self._caught += hits[flagged].sum()
        self._rows += rows
        self._hits += hits
        self._chances += np.bincount(bins, chance, _BINS)

    def scores(self) -> Scores:
        incidents, hits = self._actual.sum(), self._hits.sum()
        middle = (self._chances.cumsum() - self._chances / 2) / (self._chances.sum() + 1e-12)
        group = np.minimum(middle * _GROUPS, _GROUPS - 1).astype(np.int64)
        due, seen = np.bincount(group, self._chances), np.bincount(group, self._hits)
        return Scores(
            int(incidents),
            float(self._predicted.sum()),
            _ratio(self._log_likelihood, incidents),
            _ratio(self._log_loss, self._rows.sum()),
            [(a, b) for a, b in zip(due.tolist(), seen.tolist(), strict=True) if a or b],
            _ratio(np.abs(due - seen).sum(), hits),
            _ratio(self._caught, self._flagged),
            _ratio(self._caught, hits),
            _ratio(2 * self._caught, self._flagged + hits),
            _correlation(self._predicted, self._actual),
            _correlation(rankdata(self._predicted), rankdata(self._actual)),
            _ratio(self._on_top, incidents),
        )

    def _threshold(self) -> int:
        if not self._hits.any():
            return _BINS
        caught, flagged = self._hits[::-1].cumsum()[::-1], self._rows[::-1].cumsum()[::-1]
        return _BINS - 1 - int((caught / (flagged + caught[0]))[::-1].argmax())


def _in_top_tenth(expected: Floats, places: Ints) -> Floats:
    """1 or 0 for each of `places`. Those tied at the edge share the places that are left."""
    tenth = math.ceil(len(expected) / 10)
    edge = np.sort(expected)[-tenth]
    tied_share = (tenth - (expected > edge).sum()) / (expected == edge).sum()
    return (expected[places] > edge) + (expected[places] == edge) * tied_share


def _ratio(top: float, bottom: float) -> float | None:
    return float(top / bottom) if bottom else None


def _correlation(a: Floats, b: Floats) -> float | None:
    return float(np.corrcoef(a, b)[0, 1]) if np.ptp(a) and np.ptp(b) else None
