"""Learns how long a unit stays busy once it has arrived: on scene, and any transport."""

from bisect import bisect_left

import numpy as np
from msgspec import Struct

from ..core.compiled import jitable
from ..core.lazy import lazy
from ..core.types import Floats

QUANTILES = 32
HALF_LIFE_CALLS = 2_000
_EDGES_S = [-1.0, *np.geomspace(30, 86_400, 95).tolist()]
_DECAY = 0.5 ** (1 / HALF_LIFE_CALLS)
_DECAYS = np.full(len(_EDGES_S) + 1, _DECAY)
"""NumPy multiplies by an array faster than by a number."""
_SLICES = np.linspace(0, 1, QUANTILES + 1)
LEAST_REMAINING_S = 60.0


class Slices:
    """32 equally likely slices of a histogram as it once stood, cut when they are first used."""

    def __init__(self, calls: Floats, total_s: Floats) -> None:
        self._calls, self._total_s = calls, total_s

    @lazy
    def means_s(self) -> Floats:
        """The mean of each slice, shortest first."""
        return self.below_s[1:] - self.below_s[:-1]

    @lazy
    def mean_s(self) -> float:
        return self.below_s.item(-1) / QUANTILES

    @lazy
    def below_s(self) -> Floats:
        """The running total of those means, from 0."""
        calls, total_s = np.add.accumulate(self._calls), np.add.accumulate(self._total_s)
        whole = calls.item(-1)
        return np.interp(_SLICES * whole, calls, total_s) * (QUANTILES / whole)  # bin 0 is empty


@jitable
def remaining_s(below_s: Floats, elapsed_s: float) -> float:
    """The mean time still to go. A job longer than all we have seen is given a tenth more."""
    first, end = 0, QUANTILES
    while first < end:
        middle = (first + end) // 2
        shorter = below_s[middle + 1] - below_s[middle] < elapsed_s
        first, end = (middle + 1, end) if shorter else (first, middle)
    if first == QUANTILES:
        return max(0.1 * elapsed_s, LEAST_REMAINING_S)
    mean_s = (below_s[QUANTILES] - below_s[first]) / (QUANTILES - first)
    return max(mean_s - elapsed_s, LEAST_REMAINING_S)


class ServiceTimes(Struct, dict=True):
    """A fading histogram on a log scale. Each bin also keeps its total, so the mean is exact.

    >>> slices = ServiceTimes.fitted(np.array([600.0, 1800.0] * 50), prior_s=1200).slices
    >>> round(slices.mean_s), round(remaining_s(slices.below_s, 1300) / 60)
    (1200, 8)
    """

    calls: Floats
    total_s: Floats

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
        return cls(calls, total_s)

    @lazy
    def slices(self) -> Slices:
        return Slices(self.calls, self.total_s)

    @property
    def quantiles_s(self) -> list[float]:
        return self.slices.means_s.tolist()

    def learn_one(self, seconds: float) -> None:
        at = bisect_left(_EDGES_S, seconds)
        vars(self).pop("slices", None)
        self.calls, self.total_s = self.calls * _DECAYS, self.total_s * _DECAYS
        self.calls[at] += 1
        self.total_s[at] += seconds
