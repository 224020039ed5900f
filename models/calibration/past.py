"""The days that a fit learns from, and what comes of replaying them under a practice."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..allocation.current import Practice
from ..core.archive import Shift
from ..core.area import Area
from ..core.kmeans import kmeans
from ..core.types import Floats, Ints
from . import simulator
from .driving import FittedDriving, RecordedDrives
from .simulator import Crews, PastJobs, Places
from .waits import busy_at

TRIAL_DRIVES = 16_000
"""A short history is replayed several times over, until it gives about this many drives."""

_NEIGHBOURS = 25
_DRIVES_A_GROUP = 60
_MOST_DISTRICTS = 24
_KINDS = {"homes": simulator.HOMES, "posts": simulator.POSTS, "nearest": simulator.NEAREST}


@dataclass(frozen=True)
class Recorded:
    """For each job: what the record says, or NaN. Only a call's leading job has a response.

    `response_s` is from dispatch to arrival, and `step_s` is what the times were rounded to.
    """

    response_s: Floats
    handling_s: Floats
    sent_at: Floats
    cleared_at: Floats
    step_s: float


@dataclass(frozen=True)
class PastDays:
    """The training days, laid out for the simulator that fits them.

    `rank` is each job's priority from 0, with the rare last ones together; `hour` is local.
    """

    area: Area
    jobs: PastJobs
    recorded: Recorded
    rank: Ints
    hour: Ints
    stations: Places
    shifts: Sequence[Shift] = ()
    moves_per_unit_s: float = 0.0
    rest_s: float = 0.0
    _luck: dict[int, Floats] = field(default_factory=dict, repr=False)

    @cached_property
    def timed(self) -> Ints:
        """The jobs whose response was recorded."""
        return np.flatnonzero(~np.isnan(self.recorded.response_s))

    @cached_property
    def on_duty(self) -> Ints:
        """The units on duty as each job came."""
        starts, ends = np.array([(shift.start, shift.end) for shift in self.shifts]).T
        return busy_at(starts, ends, self.jobs.ready_at + 1e-3)

    @cached_property
    def free(self) -> Ints:
        """The units that were really free as each job came, as far as the record shows."""
        recorded = self.recorded
        return self.on_duty - busy_at(recorded.sent_at, recorded.cleared_at, self.jobs.ready_at)

    @cached_property
    def district(self) -> Ints:
        """Of each timed job. Districts are drawn so that each has enough calls to judge by."""
        count = int(np.clip(len(self.timed) // (2 * _DRIVES_A_GROUP), 1, _MOST_DISTRICTS))
        return kmeans(self._points, count)

    @cached_property
    def _points(self) -> Floats:
        scene = self.jobs.scene[self.timed]
        return np.column_stack([scene.real, scene.imag])

    @cached_property
    def _neighbours(self) -> Ints:
        count = min(_NEIGHBOURS + 1, len(self.timed))
        return KDTree(self._points).query(self._points, list(range(1, count + 1)))[1]  # type: ignore

    @cached_property
    def _remoteness_m(self) -> Floats:
        """How far it is from each timed job to a twentieth of the others.

        It owes nothing to the practice. Grouping by simulated distance would blame the driving for
        every post that is modelled in the wrong place, and so flatten the curve.
        """
        sample = self._points[:: -(-len(self.timed) // 2_000)]
        return KDTree(sample).query(self._points, [len(sample) // 20 + 1])[0][:, 0]  # type: ignore

    def around(self, values: Floats) -> Floats:
        """For each timed job, the mean of `values` over the others near it."""
        others = self._neighbours != np.arange(len(values))[:, None]
        return (values[self._neighbours] * others).sum(1) / np.maximum(others.sum(1), 1)

    def smoothed(self, values: Floats) -> Floats:
        """For every job, the mean of the timed jobs' `values` in the nearest district."""
        count = np.bincount(self.district)
        centres = np.column_stack(
            [np.bincount(self.district, axis) / count for axis in self._points.T]
        )
        nearest = np.abs(self.jobs.scene[:, None] - centres @ [1, 1j]).argmin(1)
        return (np.bincount(self.district, values) / (count + _DRIVES_A_GROUP))[nearest]

    def luck(self, trial: int) -> Floats:
        if trial not in self._luck:
            self._luck[trial] = np.random.default_rng(trial).standard_normal(len(self.rank))
        return self._luck[trial]

    def replayed(self, practice: Practice, driving: FittedDriving) -> RecordedDrives:
        """The timed jobs' recorded drives, beside the lengths that they have in simulation.

        They are grouped by priority, by how remote the place is and by the units that were free.
        None of these depends on a job's own luck, in the record or in the simulation.
        """
        crews, timed, rank = self._crews(practice), self.timed, self.rank
        spread, overhead_s = np.array(driving.spread)[rank], np.array(driving.overhead_s)[rank]
        factor = np.array(driving.factors)[rank] * np.array(driving.hours)[self.hour]
        curve = driving.speed_kmh / 3.6, driving.curve.ramp_s, driving.ordinary
        trials = []
        for trial in range(int(np.clip(round(TRIAL_DRIVES / len(rank)), 1, 8))):
            luck = np.exp(spread * self.luck(trial) - spread**2 / 2)
            drives = simulator.DriveTables(*curve, overhead_s * luck, factor * luck)
            trials.append(simulator.simulate(self.jobs, crews, drives)[0][timed])
        metres = np.array(trials)
        metres = np.where(np.isnan(metres), self.jobs.from_station_m[timed].min(1), metres)
        groups = len(timed) / _DRIVES_A_GROUP / len(driving.factors)
        by_free = quantile_groups(self.free[timed], 3 if groups >= 12 else 1)
        by_place = quantile_groups(self._remoteness_m, int(np.clip(groups, 1, 8)))
        recorded_s = (self.recorded.response_s - self.jobs.turnout_s)[timed]
        group = (rank[timed] * 3 + by_free) * 8 + by_place
        return RecordedDrives(metres, rank[timed], self.hour[timed], recorded_s, group)

    def misfit(self, drives: RecordedDrives, driving: FittedDriving) -> tuple[float, int]:
        """The sum of squared standard errors, and their number: by district, and by free units."""
        by_free = quantile_groups(self.free[self.timed], 5)
        errors = np.concatenate([drives.errors(driving, by) for by in (self.district, by_free)])
        return float(errors @ errors), len(errors)

    def _crews(self, practice: Practice) -> Crews:
        shifts, index = sorted(self.shifts, key=lambda shift: shift.start), self.area.station_index
        starts, ends = np.array([(shift.start, shift.end) for shift in shifts]).T.copy()
        most = int(busy_at(starts, ends, starts + 1e-3).max())
        rows = np.zeros((2 * most + 2, 2 * most + 2), np.int64)  # crews on overtime count too
        for units in range(1, len(rows)):
            rows[units, :units] = practice.table.row(units)
        homes = [
            practice.unit_homes.get(s.unit_id, index.get(s.station_id or "", -1)) for s in shifts
        ]
        return Crews(
            starts, ends, np.array(homes), self.stations, self.area.capacity,
            _KINDS[practice.name], rows, self.moves_per_unit_s, self.rest_s,
        )  # fmt: skip


def quantile_groups(values: Floats | Ints, groups: int) -> Ints:
    """
    >>> quantile_groups(np.array([5, 1, 9, 3]), 2)
    array([1, 0, 1, 0])
    """
    return np.quantile(values, np.arange(1, groups) / groups).searchsorted(values)
