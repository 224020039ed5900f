"""Weighted logistic regression, fitted by Newton's method and then stepped as each window closes.

    logit P = offset + b₀ + x·b

In every model here the offset is the log of the segment's long-run rate, so a model with nothing to
go on falls back on history.
"""

import numpy as np
from msgspec import Struct
from scipy.special import expit

from ...core.types import Floats, Floats32
from ..demand.exponential import inverse
from .examples import RiskExamples
from .features import FEATURES, HISTORY

_SLIGHT = ("past_window", "past_day", "temperature", "precipitation", "wind", "fog", "holiday")
PRIOR_SD = np.array([3.0] + [0.15 if name in _SLIGHT else 0.5 for name in FEATURES])
_DRIFT = np.diag([0.03**2 / 6] + [0.003**2 / 6] * len(FEATURES))


def history_offset(x: Floats32, usual: Floats32 | float) -> Floats:
    return x[:, HISTORY].astype(np.float64) + usual


def with_constant(x: Floats32 | Floats) -> Floats:
    return np.hstack((np.ones((len(x), 1)), x), dtype=np.float64)


def log_loss(logits: Floats, hit: np.ndarray, weight: Floats32 | Floats) -> float:
    """The weighted sum.

    >>> round(log_loss(np.zeros(2), np.array([True, False]), np.array([1.0, 3.0])), 3)
    2.773
    """
    return float(weight @ (np.logaddexp(0, logits) - hit * logits))


def fit_logistic(
    x: Floats, offset: Floats, hit: np.ndarray, weight: Floats32 | Floats, precision: Floats
) -> tuple[Floats, Floats]:
    """The coefficients under a normal prior around zero, and their covariance."""

    def loss(b: Floats) -> float:
        return log_loss(offset + x @ b, hit, weight) + float(b @ precision @ b) / 2

    b, curvature = np.zeros(x.shape[1]), precision
    least = loss(b)
    for _ in range(100):
        p = expit(offset + x @ b)
        gradient = x.T @ (weight * (hit - p)) - precision @ b
        curvature = (x.T * (weight * p * (1 - p))) @ x + precision
        step = np.linalg.solve(curvature, gradient)
        if step @ gradient < 1e-6:
            break
        while (trial := loss(b + step)) > least * (1 + 1e-9):
            step /= 2
        b, least = b + step, trial
    return b, inverse(curvature)


def best_shift(logits: Floats, examples: RiskExamples) -> float:
    """The constant that is best added to these logits."""
    constant, precision = np.ones((len(logits), 1)), np.eye(1) / 100
    return float(fit_logistic(constant, logits, examples.hit, examples.weight, precision)[0][0])


class Logistic(Struct, tag="logistic"):
    """A logistic regression that can learn online."""

    coefficients: Floats
    covariance: Floats

    @classmethod
    def fitted(cls, examples: RiskExamples, random: np.random.Generator) -> "Logistic":
        x, offset = with_constant(examples.x), history_offset(examples.x, examples.usual)
        precision = np.diag(PRIOR_SD**-2.0)
        return cls(*fit_logistic(x, offset, examples.hit, examples.weight, precision))

    def logits(self, x: Floats32, usual: Floats32 | float) -> Floats:
        effect = x @ self.coefficients[1:].astype(np.float32)
        return history_offset(x, usual) + self.coefficients[0] + effect

    def learn(self, examples: RiskExamples) -> None:
        self.covariance = self.covariance + _DRIFT
        offset = self.logits(examples.x, examples.usual)
        self.step(with_constant(examples.x), offset, examples.hit, examples.weight)

    def step(self, x: Floats, logits: Floats, hit: np.ndarray, weight: Floats32 | Floats) -> None:
        """Bayes' rule, with what was learned so far as the prior."""
        change, covariance = fit_logistic(x, logits, hit, weight, inverse(self.covariance))
        self.coefficients = self.coefficients + change
        self.covariance = (covariance + covariance.T) / 2
