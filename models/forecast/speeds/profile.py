"""The time-of-week profile: the forecaster that needs no training.

    speed(t + h) = usual(t + h) + d exp(-h / 60 min)

where d is the weighted mean by which the last hour's readings differed from the usual. A reading's
weight halves every 10 minutes, and a prior at d = 0 takes over as the readings grow old.

>>> from zoneinfo import ZoneInfo
>>> profile = ProfileForecaster(ZoneInfo("UTC"))
>>> bridge = profile.rows(["bridge"])
>>> for minute in range(0, 600, 5):
...     speed_kmh = np.array([80.0 if minute < 570 else 20.0])
...     profile.observe(bridge, np.array([minute * 60.0]), speed_kmh, minute * 60.0)
>>> profile.predict_kmh(bridge, 595 * 60.0).round()
array([[41., 49., 61.]], dtype=float32)
"""

import numpy as np

from ...core.types import Floats32, Ints
from ...travel.traffic.speed_forecaster import HORIZONS_S, STEP_S
from .history import WINDOW, SpeedFeatures, SpeedHistory

_WEIGHT = (0.5 ** (np.arange(WINDOW)[::-1] * STEP_S / 600)).astype(np.float32)
_PRIOR_WEIGHT = 0.2
_KEPT = np.exp(-np.array(HORIZONS_S, np.float32) / 3600)


def profile_forecast_kmh(known: SpeedFeatures) -> Floats32:
    """A row for each horizon."""
    gap = known.recent - known.usual
    seen = ~np.isnan(gap)
    mean_gap = (_WEIGHT @ np.where(seen, gap, 0)) / (_WEIGHT @ seen + _PRIOR_WEIGHT)
    return np.maximum(known.usual_ahead + _KEPT[:, None] * mean_gap, 0)


class ProfileForecaster(SpeedHistory):
    """A speed forecaster: the usual speed, plus a fading share of the present difference."""

    def predict_kmh(self, rows: Ints, now: float) -> Floats32:
        return profile_forecast_kmh(self.features_at(rows, now)).T
