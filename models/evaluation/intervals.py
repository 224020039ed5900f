"""Paired differences with 95% intervals from blocks of days.

Calls of one day share their queues and their weather, so the unit of evidence is a block of whole
days. With d the difference for each call, and m(-b) its mean without block b of B,

    variance = (B - 1) / B * sum over b of (m(-b) - mean of the m(-b))^2

which is the delete-a-group jackknife, and the interval is Student's t with B - 1 degrees of
freedom. A quantile q of level p is first linearised (Woodruff): each call stands in with
(p - [x <= q]) / f(q), where the density f comes from the spacing of two quantiles around q.
"""

import numpy as np
from msgspec import Struct

from ..core.types import Bools, Floats, Ints

FEWEST_BLOCKS = 3
FEWEST_CALLS = 30
FEWEST_CALLS_FOR_TAIL = 200
WANTED_BLOCKS = 7
LONGEST_BLOCK_DAYS = 7


class Change(Struct, frozen=True):
    """A policy's figure minus the baseline's. With too little evidence there are no bounds."""

    value: float
    low: float | None = None
    high: float | None = None

    @property
    def sign(self) -> int:
        """-1 or 1 where the interval excludes zero, else 0."""
        if self.low is None or self.high is None:
            return 0
        return (self.low > 0) - (self.high < 0)


def block_days(days: int) -> int:
    """As long as still leaves seven blocks, up to a week.

    >>> block_days(10), block_days(14), block_days(365)
    (1, 2, 7)
    """
    return min(max(days // WANTED_BLOCKS, 1), LONGEST_BLOCK_DAYS)


def mean_change(ours: Floats, baseline: Floats, block: Ints) -> Change:
    """
    >>> block = np.repeat([0, 1, 2], 10)
    >>> change = mean_change(np.repeat([7.0, 8.0, 9.0], 10), np.full(30, 12.0), block)
    >>> change.value, round(change.low, 2), round(change.high, 2)
    (-4.0, -6.48, -1.52)
    """
    difference = ours - baseline
    if len(difference) < FEWEST_CALLS:
        return Change(float(difference.mean()))
    return _with_interval(float(difference.mean()), difference, block)


def share_change(ours: Bools, baseline: Bools, block: Ints) -> Change:
    difference = ours.astype(np.float64) - baseline
    if len(difference) < FEWEST_CALLS_FOR_TAIL:
        return Change(float(difference.mean()))
    return _with_interval(float(difference.mean()), difference, block)


def quantile_change(ours: Floats, baseline: Floats, block: Ints, level: float) -> Change:
    value = float(np.quantile(ours, level) - np.quantile(baseline, level))
    if len(ours) < FEWEST_CALLS_FOR_TAIL:
        return Change(value)
    return _with_interval(value, _influence(ours, level) - _influence(baseline, level), block)


def _influence(values: Floats, level: float) -> Floats:
    step = min(0.35 * len(values) ** (-1 / 3), 0.9 * (1 - level))
    below, at, above = np.quantile(values, [level - step, level, level + step])
    return (level - (values <= at)) * (above - below) / (2 * step)


def _with_interval(value: float, per_call: Floats, block: Ints) -> Change:
    calls = np.bincount(block)
    totals, calls = np.bincount(block, per_call)[calls > 0], calls[calls > 0]
    blocks = len(calls)
    if blocks < FEWEST_BLOCKS:
        return Change(value)
    without_each = (totals.sum() - totals) / (calls.sum() - calls)
    from scipy.special import stdtrit  # slow to load, and a replay alone has no use for it

    reach = float(stdtrit(blocks - 1, 0.975) * np.sqrt((blocks - 1) * without_each.var()))
    return Change(value, value - reach, value + reach)
