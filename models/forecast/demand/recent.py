"""Covariates for the recent calls of a cell and of its neighbours.

Over about two days, a week and a month, each is

    log((calls + a) / (calls that the rest of the model expected + a))

Mukhopadhyay et al., "An Online Decision-Theoretic Pipeline for Responder Dispatch" (2019), use the
raw counts. Those mostly repeat the cell's level, and explode inside exp().

>>> recent = RecentCalls(np.full((6, 1), 5.0), np.ones((6, 1)), np.zeros(6), np.eye(6))
>>> np.exp(recent.covariates[0])  # five calls in two days, where one was expected
array([2.])
"""

import numpy as np
from msgspec import Struct

from ...core.lazy import lazy
from ...core.types import Floats, Ints
from .cells import around, around_few

NAMES = tuple(f"{whose}_{span}" for whose in ("cell", "near") for span in ("2d", "7d", "30d"))
_ALL_AND_LASTING = np.array([(1.0, name.endswith("30d")) for name in NAMES]).T.copy()
KEPT_PER_H = np.exp(-1 / (24 * np.array([2.0, 7, 30])))[:, None]
_KEPT = np.vstack((KEPT_PER_H, KEPT_PER_H))
_PRIOR_CALLS = np.array([3.0, 5, 8, 10, 15, 25])[:, None]
_PRIOR_MEAN = np.array([0.08, 0.05, 0.15, 0.05, 0.05, 0.15])
_PRIOR_SD = 0.08
_EYE = np.eye(len(NAMES))
_DRIFT_PER_H = 1e-7 * _EYE


class RecentCalls(Struct, dict=True):
    """Each cell's recent calls, and how much they say of its next.

    Fading sums as `[covariate, cell]`, and the coefficients that all cells share.
    """

    calls: Floats
    expected: Floats
    coefficients: Floats
    covariance: Floats

    @classmethod
    def of(cls, calls: Floats, expected: Floats, neighbours: Ints) -> "RecentCalls":
        """From each cell's own sums, faded by `KEPT_PER_H`, as `[span, cell]`."""
        sums = (
            np.vstack([*own, *(around(s, neighbours) for s in own)]) for own in (calls, expected)
        )
        return cls(next(sums), next(sums), _PRIOR_MEAN.copy(), _PRIOR_SD**2 * np.eye(len(NAMES)))

    @lazy
    def covariates(self) -> Floats:
        """An hour's forecast and its lesson both need them."""
        return np.log((self.calls + _PRIOR_CALLS) / (self.expected + _PRIOR_CALLS))

    @lazy
    def factors(self) -> Floats:
        """Two rows: what they do to each cell's rate now, and what the last month alone does."""
        return np.exp((self.coefficients * _ALL_AND_LASTING).dot(self.covariates))

    def step(self, counts: Floats, expected: Floats, total: float) -> None:
        """One gradient step, on where the calls fell. Both arrays add up to `total`."""
        x = self.covariates
        due = x.dot(expected)
        curvature = (x * expected).dot(x.T) - due[:, None].dot(due[None] / total)
        widened = _EYE + self.covariance.dot(curvature)  # so precision grows by the curvature
        covariance = np.linalg.solve(widened, self.covariance)
        step = covariance.dot(x.dot(counts) - due)
        self.coefficients = np.minimum(np.maximum(self.coefficients + step, -0.25), 1.0)
        self.covariance = covariance + _DRIFT_PER_H
        vars(self).pop("factors", None)

    def remember(self, counts: Floats, expected: Floats, neighbours: Ints) -> None:
        vars(self).clear()
        for sums, new, spread in (
            (self.calls, counts, around_few),
            (self.expected, expected, around),
        ):
            sums *= _KEPT
            own, near = sums[:3], sums[3:]
            own += new
            near += spread(new, neighbours)

    def add_cell(self) -> None:
        vars(self).clear()
        self.calls, self.expected = (
            np.pad(s, ((0, 0), (0, 1))) for s in (self.calls, self.expected)
        )
