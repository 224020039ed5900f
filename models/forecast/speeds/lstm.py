"""The LSTM speed forecaster, run on plain arrays.

After Mukhopadhyay et al., "An Online Decision-Theoretic Pipeline for Responder Dispatch" (2019),
section III-C. Over the steps x of a segment's last hour,

    i, f, g, o = W [x; h] + b      c = s(f) c + s(i) tanh(g)      h = s(o) tanh(c)
    forecast = profile + level (V relu(U [h; context] + u) + v)

where s is the logistic function. We depart from the paper in three ways. The network corrects the
time-of-week profile instead of predicting the speed. Speeds are shares of a segment's own level, so
one network serves every road, new ones included. It does not use lanes or length, which the feeds
do not give.

With every weight at zero, it is the profile:

>>> shapes = (STEP_FEATURES + 2, 8), 8, (2 + CONTEXT_FEATURES, 2), 2, (2, 3), 3
>>> weights = LstmWeights(*(np.zeros(shape, np.float32) for shape in shapes))
>>> shapes = (1, WINDOW, STEP_FEATURES), (1, CONTEXT_FEATURES), (1, 3), 1
>>> lstm_forecast_kmh(weights, LstmInputs(*(np.full(s, 50, np.float32) for s in shapes))).tolist()
[[50.0, 50.0, 50.0]]
"""

from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from msgspec import Struct

from ...core.types import Floats32, Ints
from ...travel.traffic.speed_forecaster import HORIZONS_S
from .history import WINDOW, SpeedFeatures, SpeedHistory
from .profile import profile_forecast_kmh

STEP_FEATURES = 4
CONTEXT_FEATURES = 3 * len(HORIZONS_S) + 4
_MIN_LEVEL_KMH = 5.0
_GAIN = 4.0
_ROWS_IN_CACHE = 1024


class LstmInputs(NamedTuple):
    """The network's inputs, with a row for each segment."""

    steps: Floats32
    context: Floats32
    profile_kmh: Floats32
    level_kmh: Floats32


class LstmWeights(Struct, frozen=True):
    """A trained LSTM's weights.

    Each matrix is inputs by outputs. The gates are in the order i, f, g, o.
    """

    gates: Floats32
    gate_bias: Floats32
    middle: Floats32
    middle_bias: Floats32
    out: Floats32
    out_bias: Floats32

    def is_sound(self) -> bool:
        hidden, middle, horizons = self.gate_bias.size // 4, self.middle_bias.size, len(HORIZONS_S)
        expected = (
            (self.gates, (STEP_FEATURES + hidden, 4 * hidden)),
            (self.gate_bias, (4 * hidden,)),
            (self.middle, (hidden + CONTEXT_FEATURES, middle)),
            (self.middle_bias, (middle,)),
            (self.out, (middle, horizons)),
            (self.out_bias, (horizons,)),
        )
        return all(array.shape == shape and np.isfinite(array).all() for array, shape in expected)


def features(known: SpeedFeatures) -> LstmInputs:
    level = np.maximum(known.level, _MIN_LEVEL_KMH)
    per_kmh = _GAIN / level
    seen = ~np.isnan(known.recent)
    steps = np.empty((len(level), WINDOW, STEP_FEATURES), np.float32)
    steps[..., 0] = seen.T
    steps[..., 1] = np.where(seen, (known.recent - level) * per_kmh, 0).T
    steps[..., 2] = np.where(seen, (known.recent - known.usual) * per_kmh, 0).T
    steps[..., 3] = ((known.usual - level) * per_kmh).T
    profile_kmh = profile_forecast_kmh(known)
    angle = 2 * np.pi * known.day_share
    clock = np.array([np.sin(angle), np.cos(angle), known.weekend])
    context = np.vstack(
        [
            (known.usual_ahead - level) * per_kmh,
            (profile_kmh - level) * per_kmh,
            1 / np.sqrt(1 + known.support),
            np.log(level / 60),
            np.broadcast_to(clock[:, None], (3, len(level))),
        ],
        dtype=np.float32,
    )
    return LstmInputs(steps, context.T, profile_kmh.T, level[:, None])


def _logistic(value: np.ndarray) -> np.ndarray:
    return 0.5 * np.tanh(0.5 * value) + 0.5


def _correction(weights: LstmWeights, steps: Floats32, context: Floats32) -> Floats32:
    size = len(weights.gate_bias) // 4
    hidden = cell = np.zeros((size, len(steps)), np.float32)
    for step in steps.transpose(1, 2, 0):
        gates = weights.gates.T @ np.vstack([step, hidden]) + weights.gate_bias[:, None]
        enter, keep, new, show = gates.reshape(4, size, -1)
        cell = _logistic(keep) * cell + _logistic(enter) * np.tanh(new)
        hidden = _logistic(show) * np.tanh(cell)
    middle = np.hstack([hidden.T, context]) @ weights.middle + weights.middle_bias
    return np.maximum(middle, 0) @ weights.out + weights.out_bias


def lstm_forecast_kmh(weights: LstmWeights, given: LstmInputs) -> Floats32:
    correction = np.empty_like(given.profile_kmh)
    for first in range(0, len(correction), _ROWS_IN_CACHE):
        some = slice(first, first + _ROWS_IN_CACHE)
        correction[some] = _correction(weights, given.steps[some], given.context[some])
    return np.maximum(given.profile_kmh + given.level_kmh * correction, 0)


class LstmForecaster(SpeedHistory):
    """A speed forecaster that corrects the profile with a trained LSTM."""

    def __init__(
        self, zone: ZoneInfo, weights: LstmWeights, known: SpeedHistory | None = None
    ) -> None:
        super().__init__(zone, known)
        self._weights = weights

    def predict_kmh(self, rows: Ints, now: float) -> Floats32:
        return lstm_forecast_kmh(self._weights, features(self.features_at(rows, now)))
