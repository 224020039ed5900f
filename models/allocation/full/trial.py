"""`full` against fixed homes on simulated days, all in compiled code. It is for tuning.

The fleet is alike and always on duty, and the choices are the policy's own. In place of a call's
own response, each call counts the mean over all points where it might have come, which takes out
much of the noise. Those points are finer than the policy's.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from ...core.geo import METRES_PER_DEGREE, distance_m
from ...core.record_arrays import RecordArray, blank, record
from ...core.types import HOUR_S, Bools, Floats, Ints
from ...fleet.shifts import SHIFT_S
from ..ledger import JOBS_SAVED
from ..settings import AllocationSettings, most_saved
from ..training_environment import Days, TrainingEnvironment
from .allocator import FullAllocator
from .choices import best_move, best_station, judge_staying
from .constants import Constants
from .cover import Cover
from .demand_points import POINTS_PER_UNIT, DemandPoints
from .kernels import WIDTH, costs_s, set_off
from .lanes import LANES, load, store
from .look import Look, Standing
from .lookahead import look_ahead

_SETTLE_S, _MOST_DELAY_S = 60.0, (30.0, 120.0)
_RASTER = 128
_ALL = -1
_CREW = record("origin", "lat lon since until rests_until")
"""A free unit left the place `origin` at `since`. A busy one arrives then, and clears there."""
_part = register_jitable(error_model="numpy")


class TuningOutcome(NamedTuple):
    """The mean response, and the distance and the move-ups for each call."""

    response_s: float
    km: float
    moves: float


class _City(NamedTuple):
    """`place_at` is a raster over `box`. `hospital` is each cell's, or else the cell itself."""

    fine: Cover
    point_of: Ints
    lat: Floats
    lon: Floats
    box: tuple[float, float, float, float]
    place_at: Ints
    hospital: Ints
    transport_share: float
    turnout_s: float
    service_s: Floats
    beyond_s: Floats


class _Jobs(NamedTuple):
    """The calls of one run, and the pace of calls in each of its hours."""

    time_s: Floats
    cell: Ints
    priority: Ints
    service_s: Floats
    to_hospital: Bools
    level: Floats


class _Rules(NamedTuple):
    """`earned_km` is for each call. With none, the fleet keeps to fixed homes."""

    earned_km: float
    most_km: float
    most_moves: float
    rest_s: float


class TuningTrial:
    """One city and fleet of up to 64 units, with its budgets."""

    def __init__(self, environment: TrainingEnvironment, settings: AllocationSettings) -> None:
        self._environment, self._settings = environment, settings
        situation = environment.situation
        area, usual, service_s = situation.area, situation.demand.usual_per_h, situation.service_s
        if len(situation.units) * POINTS_PER_UNIT > WIDTH:
            raise ValueError(f"tuning takes a fleet of at most {WIDTH // POINTS_PER_UNIT} units")
        points = DemandPoints(area, usual, len(situation.units))
        fine = DemandPoints(area, usual, WIDTH // POINTS_PER_UNIT)
        self._allocator = FullAllocator(settings, points)
        lat, lon, cells = area.place_lat, area.place_lon, np.arange(area.cells)
        rows, columns = (np.linspace(each.min(), each.max(), _RASTER) for each in (lat, lon))
        away_m = (distance_m(row, columns[:, None], lat[cells], lon[cells]) for row in rows)
        to_hospital_s = situation.tables.to_hospital_s[:, cells]
        self._city = _City(
            FullAllocator(settings, fine).look(situation).cover,
            fine.point_of,
            lat,
            lon,
            (rows[0], rows[1] - rows[0], columns[0], columns[1] - columns[0]),
            np.array([each.argmin(1) for each in away_m]),
            area.hospital_places[to_hospital_s.argmin(0)] if area.hospitals else cells,
            float(situation.mix.transport_share),
            float(situation.turnout_s),
            service_s,
            np.array([service_s[k:].mean() for k in range(len(service_s))] + [service_s[-1]]),
        )

    def days(self, calls: int, key: object) -> Days:
        """Long runs, so that the budgets settle."""
        longer = min(calls, 4_000) // self._environment.episode_calls
        return self._environment.days(calls, key, longer=max(longer, 1))

    def play(
        self, days: Days, tuned: Constants, homes: TuningOutcome | None = None
    ) -> TuningOutcome:
        """`full`, given the outcome of fixed homes on these days. Without it, fixed homes."""
        situation, settings = self._environment.situation, self._settings
        units, futures = len(situation.units), days.futures
        rules = _Rules(
            homes.km * (1 + settings.driving_budget) if homes else 0.0,
            homes.km * JOBS_SAVED * units if homes else 0.0,
            most_saved(settings.move_ups_per_shift, units),
            float(settings.rest_s),
        )
        totals = np.zeros(3)
        for f, calls in enumerate(futures.calls.tolist()):
            look = self._allocator.look(situation)
            look = look._replace(tuned=tuned, units=look.units.copy())  # playing changes them
            drawn = futures.time_s, futures.cell, futures.priority, futures.service_s
            to_hospital = np.random.default_rng(f).random(calls) < self._city.transport_share
            jobs = _Jobs._make((*(each[f, :calls] for each in drawn), to_hospital, days.level))
            totals += _play(look, self._city, rules, blank(units, _CREW), jobs)
        return TuningOutcome(*(totals / futures.calls.sum()).tolist())


@njit(cache=True, error_model="numpy")
def _play(
    usual: Look, city: _City, rules: _Rules, crews: RecordArray, jobs: _Jobs
) -> tuple[float, float, float]:
    room, cover, units, fleet, tuned, _ = usual
    stations = np.arange(len(cover.stations))
    for station in stations:
        room.sites[station].may_leave = True
    total_s = total_km = moves = now = moves_left = km_left = 0.0
    k, dynamic, free = 0, rules.earned_km > 0, len(units)
    for u in range(len(units)):
        _set_off(units[u], crews[u], units[u].station, now)
    while k < len(jobs.time_s):
        freed, then = -1, jobs.time_s[k] if free else math.inf
        for u in range(len(units)):
            if not units[u].free and crews[u].until <= then:
                freed, then = u, crews[u].until
        moves_left += fleet.moves_per_shift * len(units) * max(then - now, 0.0) / SHIFT_S
        now, moves_left = max(then, now), min(moves_left, rules.most_moves)
        km, free = _observe(city, cover, units, crews, now), free + (1 if freed >= 0 else -1)
        pace, left = jobs.level[int(now // HOUR_S)], max(km_left, 0.0)
        shortage = fleet.ambulances * (1 - fleet.busy) / max(free, 1)
        budgets = moves_left / rules.most_moves, left / max(rules.most_km, 1.0), left
        standing = Standing(*fleet[:7], pace, float(max(free, 1)), shortage, *budgets)
        look = Look(room, cover, units, standing, tuned, units)
        if freed >= 0:
            unit, crew = units[freed], crews[freed]
            unit.free, unit.place = True, crew.origin
            km += _drive_to(unit, city.lat[int(unit.place)], city.lon[int(unit.place)])
            station = _place(look, freed, stations) if dynamic else unit.home
            _set_off(unit, crew, station, now)
            crew.rests_until = max(crew.rests_until, now + _SETTLE_S)
        else:
            cell = int(jobs.cell[k])
            sent, drive_s, usual_s = _choose(
                look, city, crews, now, cell, jobs.priority[k], dynamic
            )
            unit, crew = units[sent], crews[sent]
            km += _drive_to(unit, city.lat[cell], city.lon[cell])
            unit.free = unit.movable = False
            unit.scene, unit.place = cell, city.hospital[cell]
            unit.transport_chance = city.transport_share
            unit.free_in_s = city.turnout_s + drive_s + city.beyond_s[0]
            crew.origin = unit.place if jobs.to_hospital[k] else cell
            crew.since = now + city.turnout_s + drive_s
            crew.until = crew.since + jobs.service_s[k]
            total_s += now - jobs.time_s[k] + city.turnout_s + usual_s
            k, km_left = k + 1, km_left + rules.earned_km
        total_km, km_left = total_km + km, min(km_left - km, rules.most_km)
        if dynamic and moves_left >= 1 and free:
            tau_s, from_homes_s = look_ahead(look, _ALL)
            _, mover, station, _ = best_move(look, units[0].type, stations, tau_s, from_homes_s)
            if mover >= 0:
                _set_off(units[mover], crews[mover], station, now)
                crews[mover].rests_until = now + rules.rest_s
                moves, moves_left = moves + 1, moves_left - 1
    return total_s, total_km, moves


@_part
def _place(look: Look, freed: int, stations: Ints) -> int:
    """The homes stand in for the plan."""
    sites = look.room.sites
    for station in stations:
        sites[station].wanted = 0
    for u in range(len(look.units)):
        unit = look.units[u]
        sites[unit.home].wanted += 1
        sites[unit.station].wanted -= unit.free and u != freed
    look_ahead(look, freed)
    return best_station(look, freed, stations, False)[0]


@_part
def _choose(
    look: Look, city: _City, crews: RecordArray, now: float, cell: int, priority: int, weighs: bool
) -> tuple[int, float, float]:
    """The unit to send, its drive, and the drive that the call counts."""
    room, units, weight = look.room, look.units, city.fine.weight[0]
    nearest_s, drive_s = np.full(len(weight), 1e9, np.float32), np.full(len(units), math.inf)
    drive, close, n, sent = room.drives[0], np.empty(len(units), np.int64), 0, 0
    own_s = np.empty(len(weight), np.float32)
    for u in range(len(units)):
        unit = units[u]
        if unit.free:
            set_off(drive, city.fine, 0, crews[u].origin, unit.station, now - crews[u].since)
            for c in range(0, len(weight), LANES):
                store(own_s, c, costs_s(drive, city.fine, 0, c, 0.0, load(nearest_s, c)))
            drive_s[u] = own_s[city.point_of[cell]]
            sent = u if drive_s[u] < drive_s[sent] else sent
            for c in range(len(weight)):
                nearest_s[c] = min(nearest_s[c], own_s[c])
    usual_s, least_s = -drive_s[sent], math.inf
    for c in range(len(weight)):
        usual_s += weight[c] * nearest_s[c]
    for u in range(len(units)):
        if drive_s[u] <= drive_s[sent] + _MOST_DELAY_S[min(priority, 2) - 1]:
            close[n], n = u, n + 1
    if weighs and n > 1:
        worth_s = np.empty(n)
        judge_staying(look, close[:n], look_ahead(look, _ALL)[0], worth_s)
        for i in range(n):
            cost_s = drive_s[close[i]] + worth_s[i]
            if cost_s < least_s:
                sent, least_s = close[i], cost_s
    return sent, drive_s[sent], usual_s + drive_s[sent]


@_part
def _observe(
    city: _City, cover: Cover, units: RecordArray, crews: RecordArray, now: float
) -> float:
    """Bring the units up to `now`, and give the distance that the free ones drove."""
    km, (south, high, west, wide) = 0.0, city.box
    for u in range(len(units)):
        unit, crew = units[u], crews[u]
        unit.movable = unit.free and crew.rests_until <= now
        if not unit.free:
            slices = 0
            while slices < len(city.service_s) and city.service_s[slices] < now - crew.since:
                slices += 1
            unit.free_in_s = max(crew.since + city.beyond_s[slices] - now, 60.0)
            continue
        goal = cover.first_station + unit.station
        share = min((now - crew.since) / max(cover.relocate_s[unit.station, crew.origin], 1e-6), 1)
        lat = crew.lat + share * (city.lat[goal] - crew.lat)
        lon = crew.lon + share * (city.lon[goal] - crew.lon)
        km += _drive_to(unit, lat, lon)
        cell = city.place_at[round((lat - south) / high), round((lon - west) / wide)]
        unit.place = cell if share < 1 else goal
    return km


@_part
def _set_off(unit: np.record, crew: np.record, station: int, now: float) -> None:
    crew.origin, crew.lat, crew.lon, crew.since = unit.place, unit.lat, unit.lon, now
    unit.station = station


@_part
def _drive_to(unit: np.record, lat: float, lon: float) -> float:
    north, east = lat - unit.lat, (lon - unit.lon) * math.cos(math.radians(lat))
    unit.lat, unit.lon = lat, lon
    return METRES_PER_DEGREE / 1000 * math.sqrt(north * north + east * east)
