"""Chooses the hospital that a simulated patient is taken to.

    P(h) ∝ weight(h) × exp(−drive(h) / spread)

This is a logit model of choice by travel time. With no spread, the nearest is always chosen.
"""

import numpy as np

from ...core.types import Floats


def choose_hospital(drive_s: Floats, weight: Floats, spread_s: float, luck: float) -> int:
    """`luck` is even between 0 and 1. A hospital with no weight takes nobody, unless all are so.

    >>> drive_s, weight = np.array([300.0, 420.0]), np.ones(2)
    >>> [choose_hospital(drive_s, weight, 120, luck) for luck in (0.7, 0.8)]
    [0, 1]
    """
    weight = weight if weight.any() else np.ones(len(weight))
    drive_s = np.where(weight > 0, drive_s, np.inf)
    if not spread_s:
        return int(drive_s.argmin())
    total = (weight * np.exp((drive_s.min() - drive_s) / spread_s)).cumsum()
    return int(total.searchsorted(luck * total[-1], "right"))
