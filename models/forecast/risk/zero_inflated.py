"""Zero-inflated Poisson regression (Lambert, 1992).

A segment is safe with the chance π, and otherwise has Poisson incidents at the rate λ:

    logit π = z·g,   log λ = offset + x·b,   P(any incident) = (1 − π)(1 − exp(−λ))

>>> counts = np.array([0.0] * 500 + [0.0, 1, 2, 3, 4, 5, 6] * 100)
>>> one, flat = np.ones((len(counts), 1)), np.zeros(len(counts))
>>> b, g = fit_zero_inflated(one, one, counts, flat + 1, flat, np.zeros(2), 1e-9)
>>> ((1 - expit(g)) * np.exp(b)).round(3)  # the mean is kept
array([1.75])
"""

import numpy as np
from msgspec import Struct
from scipy.special import expit, logit

from ...core.types import Floats, Floats32
from .examples import RiskExamples
from .features import FEATURES
from .logistic import PRIOR_SD, history_offset, with_constant

_INFLATING = [FEATURES.index(name) for name in ("history", "nearby", "length")]


def fit_zero_inflated(
    x: Floats,
    z: Floats,
    counts: Floats,
    weight: Floats,
    offset: Floats,
    precision: Floats,
    tolerance: float = 1e-3,
) -> tuple[Floats, Floats]:
    """b and g, by Fisher scoring. `precision` is that of their priors around zero, b's first.

    It stops when a step promises less than `tolerance` of log-likelihood.
    """
    width, zero = x.shape[1], counts == 0

    def parts(theta: Floats) -> tuple[float, Floats, Floats]:
        log_rate, odds = np.minimum(offset + x @ theta[:width], 30), z @ theta[width:]
        rate = np.exp(log_rate)
        each = np.where(zero, np.logaddexp(odds, -rate), counts * log_rate - rate)
        total = weight @ (each - np.logaddexp(0, odds)) - precision @ theta**2 / 2
        return float(total), rate, odds

    theta = np.zeros(len(precision))
    best, rate, odds = parts(theta)
    for _ in range(200):
        safe, safe_if_zero = expit(odds), expit(odds + rate)
        was_safe = zero * safe_if_zero
        by_rate, by_odds = (1 - was_safe) * (counts - rate), was_safe - safe
        gradient = np.append(x.T @ (weight * by_rate), z.T @ (weight * by_odds)) - precision * theta
        # The information if we knew which zeros were safe, less that lost by not knowing.
        lost = weight * safe * (1 - safe_if_zero)
        xx = (x.T * (weight * (1 - safe) * rate - lost * rate**2)) @ x
        xz = (x.T * (-lost * rate)) @ z
        zz = (z.T * (weight * safe * (1 - safe) - lost)) @ z
        information = np.block([[xx, xz], [xz.T, zz]]) + np.diag(precision + 1e-9)
        step = np.linalg.solve(information, gradient)
        if step @ gradient < tolerance:
            break
        while (trial := parts(theta + step))[0] < best - 1e-12 * abs(best):
            step /= 2
        theta, (best, rate, odds) = theta + step, trial
    return theta[:width], theta[width:]


class ZeroInflated(Struct, tag="zero-inflated"):
    """A zero-inflated Poisson regression for segment risk."""

    of_rate: Floats
    of_safety: Floats

    @classmethod
    def fitted(cls, examples: RiskExamples, random: np.random.Generator) -> "ZeroInflated":
        x, z = with_constant(examples.x), with_constant(examples.x[:, _INFLATING])
        counts, weight = examples.incidents.astype(float), examples.weight.astype(float)
        precision = np.append(PRIOR_SD**-2.0, np.full(z.shape[1], 0.25))
        offset = history_offset(examples.x, examples.usual)
        return cls(*fit_zero_inflated(x, z, counts, weight, offset, precision))

    def logits(self, x: Floats32, usual: Floats32 | float) -> Floats:
        log_rate = history_offset(x, usual) + self.of_rate[0] + x @ self.of_rate[1:]
        at_risk = expit(-with_constant(x[:, _INFLATING]) @ self.of_safety)
        return logit(np.clip(at_risk * -np.expm1(-np.exp(log_rate)), 1e-12, 1 - 1e-9))
