"""Keeps a model's probabilities true to what happens, whatever the model (Platt's scaling, online).

    logit P = z + a + b (z − usual)

where z is the model's own logit. After a run of errors in one direction, a moves fast.

>>> line = Logistic(np.array([0.5, -0.25]), np.eye(2))
>>> Calibration(line, Surprise.none()).logits(np.array([-6.0, -2.0]), usual=-6.0)
array([-5.5, -2.5])
"""

import numpy as np
from msgspec import Struct
from scipy.special import expit

from ...core.types import Floats, Floats32
from ..demand.surprise import Surprise
from .conditions import WINDOW_S
from .examples import RiskExamples
from .logistic import Logistic, log_loss, with_constant

_PRIOR_SD = np.array([0.3, 0.1])
_DRIFT = np.diag([0.02**2 / 6, 0.002**2 / 6])


class Calibration(Struct):
    """A line on a risk model's logit, which is fitted as each window closes."""

    line: Logistic
    surprise: Surprise

    @classmethod
    def none(cls) -> "Calibration":
        return cls(Logistic(np.zeros(2), np.diag(_PRIOR_SD**2)), Surprise.none())

    def logits(self, raw: Floats, usual: Floats32 | float) -> Floats:
        shift, stretch = self.line.coefficients
        return raw + shift + stretch * (raw - usual)

    def learn(self, raw: Floats, examples: RiskExamples) -> None:
        """`raw` is what the model said of these examples before it had learned from them."""
        logits, hit, weight = self.logits(raw, examples.usual), examples.hit, examples.weight
        due = float(weight @ expit(logits))
        self.line.covariance = self.line.covariance + _DRIFT
        self.line.covariance[0, 0] += self.surprise.doubt(float(hit.sum()), due, WINDOW_S)
        self.line.step(with_constant((raw - examples.usual)[:, None]), logits, hit, weight)

    def loss(self, raw: Floats, examples: RiskExamples) -> float:
        """The mean log loss."""
        total = log_loss(self.logits(raw, examples.usual), examples.hit, examples.weight)
        return total / float(examples.weight.sum())
