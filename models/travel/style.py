"""How crews drive, whatever the map.

    drive to a call = overhead + priority's factor × hour's factor × curve(time at cruising speed)

A drive to a station has the curve and the hour, and neither the priority nor the overhead.

>>> style = DrivingStyle(ramp_s=120.0, overhead_s=(30.0,), priority_factors=(1.0, 1.5))
>>> [float(style.respond_s(np.array([600.0]), 0.0, priority)[0]) for priority in (1, 2, 3)]
[750.0, 1110.0, 1110.0]
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

import numpy as np

from ..core.types import Floats
from .curve import Curve, drive_time_s
from .trip import Trip


def by_priority(values: Sequence[float] | float, priority: int) -> float:
    """A setting's value for a priority. The last of a list serves all that are less urgent.

    >>> by_priority([0.3, 0.4], 5), by_priority(0.3, 2)
    (0.4, 0.3)
    """
    if isinstance(values, int | float):
        return values
    return values[min(max(priority, 1), len(values)) - 1]


@dataclass(frozen=True)
class DrivingStyle:
    """What turns a time at cruising speed into a drive. The default changes nothing.

    `hour_factors` has one for each local hour from midnight, or none.
    """

    ramp_s: float = 0.0
    overhead_s: tuple[float, ...] = (0.0,)
    priority_factors: tuple[float, ...] = (1.0,)
    hour_factors: tuple[float, ...] = ()
    zone: tzinfo = UTC

    def hour_factor(self, now: float) -> float:
        if not self.hour_factors:
            return 1.0
        return self.hour_factors[datetime.fromtimestamp(now, self.zone).hour]

    def table_curve(self, scale: float = 1.0) -> Curve:
        """The curve of priority 1 at an average hour, for times that are `scale` times as long."""
        return Curve(self.ramp_s * scale * self.priority_factors[0], self.overhead_s[0])

    def respond_s(self, cruise_s: Floats, now: float, priority: int, pace: float = 1.0) -> Floats:
        if self is CONSTANT_SPEED and pace == 1:
            return cruise_s
        factor = by_priority(self.priority_factors, priority) * self.hour_factor(now) * pace
        moving_s = Curve(self.ramp_s).moving_s(cruise_s)
        return moving_s * factor + by_priority(self.overhead_s, priority)

    def shaped(self, trip: Trip, urgent: bool, priority: int, ramp_scale: float = 1.0) -> Trip:
        """The drive that `trip` is at cruising speed. Its progress stays even in time.

        `ramp_scale` is how much slower `trip` already is than an emergency drive. The overhead is
        spent at the goal.
        """
        if self is CONSTANT_SPEED:
            return trip
        factor, cruise_s = self.hour_factor(trip.start), trip.elapsed_s[-1]
        if urgent:
            factor *= by_priority(self.priority_factors, priority)
        if cruise_s > 0:
            factor *= drive_time_s(cruise_s, self.ramp_s * ramp_scale) / cruise_s
        lat, lon, elapsed_s = trip.lat, trip.lon, [factor * seconds for seconds in trip.elapsed_s]
        if urgent and (overhead_s := by_priority(self.overhead_s, priority)):
            lat, lon = [*lat, lat[-1]], [*lon, lon[-1]]
            elapsed_s.append(elapsed_s[-1] + overhead_s)
        return Trip(trip.start, lat, lon, elapsed_s, trip.length_m)

    def tabled(self, moving_s: np.ndarray) -> np.ndarray:
        """A table of times on the curve, as those of priority 1 at an average hour."""
        if (self.priority_factors[0], self.overhead_s[0]) == (1.0, 0.0):
            return moving_s
        return moving_s * self.priority_factors[0] + self.overhead_s[0]


CONSTANT_SPEED = DrivingStyle()
