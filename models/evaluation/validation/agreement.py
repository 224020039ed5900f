"""Simulated beside recorded times of the same calls, with 95% intervals from blocks of days.

A figure is within its limit L if |gap| <= L x recorded, and its whole interval is within a wider
margin. It is outside if |gap| is beyond L and the interval excludes zero. Anything else is unclear.

>>> block, recorded_s = np.arange(700) // 100, np.tile(np.linspace(200, 800, 100), 7)
>>> limits = FitLimits()
>>> [agreement(recorded_s, recorded_s + s, block, limits).mean_s.status.value for s in (20, 40)]
['within', 'outside']
"""

import numpy as np
from numpy.typing import NDArray

from ...core.types import Floats, Ints
from ..intervals import FEWEST_CALLS, Change, mean_change, quantile_change
from .results import (
    Agreement,
    Districts,
    Figure,
    FitLimits,
    FreeUnitsLevel,
    Mean,
    ResponseCurve,
    VerdictStatus,
)

FEWEST_DISTRICTS = 5
ONE_SIDED_95 = 1.645
CURVE_POINTS = 60


def agreement(
    recorded_s: Floats, simulated_s: Floats, block: Ints, limits: FitLimits | None = None
) -> Agreement:
    """With `limits`, each figure gets a status."""
    means = float(recorded_s.mean()), float(simulated_s.mean())
    tails = float(np.quantile(recorded_s, 0.9)), float(np.quantile(simulated_s, 0.9))
    mean_gap = mean_change(simulated_s, recorded_s, block)
    tail_gap = quantile_change(simulated_s, recorded_s, block, 0.9)
    mean_status = limits and _status(mean_gap, limits.mean * means[0], limits)
    tail_status = limits and _status(tail_gap, limits.p90 * tails[0], limits)
    return Agreement(
        len(block), Figure(*means, mean_gap, mean_status), Figure(*tails, tail_gap, tail_status)
    )


def _status(gap: Change, allowed: float, limits: FitLimits) -> VerdictStatus:
    if gap.low is None or gap.high is None:
        return VerdictStatus.UNCLEAR
    if abs(gap.value) > allowed:
        return VerdictStatus.OUTSIDE if gap.sign else VerdictStatus.UNCLEAR
    narrow = max(-gap.low, gap.high) <= limits.interval_factor * allowed
    return VerdictStatus.WITHIN if narrow else VerdictStatus.UNCLEAR


def mean_figure(recorded: Floats, simulated: Floats, block: Ints) -> Figure:
    gap = mean_change(simulated, recorded, block)
    return Figure(float(recorded.mean()), float(simulated.mean()), gap)


def level(values: Floats, block: Ints) -> FreeUnitsLevel:
    mean = mean_change(values, np.zeros(len(values)), block)
    return FreeUnitsLevel(len(values), mean.value, mean.low, mean.high)


def means_by(
    labels: NDArray[np.generic], recorded_s: Floats, simulated_s: Floats, block: Ints
) -> dict[str, Mean]:
    names, group, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    members = np.split(np.argsort(group, kind="stable"), np.cumsum(sizes)[:-1])
    return {
        str(name): Mean(len(rows), mean_figure(recorded_s[rows], simulated_s[rows], block[rows]))
        for name, rows in zip(names, members, strict=True)
    }


def curve(
    recorded_s: Floats, simulated_s: Floats, block: Ints, to_the_minute: bool
) -> ResponseCurve:
    """A record to the minute is read between whole minutes, where its rounding cancels."""
    longest_s = max(float(np.quantile(s, 0.98)) for s in (recorded_s, simulated_s))
    least_step_s = 60 if to_the_minute else 15
    step_s = least_step_s * max(np.ceil(longest_s / CURVE_POINTS / least_step_s), 1)
    at_s = np.arange(30 if to_the_minute else 0, longest_s + 2 * step_s, step_s)
    recorded = [level((recorded_s <= s).astype(np.float64), block) for s in at_s]
    shares = np.array([point.mean_s for point in recorded])
    simulated = np.searchsorted(np.sort(simulated_s), at_s, "right") / len(block)

    def share(edge: float | None) -> float | None:
        return None if edge is None else round(min(max(edge, 0.0), 1.0), 4)

    return ResponseCurve(
        at_s.tolist(),
        shares.round(4).tolist(),
        simulated.round(4).tolist(),
        [share(point.low) for point in recorded],
        [share(point.high) for point in recorded],
        float(np.abs(simulated - shares).max()),
    )


def districts(
    labels: NDArray[np.generic],
    recorded_s: Floats,
    simulated_s: Floats,
    block: Ints,
    limits: FitLimits,
) -> Districts:
    """A low correlation counts against the simulation only where chance cannot explain it.

    Chance adds var / n to each district's mean, where var is the part of a call's variance that the
    two sides do not share. The ceiling is the share of the variance among the recorded means that
    is left without it. Fisher's z, whose variance is 1 / (districts - 3), tests against it.
    """
    groups = means_by(labels, recorded_s, simulated_s, block)
    large = {name: group.mean_s for name, group in groups.items() if group.calls >= FEWEST_CALLS}
    recorded = np.array([figure.recorded for figure in large.values()])
    simulated = np.array([figure.simulated for figure in large.values()])
    if len(large) < FEWEST_DISTRICTS or not (recorded.var() and simulated.var()):
        return Districts(groups, None, None, VerdictStatus.UNCLEAR)
    correlation = float(np.corrcoef(recorded, simulated)[0, 1])
    chance = [
        min(recorded_s[rows].var(), (simulated_s - recorded_s)[rows].var() / 2) / rows.sum()
        for rows in (labels == name for name in large)
    ]
    ceiling = min(max(1 - float(np.mean(chance) / recorded.var(ddof=1)), 0.0), 0.999)
    by_chance = np.tanh(np.arctanh(ceiling) - ONE_SIDED_95 / np.sqrt(len(large) - 3))
    low = VerdictStatus.OUTSIDE if correlation < by_chance else VerdictStatus.UNCLEAR
    enough = correlation >= limits.district_correlation
    return Districts(groups, correlation, ceiling, VerdictStatus.WITHIN if enough else low)
