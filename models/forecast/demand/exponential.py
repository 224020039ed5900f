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

from typing import Any, NamedTuple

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
        """One gradient step for each row. Returns the factor by which its rate at `x` changed."""
        direction = self.covariance @ x
        factor, length, shrink = _gamma_step(direction.dot(x), events, expected)
        self.coefficients += direction * length[:, None]
        direction *= shrink[:, None]
        self.covariance -= direction[:, :, None] * direction[:, None, :]
        return factor

    def step_one(self, x: Floats, events: float, expected: float) -> float:
        """`step` where there is one row, at half the cost."""
        covariance = self.covariance[0]
        direction = covariance.dot(x)
        factor, length, shrink = _gamma_step(float(direction.dot(x)), events, expected)
        self.coefficients[0] += direction * length
        direction *= shrink
        covariance -= direction[:, None].dot(direction[None])
        return factor

    def drift(self, covariance: Floats) -> None:
        """Let each row's coefficients wander, with this covariance."""
        self.covariance += covariance


def _gamma_step(variance: Any, events: Any, expected: Any) -> tuple[Any, Any, Any]:
    """A rate's factor, the step's length, and the root of what the covariance loses along it.

    They are those of a gamma posterior, which cannot overshoot. It takes numbers or arrays.
    """
    certainty = 1.0 / (variance + 1e-12)
    factor = (certainty + events) / (certainty + expected)
    information = expected * factor
    shrink = (certainty * information / (certainty + information)) ** 0.5
    return factor, np.log(factor) * certainty, shrink
