"""Exponential survival regression with censoring, fitted in a batch and updated online.

A spell of length t with covariates x has the rate exp(x·b). It ends in d events, and d is 0 if it
was censored, so

    log L = Σ d x·b − t exp(x·b)

which is a Poisson regression on exposure. Spells with the same covariates can be added up, so a
row may as well be an hour of a whole cluster. The papers' coefficients, on log time, are −b.

Mukhopadhyay et al., "An Online Decision-Theoretic Pipeline for Responder Dispatch" (2019), use
completed gaps only and a fixed step size. We count censored time, and scale each gradient step by
the coefficients' covariance, so that there is no step size to tune.
"""

from typing import NamedTuple

import numpy as np
from msgspec import Struct

from ...core.types import Floats


class Fit(NamedTuple):
    """A fitted regression, with the covariance of its coefficients."""

    coefficients: Floats
    covariance: Floats
    log_likelihood: float


def inverse(matrix: Floats) -> Floats:
    return np.asarray(np.linalg.inv(matrix), np.float64)


def fit_exponential(
    x: Floats, events: Floats, exposure: Floats, precision: Floats | None = None
) -> Fit:
    """Newton's method. `precision` is that of a normal prior around zero, as a matrix.

    >>> fit = fit_exponential(np.ones((3, 1)), np.array([1.0, 1, 0]), np.array([2.0, 3, 5]))
    >>> round(float(np.exp(fit.coefficients[0])), 6)
    0.2
    """
    precision = np.zeros((x.shape[1],) * 2) if precision is None else precision

    def objective(b: Floats) -> tuple[float, Floats]:
        log_rate = np.minimum(x @ b, 200.0)
        mean = exposure * np.exp(log_rate)
        return float(events @ log_rate - mean.sum() - b @ precision @ b / 2), mean

    b, curvature = np.zeros(x.shape[1]), precision
    best, mean = objective(b)
    for _ in range(200):
        gradient = x.T @ (events - mean) - precision @ b
        curvature = (x.T * mean) @ x + precision
        step = np.linalg.solve(curvature, gradient)
        if step @ gradient < 1e-10:
            break
        while (trial := objective(b + step))[0] < best - 1e-9 * abs(best):
            step /= 2
        b, (best, mean) = b + step, trial
    return Fit(b, inverse(curvature), best + float(b @ precision @ b) / 2)


class OnlineRates(Struct):
    """Exponential regressions on the same covariates, a row for each, that learn and may drift."""

    coefficients: Floats
    covariance: Floats

    def step(self, x: Floats, events: Floats, expected: Floats) -> Floats:
        """One gradient step for each row. Returns the factor by which its rate at `x` changed.

        The step's length is that of a gamma posterior, which cannot overshoot.
        """
        direction = self.covariance @ x
        variance = direction @ x + 1e-12
        factor = (1 + variance * events) / (1 + variance * expected)
        self.coefficients += direction * (np.log(factor) / variance)[:, None]
        information = expected * factor
        shrink = direction * np.sqrt(information / (1 + variance * information))[:, None]
        self.covariance -= shrink[:, :, None] * shrink[:, None, :]
        return factor

    def drift(self, variance: Floats) -> None:
        """Let each coefficient wander by this variance."""
        rows, width = self.coefficients.shape
        self.covariance.reshape(rows, -1)[:, :: width + 1] += variance
