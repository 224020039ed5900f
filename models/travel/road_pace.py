"""Fits road times to the travel times that an agency recorded.

    pace = sum(recorded) / sum(modelled)

over past calls, so the two means agree. Each hour of the day has a ratio of its own, drawn toward
that pace by `PRIOR_CALLS` calls' worth of doubt. Records seldom say where a unit set off, so this
fits the mean and says nothing of single routes. The nearest station's unit is often out, so the
modelled drive allows for that (`expected_drive_s`).

It serves a scenario written by hand, as `init` fits the driving in full. It needs 50 recorded
drives, takes the latest 20,000 between 10 s and an hour, and holds the pace between 0.5 and 4. It
does not depend on the fleet's size. With a traffic feed it errs on the slow side, since the records
already hold the usual congestion.

>>> from zoneinfo import ZoneInfo
>>> pace = fitted_pace(ZoneInfo("UTC"), np.zeros(60), np.full(60, 300.0), np.full(60, 200.0))
>>> round(pace.at(0.0), 2), pace.calls
(1.5, 60)
"""

from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from ..core.types import Floats

FEWEST_CALLS = 50
PRIOR_CALLS = 200
MOST_BUSY = 0.5
BELIEVABLE_S = (10.0, 3_600.0)
BELIEVABLE_PACE = (0.5, 4.0)


@dataclass(frozen=True)
class Pace:
    """What road times are multiplied by. `calls` is how many records it rests on."""

    zone: ZoneInfo
    mean: float = 1.0
    by_hour: tuple[float, ...] = (1.0,) * 24
    calls: int = 0

    def at(self, time: float) -> float:
        return self.by_hour[datetime.fromtimestamp(time, self.zone).hour] if self.calls else 1.0


def usable(recorded_s: Floats) -> np.ndarray:
    return (recorded_s >= BELIEVABLE_S[0]) & (recorded_s <= BELIEVABLE_S[1])


def expected_drive_s(ranked_s: Floats, busy: float) -> Floats:
    """The mean drive to each call, given those from its stations as `[rank, call]`.

    Each station is empty with the chance `busy`, and then the next one answers. The chance is
    capped, since a service busier than that keeps several units at a station.

    >>> expected_drive_s(np.array([[100.0], [400.0]]), busy=0.2)
    array([150.])
    """
    return np.average(ranked_s, 0, min(busy, MOST_BUSY) ** np.arange(len(ranked_s)))


def fitted_pace(zone: ZoneInfo, time: Floats, recorded_s: Floats, modelled_s: Floats) -> Pace:
    """From calls whose records are `usable`."""
    if len(time) < FEWEST_CALLS or not modelled_s.any():
        return Pace(zone)
    mean = recorded_s.sum() / modelled_s.sum()
    hour = [datetime.fromtimestamp(instant, zone).hour for instant in time.tolist()]
    prior_s = PRIOR_CALLS * modelled_s.mean()
    hourly_s = np.bincount(hour, modelled_s, 24)
    by_hour = (np.bincount(hour, recorded_s, 24) + prior_s * mean) / (hourly_s + prior_s)
    by_hour *= recorded_s.sum() / (by_hour @ hourly_s)
    bounded = np.clip([mean, *by_hour], *BELIEVABLE_PACE).tolist()
    return Pace(zone, bounded[0], tuple(bounded[1:]), len(time))
