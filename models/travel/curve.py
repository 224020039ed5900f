"""The acceleration curve: why a short drive is slow.

A vehicle speeds up at the rate a to a cruising speed v, and slows at the same rate (Kolesar, Walker
and Hausner, 1975; RAND report R-1449). With `cruise_s` = d / v, the time of the whole distance at
cruising speed, and `ramp_s` = v / a, the time to reach that speed:

    drive_s = 2 sqrt(cruise_s × ramp_s)    if cruise_s < ramp_s
    drive_s = cruise_s + ramp_s            otherwise

A ramp of 0 is constant speed. Written in seconds, the curve serves roads as well as straight lines.
`cruise_s` is in proportion to distance, so geometry (such as a point part of the way along a drive)
is done on it: take times off the curve with `cruise_time_s`, and put them back with `drive_time_s`.
Both can be called from numba.

>>> curve = Curve.of(speed_kmh=60, acceleration_kmh_per_min=30)
>>> curve.ramp_s, drive_time_s(30.0, curve.ramp_s), drive_time_s(600.0, curve.ramp_s)
(120.0, 120.0, 720.0)
>>> cruise_time_s(120.0, curve.ramp_s)
30.0
"""

import math
from typing import NamedTuple, Self

import numpy as np

from ..core.compiled import jitable


@jitable
def drive_time_s(cruise_s: float, ramp_s: float, overhead_s: float = 0.0) -> float:
    if cruise_s < ramp_s:
        return overhead_s + 2.0 * math.sqrt(cruise_s * ramp_s)
    return overhead_s + cruise_s + ramp_s


@jitable
def cruise_time_s(drive_s: float, ramp_s: float, overhead_s: float = 0.0) -> float:
    """The inverse of `drive_time_s`."""
    moving_s = max(drive_s - overhead_s, 0.0)
    if moving_s < 2.0 * ramp_s:
        return moving_s * moving_s / (4.0 * ramp_s)
    return moving_s - ramp_s


class Curve(NamedTuple):
    """The shape of emergency drives. `overhead_s` is added to each, however short."""

    ramp_s: float = 0.0
    overhead_s: float = 0.0

    @classmethod
    def of(cls, speed_kmh: float, acceleration_kmh_per_min: float | None) -> Self:
        return cls(60.0 * speed_kmh / acceleration_kmh_per_min if acceleration_kmh_per_min else 0.0)

    def moving_s(self, cruise_s: np.ndarray) -> np.ndarray:
        """`drive_time_s` for an array, without the overhead."""
        if not (ramp_s := self.ramp_s):
            return cruise_s
        return np.where(cruise_s < ramp_s, 2 * np.sqrt(cruise_s * ramp_s), cruise_s + ramp_s)
