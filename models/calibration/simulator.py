"""A small compiled simulator, which lets a fit replay the past days hundreds of times.

It keeps to the rules of the full replay under the policy `current`: the nearest free unit goes, a
queue is served by priority and then by age, a unit can be sent on its way to a station, and a crew
finishes its job before it goes off duty. It leaves out what a fit does not need: forecasts,
breaks, unit types, diversion and the history.

Places are complex numbers: metres east plus i times metres north.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..allocation.current import KEY_POSTS
from ..core.types import Floats, Ints
from ..travel.curve import drive_time_s

Places = NDArray[np.complex128]
HOMES, POSTS, NEAREST = range(3)


class PastJobs(NamedTuple):
    """In order of `ready_at`. `stood_down_s` is NaN for a job that reaches its scene.

    `from_station_m[job, station]` is the length of the drive. From anywhere else it is the
    straight line times `detour`. `busy_s` runs from arrival until the unit is free, at `end`.
    """

    ready_at: Floats
    priority: Ints
    scene: Places
    end: Places
    turnout_s: Floats
    busy_s: Floats
    stood_down_s: Floats
    from_station_m: NDArray[np.float32]
    detour: Floats


class Crews(NamedTuple):
    """The shifts in order of `start`, and the practice that they follow.

    `home` is a shift's own station, or -1. `rows[n]` begins with the table's row for n units.
    """

    start: Floats
    end: Floats
    home: Ints
    stations: Places
    capacity: Ints
    practice: int
    rows: Ints
    moves_per_unit_s: float
    rest_s: float


class DriveTables(NamedTuple):
    """A job's drive takes `fixed_s` plus `factor` times the curve.

    One to a station takes `ordinary` times the curve.
    """

    m_per_s: float
    ramp_s: float
    ordinary: float
    fixed_s: Floats
    factor: Floats


class _Units(NamedTuple):
    """By shift. A free unit left `origin` for `station` at `since`, and gets there at `until`."""

    origin: Places
    since: Floats
    until: Floats
    station: Ints
    free_at: Floats
    rests_until: Floats


_FREE = -np.inf


@njit(cache=True)
def simulate(jobs: PastJobs, crews: Crews, drives: DriveTables) -> tuple[Floats, Floats]:
    """The length of each job's drive in metres, and its wait for a unit. NaN if none ever came."""
    shifts, count = len(crews.start), len(jobs.ready_at)
    units = _Units(
        np.zeros(shifts, np.complex128), np.zeros(shifts), np.zeros(shifts),
        np.full(shifts, -1), np.full(shifts, _FREE), np.full(shifts, _FREE),
    )  # fmt: skip
    metres, wait_s = np.full(count, np.nan), np.full(count, np.nan)
    on_duty, queue = [0][:0], [0][:0]
    job, shift, moves_left, before = 0, 0, 0.0, jobs.ready_at[0]
    while job < count or queue:
        now, due = np.inf, -1
        for unit in on_duty:
            at = crews.end[unit] if units.free_at[unit] == _FREE else units.free_at[unit]
            if at < now:
                now, due = at, unit
        next_shift = crews.start[shift] if shift < shifts else np.inf
        next_job = jobs.ready_at[job] if job < count else np.inf
        soonest, freed = min(now, next_shift, next_job), -1
        if soonest == np.inf:
            break
        earned = crews.moves_per_unit_s * len(on_duty)
        moves_left = min(moves_left + earned * max(soonest - before, 0), max(earned * 86_400, 1))
        before = max(before, soonest)
        if now == soonest:
            units.free_at[due] = _FREE
            if crews.end[due] <= now:
                on_duty.remove(due)
            else:
                freed = due
        elif next_shift == soonest:
            on_duty.append(shift)
            units.station[shift] = _station_for(shift, on_duty, units, crews)
            units.since[shift] = units.until[shift] = _FREE
            shift += 1
        else:
            at = len(queue)
            while at and jobs.priority[queue[at - 1]] > jobs.priority[job]:
                at -= 1
            queue.insert(at, job)
            job += 1
        now = soonest
        while queue:
            unit, length_m = _nearest(queue[0], now, on_duty, units, jobs, crews)
            if unit < 0:
                break
            served = queue.pop(0)
            metres[served], wait_s[served] = length_m, now - jobs.ready_at[served]
            _respond(unit, served, length_m, now, units, jobs, crews, drives)
        if freed >= 0 and units.free_at[freed] == _FREE:
            _send(freed, _station_for(freed, on_duty, units, crews), now, units, crews, drives)
        if crews.practice == POSTS and moves_left >= 1:
            moves_left -= _move_up(now, on_duty, units, crews, drives)
    return metres, wait_s


@njit(cache=True, inline="always")
def _position(unit: int, now: float, units: _Units, crews: Crews) -> complex:
    goal = complex(crews.stations[units.station[unit]])
    if now >= units.until[unit]:
        return goal
    share = (now - units.since[unit]) / (units.until[unit] - units.since[unit])
    return units.origin[unit] + (goal - units.origin[unit]) * share


@njit(cache=True)
def _nearest(
    job: int, now: float, on_duty: list[int], units: _Units, jobs: PastJobs, crews: Crews
) -> tuple[int, float]:
    nearest, least_m = -1, np.inf
    for unit in on_duty:
        if units.free_at[unit] == _FREE:
            if now >= units.until[unit]:
                length_m = float(jobs.from_station_m[job, units.station[unit]])
            else:
                apart = _position(unit, now, units, crews) - jobs.scene[job]
                length_m = abs(apart) * jobs.detour[job]
            if length_m < least_m:
                nearest, least_m = unit, length_m
    return nearest, least_m


@njit(cache=True)
def _respond(
    unit: int, job: int, length_m: float, now: float, units: _Units, jobs: PastJobs, crews: Crews,
    drives: DriveTables,
) -> None:  # fmt: skip
    curve_s = drive_time_s(length_m / drives.m_per_s, drives.ramp_s)
    drive_s = drives.fixed_s[job] + drives.factor[job] * curve_s
    if np.isnan(jobs.stood_down_s[job]):
        free_at = now + jobs.turnout_s[job] + drive_s + jobs.busy_s[job]
        units.origin[unit] = jobs.end[job]
    else:
        free_at, here = now + jobs.stood_down_s[job], _position(unit, now, units, crews)
        share = max(jobs.stood_down_s[job] - jobs.turnout_s[job], 0) / max(drive_s, 1e-9)
        units.origin[unit] = here + (jobs.scene[job] - here) * min(share, 1.0)
    units.free_at[unit], units.since[unit], units.until[unit] = free_at, free_at, np.inf


@njit(cache=True)
def _send(
    unit: int, station: int, now: float, units: _Units, crews: Crews, drives: DriveTables
) -> None:
    here = _position(unit, now, units, crews)
    curve_s = drive_time_s(abs(crews.stations[station] - here) / drives.m_per_s, drives.ramp_s)
    units.origin[unit], units.station[unit] = here, station
    units.since[unit], units.until[unit] = now, now + drives.ordinary * curve_s


@njit(cache=True)
def _staffing(
    without: int, free_only: bool, on_duty: list[int], units: _Units, crews: Crews
) -> Ints:
    count = np.zeros(len(crews.stations), np.int64)
    for unit in on_duty:
        if unit != without and (units.free_at[unit] == _FREE or not free_only):
            count[units.station[unit]] += 1
    return count


@njit(cache=True)
def _station_for(unit: int, on_duty: list[int], units: _Units, crews: Crews) -> int:
    """As `Practice.place` chooses."""
    starting, home = units.station[unit] < 0, crews.home[unit]
    if home >= 0 and (starting or crews.practice == HOMES):
        return home
    room = crews.capacity - _staffing(unit, True, on_duty, units, crews)
    count = _staffing(unit, crews.practice != HOMES, on_duty, units, crews)
    best, least_m, counted = -1, np.inf, count.sum() + 1
    listed = counted if starting or crews.practice != NEAREST else 0
    for station in crews.rows[min(counted, len(crews.rows) - 1), :listed]:
        count[station] -= 1
        if count[station] < 0 and room[station] > 0:
            if starting or crews.practice == POSTS or station == units.station[unit]:
                return station
            length_m = abs(crews.stations[station] - units.origin[unit])
            if length_m < least_m:
                best, least_m = station, length_m
    if best >= 0:
        return best
    for station in range(len(room)):
        length_m = abs(crews.stations[station] - units.origin[unit]) + 1e9 * (room[station] <= 0)
        if length_m < least_m:
            best, least_m = station, length_m
    return best


@njit(cache=True)
def _move_up(
    now: float, on_duty: list[int], units: _Units, crews: Crews, drives: DriveTables
) -> int:
    """As `Practice.move_ups` chooses. Returns the number of moves."""
    surplus = _staffing(-1, True, on_duty, units, crews)
    free, post = min(surplus.sum(), len(crews.rows) - 1), -1
    for rank in range(free):
        station = crews.rows[free, rank]
        surplus[station] -= 1
        if post < 0 and surplus[station] < 0 and rank < np.ceil(KEY_POSTS * free):
            post = station
    mover, least_m = -1, np.inf
    for unit in on_duty:
        rested = units.free_at[unit] == _FREE and units.rests_until[unit] <= now
        if post >= 0 and rested and surplus[units.station[unit]] > 0:
            length_m = abs(_position(unit, now, units, crews) - crews.stations[post])
            if length_m < least_m:
                mover, least_m = unit, length_m
    if mover < 0:
        return 0
    _send(mover, post, now, units, crews, drives)
    units.rests_until[mover] = now + crews.rest_s
    return 1
