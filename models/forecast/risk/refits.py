"""Refits a model that cannot learn online, and promotes the refit only if it is no worse.

The candidate is fitted without the latest half of the time since the last refit. Neither it nor the
model in use has seen those windows. Each is calibrated to them, and scored on them.
"""

from typing import NamedTuple

import numpy as np

from ..risk_settings import RiskSettings
from .calibration import Calibration
from .examples import RiskExamples
from .model import RiskModel


class Contender(NamedTuple):
    """A model with its calibration, and its loss on held-out windows."""

    model: RiskModel
    calibration: Calibration
    loss: float

    @classmethod
    def tried_on(cls, held_out: RiskExamples, model: RiskModel) -> "Contender":
        raw, calibration = model.logits(held_out.x, held_out.usual), Calibration.none()
        calibration.learn(raw, held_out)
        return cls(model, calibration, calibration.loss(raw, held_out))


class Refit(NamedTuple):
    """A refitted model beside the one in use."""

    candidate: Contender
    in_use: Contender
    incidents: int

    @property
    def promoted(self) -> bool:
        return self.candidate.loss <= self.in_use.loss


def refit(
    in_use: RiskModel,
    examples: RiskExamples,
    held_from: float,
    settings: RiskSettings,
    random: np.random.Generator,
) -> Refit | None:
    """None if there is too little to fit on, or nothing to judge by."""
    latest = examples.window_start >= held_from
    training, held_out = examples.take(~latest), examples.take(latest)
    if not held_out.hit.any():
        return None
    candidate = RiskModel.fitted(training, settings, random)
    if not candidate.estimators:
        return None
    contenders = (Contender.tried_on(held_out, model) for model in (candidate, in_use))
    return Refit(next(contenders), next(contenders), int(training.incidents.sum()))
