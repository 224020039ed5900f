"""Tells a hole in the record from a quiet spell, by how unlikely the silence is.

If E calls were expected, at a rate that is known as well as n calls tell it, then

    P(silence) = (1 + E / n) ^ −n

A silence with less than one chance in a million is a hole, and nothing is learned from it. With n
at its cap of 30, that is about 18 missing calls. Each hole halves n, so that a rate which really
has collapsed is believed after a few of them.
"""

import math
from typing import Any

import numpy as np
from msgspec import Struct

from ...core.types import DAY_S, HOUR_S, Floats

MOST_TRUST = 30.0
LONGEST_QUIET_S = 30 * DAY_S
_TRUST_PER_CALL = 0.25
_SURPRISE = math.log(1e6)


def is_hole(expected: Any, trust: float, seconds: Any) -> Any:
    """
    >>> [is_hole(calls, 30, 3600) for calls in (10, 20)], is_hole(500, 1, 3600)
    ([False, True], False)
    """
    return (expected > trust * math.expm1(_SURPRISE / trust)) | (seconds > LONGEST_QUIET_S)


def trust_after(calls: int) -> float:
    return min(1 + calls * _TRUST_PER_CALL, MOST_TRUST)


class Silence(Struct):
    """The time since the last call, and the calls that were expected in it."""

    since: float
    until: float
    expected: float = 0.0
    trust: float = 1.0

    def extend(self, until: float, calls_per_h: float) -> None:
        if until > self.until:
            self.expected += (until - self.until) / HOUR_S * calls_per_h
            self.until = until

    @property
    def is_hole(self) -> bool:
        seconds = self.until - self.since
        if self.expected <= _SURPRISE and seconds <= LONGEST_QUIET_S:  # whatever the trust
            return False
        return is_hole(self.expected, self.trust, seconds)

    def end(self) -> None:
        """A call has come."""
        self.trust = (
            max(self.trust / 2, 1.0)
            if self.is_hole
            else min(self.trust + _TRUST_PER_CALL, MOST_TRUST)
        )
        self.since, self.expected = self.until, 0.0


def recorded_share(times: Floats, edges: Floats, profile: Floats) -> Floats:
    """The share of each span between `edges` that the record of calls at `times` covers.

    `profile` is each span's relative rate. A gap is judged by the gaps before it, and the first
    few by the first 30. Nothing before the first call is covered.
    """
    if not len(times):
        return np.zeros(len(edges) - 1)
    marks = np.append(times, max(edges[-1], times[-1]))
    gaps = np.diff(np.interp(marks, edges, np.append(0, profile.cumsum())))
    ordinary = np.minimum(gaps, 20 * np.quantile(gaps, 0.8) + 1e-9)
    running, n = np.append(0, ordinary.cumsum()), int(min(MOST_TRUST, len(gaps)))
    last = np.maximum(np.arange(len(gaps)), n)
    # Times that are rounded, or that come in bursts, would make the last few gaps look too short.
    mean_gap = np.maximum((running[last] - running[last - n]) / n, ordinary.mean() / 2) + 1e-9
    seconds = np.diff(marks)
    covered_s = np.append(0, (seconds * ~is_hole(gaps / mean_gap, n, seconds)).cumsum())
    return np.diff(np.interp(edges, marks, covered_s)) / np.diff(edges)
