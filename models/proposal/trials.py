"""Tries rosters on the same generated weeks, so that they differ only by what they do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba import njit

from ..core.area import Area
from ..core.types import HOUR_S, Bools, Floats, Floats32, Ints
from ..fleet.settings import FleetRules
from ..policy.objective import Objective
from ..simulation.rollouts.costs import cost_of
from ..simulation.rollouts.state import RolloutTables
from .arrays import Duties, HomeRanking, Offers, Served
from .demand import SampledWeeks, hour_of_week
from .placing import NO_PLACING, Placing, placing
from .simulator import GIVEN_UP_S, simulate
from .week import WEEK_H, WEEK_S, WeeklyShift, on_duty_by_minute, unit_hours

_OFFERS = 4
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
    def from_sites_s(self) -> Floats32:
        """Emergency drives as `[cell, site]`."""
        area = self.area
        return self.tables.from_origin_s[: area.cells, area.origin_of[area.station_places]]

    @cached_property
    def type_index(self) -> Mapping[str | None, int]:
        return {name: index for index, name in enumerate(self.types)}

    def transports(self, shift: WeeklyShift) -> bool:
        return self.fleet.type_of(shift.unit_type).transports

    def play(self, shifts: Sequence[WeeklyShift], ranking: Sequence[int]) -> Played:
        jobs, weeks = self.sample.jobs, self.sample.weeks
        served, overtime_s, _ = self._simulated(shifts, ranking, NO_PLACING, 0)
        response_s = np.minimum(served.wait_s + served.turnout_s + served.drive_s, GIVEN_UP_S)
        first = np.flatnonzero(jobs.if_first)
        response_s[first] = np.minimum(response_s[first], response_s[first - 1])
        cost = _costs(self.objective, response_s, jobs.priority, jobs.cell) * jobs.counts
        by_hour = np.bincount(self.hour, cost, WEEK_H) / weeks
        return Played(served, response_s, by_hour, overtime_s / HOUR_S / weeks)

    def offers(self, shifts: Sequence[WeeklyShift], sites: Sequence[int]) -> Offers:
        """With no homes: each freed unit goes to the one of `sites` where it is needed most."""
        area, units = self.area, unit_hours(filter(self.transports, shifts)) / WEEK_H
        demand = np.bincount(self.sample.jobs.cell, minlength=area.cells).astype(np.float64)
        rule = placing(self.from_sites_s, demand, np.array(sites), area.capacity, units)
        return self._simulated(shifts, sites, rule, _OFFERS)[2]

    def _simulated(
        self, shifts: Sequence[WeeklyShift], ranking: Sequence[int], rule: Placing, ranks: int
    ) -> tuple[Served, float, Offers]:
        jobs, breaks = self.sample.jobs, self.fleet.breaks
        room = 2 * int(on_duty_by_minute(shifts).max()) + 2  # crews work on beside their reliefs
        practice = HomeRanking(
            np.resize(np.array(ranking, np.int64), room + 1),
            self.base,
            np.array([self._turnout_s(name) for name in self.types]),
            float(breaks.length_s if breaks else 0),
            float(self.fleet.end_of_shift_s),
            rule,
        )
        offers = Offers(*(np.full((len(jobs.call), ranks), none) for none in (-1, np.inf)))
        return *simulate(self.tables, jobs, self._duties(shifts), practice, room, offers), offers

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
