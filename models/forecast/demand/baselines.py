"""The plain forecasts that a model must beat: a cell's mean, and that times a daily profile.

    rate = (calls + 0.1) / exposure · profile[hour of day]

>>> mean = CellMean(np.arange(2), np.array([19.9, 0.0]), 100.0, np.ones(24))
>>> mean.predict([Hour(0.0, of_week=9)]).expected
array([0.2  , 0.001])
"""

import numpy as np
from msgspec import Struct

from ...core.types import Floats, Ints
from .covariates import Hour
from .protocol import DemandRates, Past

PRIOR_CALLS = 0.1
"""What a cell without a call is credited with."""
_KEPT = 0.5 ** (1 / (60 * 24))


class CellMean(Struct, tag="mean"):
    """A baseline forecaster: each cell's mean rate, with or without a daily profile.

    A cell's calls over its exposure. As it learns, both fade with a half-life of 60 days.
    """

    cell_keys: Ints
    calls: Floats
    exposure: float
    profile: Floats

    @classmethod
    def fitted(cls, past: Past, prior_per_h: float, *, hourly: bool, fading: bool) -> "CellMean":
        of_day, profile = past.of_week % 24, np.ones(24)
        if hourly:
            mean = (len(past.call_hour) + 1) / (past.recorded.sum() + 1)
            profile = np.bincount(of_day, past.by_hour(), 24) + 1.0
            profile /= np.bincount(of_day, past.recorded, 24) + 1 / mean
            profile /= profile.mean()
        weight = (_KEPT if fading else 1.0) ** np.arange(len(past.hours), dtype=np.float64)[::-1]
        exposure = float(weight @ (past.recorded * profile[of_day]))
        prior_h = PRIOR_CALLS * len(past.cell_keys) / prior_per_h
        return cls(past.cell_keys, past.by_cell(weight), exposure or prior_h, profile)

    def predict(self, hours: list[Hour]) -> DemandRates:
        usual = (self.calls + PRIOR_CALLS) / self.exposure
        factor = self.profile[[hour.of_week % 24 for hour in hours]]
        return DemandRates(usual * factor[0], usual, factor / factor[0])

    def learn(self, hour: Hour, counts: Floats, recorded: float) -> None:
        self.calls = self.calls * _KEPT + counts
        self.exposure = self.exposure * _KEPT + recorded * float(self.profile[hour.of_week % 24])

    def hear_nothing(self) -> None:
        pass

    def add_cell(self, key: int) -> None:
        self.cell_keys, self.calls = np.append(self.cell_keys, key), np.append(self.calls, 0.0)

    def cell_features(self) -> dict[str, Floats | Ints]:
        return {"level": (self.calls + PRIOR_CALLS) / self.exposure}
