"""Fits the spread: how much a drive's time differs from the expected one by luck.

    drive = expected drive × exp(spread × z - spread² / 2)    with z standard normal

It is the spread at which simulated responses have the recorded 90th percentile, from dispatch and
from the call. A percentile is a noisy guide. So a priority takes the spread of the drives with a
known start, or else that of all priorities together, unless its percentile is then off by more
than chance would make it.
"""

import numpy as np

from ..core.types import Bools, Floats
from .driving import FittedDriving, RecordedDrives
from .past import PastDays

FEWEST_DRIVES = 30
"""A priority with fewer has its mean and its spread from the others."""

WIDEST = 0.8
"""Beyond about this, a wider spread no longer raises the percentile."""

_TAIL = 0.89, 0.9, 0.91
_WEIGHTS = 3, 1
"""From dispatch counts for more, as the drive is more of it."""
_SHORTEST_S = 15.0


def log_spread(drives: RecordedDrives, driving: FittedDriving) -> float:
    """The scatter of drives with a known start about the curve."""
    modelled_s = drives.modelled_s(driving)
    kept = (modelled_s >= _SHORTEST_S) & (drives.recorded_s >= _SHORTEST_S)
    return float(np.log(drives.recorded_s[kept] / modelled_s[kept]).std()) if kept.any() else 0.0


def with_spread(
    past: PastDays, driving: FittedDriving, drives: RecordedDrives, known: RecordedDrives | None
) -> FittedDriving:
    """Times that were rounded are first shaken within their step."""
    timed, recorded, random = past.timed, past.recorded, np.random.default_rng(0)
    mean_s = driving.mean_s(drives.metres, drives.rank, drives.hour)
    luck = random.standard_normal(mean_s.shape)
    response_s = recorded.response_s[timed] + recorded.step_s * (random.random(len(timed)) - 0.5)
    turnout_s, handling_s = past.jobs.turnout_s[timed], recorded.handling_s[timed]

    def tail(seconds: Floats, rows: Bools) -> float:
        both = np.quantile(seconds, _TAIL), np.quantile(seconds + handling_s[rows], _TAIL)
        return float(np.average(np.log1p(np.clip(both, 0, None)).mean(1), weights=_WEIGHTS))

    def excess(spread: float, rows: Bools) -> float:
        drawn_s = mean_s[:, rows] * np.exp(spread * luck[:, rows] - spread**2 / 2)
        return tail(turnout_s[rows] + drawn_s, rows) - tail(response_s[rows], rows)

    def matching(rows: Bools) -> float:
        low, high = 0.0, WIDEST
        while high - low > 0.007:
            middle = (low + high) / 2
            low, high = (low, middle) if excess(middle, rows) > 0 else (middle, high)
        return low

    shared = min(log_spread(known, driving), WIDEST) if known else matching(drives.rank >= 0)
    slack = 1.0 if known else 0.4

    def of(rows: Bools) -> float:
        if rows.sum() < FEWEST_DRIVES or abs(excess(shared, rows)) <= slack / np.sqrt(rows.sum()):
            return shared
        return matching(rows)

    return driving.changed(spread=tuple(of(drives.rank == r) for r in range(len(driving.spread))))
