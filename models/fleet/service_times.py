"""Learns how long a unit stays busy once it has arrived: on scene, and any transport."""

from bisect import bisect_left

import numpy as np
from msgspec import Struct

from ..core.types import Floats

QUANTILES = 32
HALF_LIFE_CALLS = 2_000
_EDGES_S = np.append(-1, np.geomspace(30, 86_400, 95))
_DECAY = 0.5 ** (1 / HALF_LIFE_CALLS)
_SLICES = np.linspace(0, 1, QUANTILES + 1)
_SLICES_LEFT = np.arange(QUANTILES, 0, -1)
_LEAST_REMAINING_S = 60.0


class ServiceTimes(Struct):
    """A fading histogram on a log scale. Each bin also keeps its total, so the mean is exact.

    >>> learned = ServiceTimes.fitted(np.array([600.0, 1800.0] * 50), prior_s=1200)
    >>> round(learned.beyond_s[0]), round(learned.remaining_s(1300) / 60)
    (1200, 8)
    """

    calls: Floats
    total_s: Floats
    quantiles_s: list[float]
    """The mean of each of 32 equally likely slices, shortest first."""
    beyond_s: list[float]
    """The mean of the slices from each one on."""

    @classmethod
    def fitted(cls, past_s: Floats, prior_s: float) -> "ServiceTimes":
        """`past_s` is oldest first. The prior counts as one call before them all."""
        seconds = np.append(prior_s, past_s)
        weight = _DECAY ** np.arange(len(seconds))[::-1]
        bins = np.searchsorted(_EDGES_S, seconds)
        calls, total_s = (
            np.bincount(bins, w, len(_EDGES_S) + 1).astype(float)
            for w in (weight, weight * seconds)
        )
        learned = cls(calls, total_s, [], [])
        learned._summarise()
        return learned

    def learn_one(self, seconds: float) -> None:
        at = _EDGES_S.searchsorted(seconds)
        self.calls *= _DECAY
        self.total_s *= _DECAY
        self.calls[at] += 1
        self.total_s[at] += seconds
        self._summarise()

    def remaining_s(self, elapsed_s: float) -> float:
        """The mean time still to go. A job longer than all we have seen is given a tenth more."""
        first = bisect_left(self.quantiles_s, elapsed_s)
        to_go_s = self.beyond_s[first] - elapsed_s if first < QUANTILES else 0.1 * elapsed_s
        return max(to_go_s, _LEAST_REMAINING_S)

    def _summarise(self) -> None:
        calls, total_s = self.calls.cumsum(), self.total_s.cumsum()  # bin 0 is always empty
        below_s = np.interp(_SLICES * calls[-1], calls, total_s)
        below_s *= QUANTILES / calls[-1]
        self.quantiles_s = (below_s[1:] - below_s[:-1]).tolist()
        self.beyond_s = ((below_s[-1] - below_s[:-1]) / _SLICES_LEFT).tolist()
