"""The parts of the day, each with its own demand, fleet and measure of where units should wait."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..allocation.expected_response import ExpectedResponse
from ..allocation.posts import TAKEN_SOON
from ..core.types import HOUR_S, Bools, Floats, Ints
from .demand import PastCalls
from .trials import Trials
from .week import WEEK_H, WeeklyShift, on_duty_by_hour

PART_H = 6
PART_OF_HOUR = (np.arange(WEEK_H) - 1) % 24 // PART_H
"""For each hour of the week. The first part is the small hours, from 01:00."""
_USUAL_DRIVE_S = 360.0
_POOLED = 0.5
"""A part's own calls are few, so this share of its demand is that of the whole day."""


@dataclass(frozen=True)
class Period:
    """Some hours of the week: their `share` of calls, the units on duty and how `busy` they are."""

    share: float
    demand: Floats
    units: int
    busy: float

    def when_free(self) -> "Period":
        """The same hours for a policy that moves units, and so places only the free ones."""
        free = max(round(self.units * (1 - self.busy)), 1)
        return Period(self.share, self.demand, free, TAKEN_SOON * self.busy)

    def measure(self, trials: Trials, sites: Ints) -> ExpectedResponse:
        """Its stations are these of the area's, in this order."""
        return ExpectedResponse(trials.from_sites_s[:, sites], self.demand, self.busy)


def period_of(
    trials: Trials,
    past: PastCalls,
    shifts: Sequence[WeeklyShift],
    hours: Bools | None = None,
    jobs: Bools | None = None,
) -> Period:
    """For these shifts and these of the past jobs, by default the ambulances' and all hours."""
    hours = np.ones(WEEK_H, np.bool_) if hours is None else hours
    jobs = ~past.jobs.if_first if jobs is None else jobs
    cell, rates = past.jobs.cell, past.calls_per_h
    whole = np.bincount(cell[jobs], minlength=trials.area.cells) * 1.0
    own = np.bincount(cell[jobs & hours[past.hour[past.jobs.call]]], minlength=len(whole))
    demand = _POOLED * whole / whole.sum() + (1 - _POOLED) * own / max(own.sum(), 1)
    work_s = np.fmin(past.jobs.busy_s + _USUAL_DRIVE_S, past.jobs.stood_down_s)[jobs].sum()
    load = rates[hours] * work_s / len(past.hour) / HOUR_S
    units = max(float(np.average(on_duty_by_hour(shifts)[hours], weights=load)), 1.0)
    busy = float(np.clip(np.average(load, weights=load) / units, 0.05, 0.9))
    return Period(float(rates[hours].sum() / rates.sum()), demand, round(units), busy)


def parts_of_day(
    trials: Trials, past: PastCalls, shifts: Sequence[WeeklyShift], jobs: Bools | None = None
) -> list[Period]:
    hours = (np.equal(PART_OF_HOUR, part) for part in range(24 // PART_H))
    return [period_of(trials, past, shifts, each, jobs) for each in hours]
