"""Tries rosters on the same generated weeks, so that they differ only by what they do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba import njit

from ..core.area import Area
from ..core.types import HOUR_S, Bools, Floats, Ints
from ..fleet.settings import FleetRules
from ..policy.objective import Objective
from ..simulation.rollouts.costs import cost_of
from ..simulation.rollouts.state import RolloutTables
from ..travel.curve import cruise_time_s
from .demand import SampledWeeks, hour_of_week
from .simulator import GIVEN_UP_S, Duties, HomeRanking, Served, simulate
from .week import WEEK_H, WEEK_S, WeeklyShift, on_duty_by_minute

_JOBS_MEASURED = 20_000
_GOLDEN = 0.618_033_988_75


@dataclass(frozen=True)
class Played:
    """One roster's result. `response_s` is by job, from when it was asked for.

    The costs, in seconds of ordinary response, and the overtime are those of a mean week.
    """

    served: Served
    response_s: Floats
    cost_by_hour: Floats
    overtime_h: float

    @property
    def cost(self) -> float:
        return float(self.cost_by_hour.sum())


@dataclass(frozen=True)
class Trials:
    """A city to try rosters in. `tables` has a column for each of `types`, in their order.

    The stations of `area` include every candidate post. Only those in a ranking are used.
    """

    area: Area
    tables: RolloutTables
    sample: SampledWeeks
    objective: Objective
    fleet: FleetRules
    types: tuple[str | None, ...]

    @cached_property
    def hour(self) -> Ints:
        """Each job's hour of the week."""
        return hour_of_week(self.sample.jobs.ready_at)

    @cached_property
    def is_base(self) -> Bools:
        return np.array([not site.post for site in self.area.stations])

    @cached_property
    def base(self) -> Ints:
        """For each site, the station where a shift begins that is to wait there."""
        drive_s = self.tables.relocate_s[:, self.area.station_places]
        nearest = np.where(self.is_base, drive_s, np.inf).argmin(1)
        return np.where(self.is_base, np.arange(len(nearest)), nearest)

    @cached_property
    def type_index(self) -> Mapping[str | None, int]:
        return {name: index for index, name in enumerate(self.types)}

    def transports(self, shift: WeeklyShift) -> bool:
        return self.fleet.type_of(shift.unit_type).transports

    def play(self, shifts: Sequence[WeeklyShift], ranking: Sequence[int]) -> Played:
        jobs, weeks, breaks = self.sample.jobs, self.sample.weeks, self.fleet.breaks
        duties = self._duties(shifts)
        room = 2 * int(on_duty_by_minute(shifts).max()) + 2  # crews work on beside their reliefs
        practice = HomeRanking(
            np.resize(np.array(ranking, np.int64), room + 1),
            self.base,
            np.array([self._turnout_s(name) for name in self.types]),
            float(breaks.length_s if breaks else 0),
            float(self.fleet.end_of_shift_s),
        )
        served, overtime_s = simulate(self.tables, jobs, duties, practice, room)
        response_s = np.minimum(served.wait_s + served.turnout_s + served.drive_s, GIVEN_UP_S)
        first = np.flatnonzero(jobs.if_first)
        response_s[first] = np.minimum(response_s[first], response_s[first - 1])
        cost = _costs(self.objective, response_s, jobs.priority, jobs.cell) * jobs.counts
        by_hour = np.bincount(self.hour, cost, WEEK_H) / weeks
        return Played(served, response_s, by_hour, overtime_s / HOUR_S / weeks)

    def distance(self, played: Played) -> float:
        """About how far a job's unit drives, out and home, in seconds at cruising speed."""
        tables, jobs, served = self.tables, self.sample.jobs, played.served
        rows = np.flatnonzero(np.isfinite(served.drive_s))[:_JOBS_MEASURED]
        priority = np.minimum(jobs.priority[rows], len(tables.later_s)) - 1
        at = priority, served.type[rows]
        drive_s = (served.drive_s[rows] - jobs.fixed_s[rows]) / jobs.factor[rows]
        usual_s = np.array([self._turnout_s(name) for name in self.types])[at[1]]
        out_s = (drive_s + usual_s - tables.turnout_s - tables.later_s[at]) / tables.drive_factor[
            at
        ]
        onward_s = tables.from_origin_s[jobs.end[rows], tables.origin_of[jobs.cell[rows]]]
        out, onward = (
            np.array([cruise_time_s(s, tables.ramp_s, tables.overhead_s) for s in each.tolist()])
            for each in (out_s, onward_s)
        )
        return float(np.mean(out + np.where(jobs.end[rows] == jobs.cell[rows], out, 2 * onward)))

    def _turnout_s(self, name: str | None) -> float:
        own_s = self.fleet.type_of(name).turnout_s
        return float(self.tables.turnout_s if own_s is None else own_s)

    def _duties(self, shifts: Sequence[WeeklyShift]) -> Duties:
        """A unit that is always on duty has one shift."""
        start = np.array([60.0 * shift.start_min for shift in shifts])
        length_s = np.array([60.0 * shift.length_min for shift in shifts])
        week, shift = np.divmod(np.arange((self.sample.weeks + 2) * len(shifts)), len(shifts) or 1)
        endless = length_s[shift] >= WEEK_S
        begins = np.where(endless, -WEEK_S, start[shift] + (week - 1) * WEEK_S)
        ends = begins + np.where(endless, (self.sample.weeks + 2) * WEEK_S, length_s[shift])
        break_at = np.full(len(begins), np.inf)
        if breaks := self.fleet.breaks:
            opens_s, closes_s = breaks.window_s
            closes_s = np.minimum(closes_s, length_s[shift] - breaks.length_s)
            after_s = opens_s + (closes_s - opens_s) * 2 / 3 * (shift * _GOLDEN % 1)
            break_at = np.where(closes_s >= opens_s, begins + after_s, np.inf)
        index = {None: -1, **self.area.station_index}
        kinds = [
            (
                self.type_index[s.unit_type],
                not self.transports(s),
                index[s.station_id],
            )
            for s in shifts
        ]
        rows = np.flatnonzero(~endless | (week == 0))
        rows = rows[begins[rows].argsort(kind="stable")]
        kind, pool, home = np.array(kinds, np.int64).reshape(-1, 3)[shift[rows]].T.copy()
        return Duties(begins[rows], ends[rows], kind, pool, home, break_at[rows])


@njit(cache=True, nogil=True)
def _costs(objective: Objective, response_s: Floats, priority: Ints, cell: Ints) -> Floats:
    cost = np.empty(len(response_s))
    for k in range(len(cost)):
        cost[k] = cost_of(objective, response_s[k], priority[k], cell[k])
    return cost
