"""How a single busy cell's week differs from its cluster's: a school, a bar, a care home.

    factor = exp(x[hour of week]·b[cell])

x is the weekend and two daily waves, and b has a normal prior around zero. The model is our own.

>>> due = np.ones((len(WEEK), 1))
>>> weekends = due * np.where(np.arange(len(WEEK)) >= 120, 2.0, 0.6)[:, None]
>>> rhythms = Rhythms.fitted(weekends, due)
>>> bool(rhythms.log_factor(5 * 24 + 12) > rhythms.log_factor(12))  # Saturday's noon, and Monday's
True
"""

import numpy as np
from msgspec import Struct

from ...core.lazy import lazy
from ...core.types import Floats
from .covariates import WEEK, columns_of

_SD_OF = {
    "weekend": 0.15,
    "weekend_night": 0.15,
    "day_sin1": 0.15,
    "day_cos1": 0.15,
    "day_sin2": 0.1,
    "day_cos2": 0.1,
}
_X = WEEK[:, columns_of(*_SD_OF)]
_PRECISION = np.array(list(_SD_OF.values()))[:, None] ** -2.0
_KEPT_PER_DAY = np.exp(-1 / 730)


class Rhythms(Struct, dict=True):
    """Each cell's own weekly rhythm.

    Coefficients as `[term, cell]`, each with its precision.
    """

    coefficients: Floats
    precision: Floats

    @classmethod
    def fitted(cls, calls: Floats, due: Floats) -> "Rhythms":
        """From the calls seen and due, as `[hour of week, cell]`."""
        total = calls.sum(0)
        coefficients = np.zeros((len(_PRECISION), len(total)))
        precision = _PRECISION + coefficients
        for _ in range(4):
            expected = due * np.exp(_X @ coefficients)
            expected *= total / (expected.sum(0) + 1e-12)
            precision = _PRECISION + (_X**2).T @ expected
            coefficients += (_X.T @ (calls - expected) - _PRECISION * coefficients) / precision
        return cls(coefficients, precision)

    def log_factor(self, of_week: int | slice) -> Floats:
        return _X[of_week].dot(self.coefficients)

    def factor(self, of_week: int) -> Floats:
        """It is kept from an hour's forecast to its lesson."""
        if of_week not in self._factors:
            self._factors[of_week] = np.exp(self.log_factor(of_week))
        return self._factors[of_week]

    @lazy
    def _factors(self) -> dict[int, Floats]:
        return {}

    def step(self, of_week: int, counts: Floats, expected: Floats) -> None:
        self._factors.clear()
        x = _X[of_week, :, None]
        information = np.maximum(expected, np.where(counts > 1.0, counts * 0.5, 0.0))
        self.precision += (x * x).dot(information[None])
        self.coefficients += x.dot((counts - expected)[None]) / self.precision

    def forget_a_day(self) -> None:
        self.precision = _PRECISION + (self.precision - _PRECISION) * _KEPT_PER_DAY

    def add_cell(self) -> None:
        self._factors.clear()
        self.coefficients = np.pad(self.coefficients, ((0, 0), (0, 1)))
        self.precision = np.hstack((self.precision, _PRECISION))
