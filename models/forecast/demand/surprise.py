"""Notices a run of errors in one direction, so that a level can move faster than usual."""

import math

from msgspec import Struct

from ...core.types import HOUR_S

_SPANS_S = (6 * HOUR_S, 48 * HOUR_S, 240 * HOUR_S)
_Z = 3.0
_MOST_DOUBT = 0.1


class Surprise(Struct):
    """A watch for a run of errors in one direction.

    Fading sums, over three spans, of calls less expected calls and of the variance of that.
    """

    error: list[float]
    variance: list[float]

    @classmethod
    def none(cls) -> "Surprise":
        return cls([0.0] * len(_SPANS_S), [0.0] * len(_SPANS_S))

    def doubt(self, seen: float, due: float, seconds: float) -> float:
        """The variance to add to the log of the level: none until an error is 3 sigma.

        >>> Surprise.none().doubt(12, 10, 3600), Surprise.none().doubt(60, 10, 3600) > 0
        (0.0, True)
        """
        doubt = 0.0
        for i, span_s in enumerate(_SPANS_S):
            kept = math.exp(-seconds / span_s)
            self.error[i] = self.error[i] * kept + seen - due
            self.variance[i] = self.variance[i] * kept**2 + (seen + due) / 2 * (1 + 0.01 * due)
            excess = self.error[i] ** 2 / (self.variance[i] + 1) - _Z**2
            doubt = max(doubt, excess * (1 - kept) / (self.variance[i] + 1))
        return min(doubt, _MOST_DOUBT)
