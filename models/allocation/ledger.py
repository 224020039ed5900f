"""Keeps account of what a policy costs beyond fixed homes: in distance, and in each district.

Beside the real fleet runs an imagined one that always goes home. When a real unit is sent to a
call, so is the nearest free *twin* of its type. The twin shares the job from there on, and then
drives to its home. So

    budget left = (1 + extra_driving) × the twins' distance - the real units' distance

Both are measured in straight lines between stops, so that no route need be found. A drive is
entered when it begins, and what was not driven is taken back if it is cut short.

At each call, every district is also judged by how much farther its nearest free unit is than its
nearest free twin. What exceeds the limit builds up as a debt, which raises the district's weight
until the debt is paid.
"""

import math

import numpy as np
from msgspec import Struct

from ..core.area import Area, place_at
from ..core.geo import METRES_PER_DEGREE, metres_between
from ..core.records.dispatch import UnitChange, UnitState
from ..core.types import Point, point_of
from ..fleet.units import Fleet
from ..policy.limits import UNLIMITED, Allowance, Limits
from ..policy.situation import Situation
from ..travel.protocol import TravelTables
from .districts import district_of_cells

JOBS_SAVED = 6
"""The most that can be saved up is the twins' distance for this many jobs each."""
OPENING_SHARE = 0.3
"""A live service may overdraw by this share of that, so that it can close a gap at once."""
_GUESSED_JOBS, _GUESSED_KM = 4, 6.0
"""The distance of a job, until there have been some."""
_DEBT_TO_DOUBLE_S = 3_000.0
"""A district counts double once it has been this much over its limit, summed over calls."""
_MOST_WEIGHT = 30.0
_ON_A_JOB = frozenset({UnitState.RESPONDING, UnitState.ON_SCENE, UnitState.TRANSPORTING})


class StraightDrive(Struct, array_like=True):
    """A straight drive, with even progress."""

    origin: Point
    goal: Point
    start: float
    end: float

    def position(self, now: float) -> Point:
        if now >= self.end:
            return self.goal
        share, (lat, lon) = (now - self.start) / (self.end - self.start), self.origin
        return point_of((lat + share * (self.goal[0] - lat), lon + share * (self.goal[1] - lon)))


class Pair(Struct):
    """A real unit's drive, and that of its twin, which has the home of the unit `home_of`."""

    type: str | None
    real: StraightDrive
    twin: StraightDrive
    home_of: str
    busy: bool = False


class Ledger(Struct):
    """The account. It is part of the dispatch engine's state, and empty if no limit binds."""

    pairs: dict[str, Pair] = {}
    left_km: float = 0.0
    twins_km: float = 0.0
    jobs: int = 0
    debt_s: list[float] = []

    def follow(
        self, row: UnitChange, fleet: Fleet, area: Area, tables: TravelTables, limits: Limits
    ) -> None:
        """Enter a change in a unit's state or drive."""
        now, pair = row.time, self.pairs.get(row.unit_id)
        here, goal = point_of((row.lat, row.lon)), point_of((row.to_lat, row.to_lon))
        if joins := pair is None:
            still = StraightDrive(here, here, now, now)
            pair = self.pairs[row.unit_id] = Pair(row.unit_type, still, still, row.unit_id)
        elif row.state not in _ON_A_JOB and not pair.busy and pair.real.end == pair.twin.end == now:
            joins = pair.twin.start == now  # it has just joined, and now says where its base is
        drive, busy = StraightDrive(here, goal, now, row.until), pair.busy
        pair.busy = row.state in _ON_A_JOB
        real_km, twin_km = _km_added(pair.real, drive), 0.0
        if row.state is UnitState.RESPONDING and not busy:
            self.jobs += 1
            self._take_nearest_twin(pair, drive.goal, now)
        if pair.busy or busy or joins:
            apart = row.state is UnitState.RESPONDING or (
                row.previous_state is UnitState.RESPONDING and not pair.busy
            )
            origin = pair.twin.position(now) if apart else here
            twin = StraightDrive(origin, drive.goal, now, drive.end)
            if not pair.busy:
                twin = _homeward(fleet.units[pair.home_of].home_id, origin, now, area, tables)
            if joins:  # it came on duty at its home
                twin = pair.twin = StraightDrive(twin.goal, twin.goal, now, now)
            twin_km, pair.twin = _km_added(pair.twin, twin), twin
        pair.real = drive
        if row.state is UnitState.OUT_OF_SERVICE:
            twin_km -= _km(pair.twin.position(now), pair.twin.goal)
            self._drop(row.unit_id)
        self.twins_km += twin_km
        if limits.extra_driving < math.inf:
            earned_km = (1 + limits.extra_driving) * twin_km - real_km
            most_km = max(self._most_km(), self.left_km)  # a handover takes away no savings
            self.left_km = min(self.left_km + earned_km, most_km)

    def watch_districts(self, situation: Situation, limits: Limits) -> None:
        """Enter how each district is covered as a call comes in."""
        if limits.district_loss_s == math.inf:
            return
        area, units, tables = situation.area, situation.units, situation.tables
        mix, now = situation.mix, situation.now
        counts = units.free & mix.ambulance[units.type]
        twins = [self.pairs.get(units.ids[unit]) for unit in np.flatnonzero(counts).tolist()]
        if not twins or None in twins:
            return
        places = [place_at(area, pair.twin.position(now)) for pair in twins if pair]
        cells, demand = tables.from_origin_s[: area.cells], situation.demand.usual_per_h
        real, imagined = tables.origin_of[units.place[counts]], tables.origin_of[places]
        loss_s = cells[:, real].min(1) - cells[:, imagined].min(1)
        district, size = district_of_cells(area), len(area.stations)
        total = np.bincount(district, demand, size)
        loss_s = np.bincount(district, demand * loss_s, size) / np.maximum(total, 1e-12)
        debt_s = np.array(self.debt_s) if len(self.debt_s) == size else 0.0
        most_s = (_MOST_WEIGHT - 1) * _DEBT_TO_DOUBLE_S
        self.debt_s = np.clip(debt_s + loss_s - limits.district_loss_s, 0, most_s).tolist()

    def allowance(self, limits: Limits, live: bool) -> Allowance:
        if not limits.bind:
            return UNLIMITED
        weight = 1 + np.array(self.debt_s) / _DEBT_TO_DOUBLE_S if any(self.debt_s) else None
        if limits.extra_driving == math.inf:
            return Allowance(district_weight=weight)
        most_km = self._most_km()
        left_km = self.left_km + OPENING_SHARE * most_km * live
        return Allowance(left_km, min(max(left_km / most_km, 0.0), 1.0), weight)

    def _most_km(self) -> float:
        job_km = (self.twins_km + _GUESSED_JOBS * _GUESSED_KM) / (self.jobs + _GUESSED_JOBS)
        return JOBS_SAVED * max(len(self.pairs), 4) * job_km

    def _take_nearest_twin(self, pair: Pair, scene: Point, now: float) -> None:
        """A twin is measured only if its latitude could put it nearer than the nearest so far."""
        other, least_m, lat = pair, math.inf, scene.lat
        reach = _degrees_beyond(metres_between(pair.twin.position(now), scene))
        for each in self.pairs.values():
            twin = each.twin
            if now >= twin.end and abs(twin.goal.lat - lat) > reach:
                continue
            if each is pair or (not each.busy and each.type == pair.type):
                at = twin.position(now)
                if abs(at.lat - lat) <= reach and (away_m := metres_between(at, scene)) < least_m:
                    other, least_m, reach = each, away_m, min(reach, _degrees_beyond(away_m))
        pair.twin, other.twin = other.twin, pair.twin
        pair.home_of, other.home_of = other.home_of, pair.home_of

    def _drop(self, unit_id: str) -> None:
        """The unit's home goes with it, so the twin that had it takes over the one left free."""
        gone = self.pairs.pop(unit_id)
        for pair in self.pairs.values():
            if pair.home_of == unit_id:
                pair.home_of = gone.home_of
                pair.twin = pair.twin if pair.busy else gone.twin


def _degrees_beyond(metres: float) -> float:
    return (metres + 1) / METRES_PER_DEGREE


def _homeward(
    home_id: str | None, origin: Point, now: float, area: Area, tables: TravelTables
) -> StraightDrive:
    if (home := area.station_index.get(home_id or "")) is None:
        return StraightDrive(origin, origin, now, now)
    drive_s = float(tables.relocate_s[home, place_at(area, origin)])
    return StraightDrive(origin, area.stations[home].point, now, now + drive_s)


def _km_added(old: StraightDrive, new: StraightDrive) -> float:
    """The new drive, less the part of the old one that it cuts off. A shift may begin anywhere."""
    km = _km(new.origin, new.goal)
    if new.origin == old.goal:
        return km
    return km - max(_km(old.origin, old.goal) - _km(old.origin, new.origin), 0.0)


def _km(origin: Point, goal: Point) -> float:
    return 0.0 if origin == goal else metres_between(origin, goal) / 1000
