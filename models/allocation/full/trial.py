"""`full` against fixed homes on simulated days, all in compiled code. It is for tuning.

The fleet is alike and always on duty. The rules are `fleet_rules`, and the choices are the
policy's own. In place of a call's own response, each call counts the mean over all points where it
might have come, which takes out much of the noise.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from ...core.types import HOUR_S, Floats, Ints
from ...simulation.rollouts import fleet_rules as rules
from ...simulation.rollouts.sample_paths import SamplePaths
from ...simulation.rollouts.state import RolloutFleet, RolloutTables, fleet_of, rollout_tables
from ..ledger import JOBS_SAVED
from ..settings import AllocationSettings, most_saved
from ..training_environment import Days, TrainingEnvironment
from .allocator import FullAllocator, standing_of
from .choices import Budgets, best_move, best_station, calls_missing
from .constants import Constants
from .cover import Cover
from .demand_points import DemandPoints
from .kernels import drives_s
from .lookahead import Standing, look_ahead, savings_s

_SHIFT_S, _SETTLE_S, _MOST_DELAY_S = 12 * HOUR_S, 60.0, (30.0, 120.0)


class TuningOutcome(NamedTuple):
    """The mean response, and the distance and the move-ups for each call."""

    response_s: float
    km: float
    moves: float


class _Rules(NamedTuple):
    """`earned_km` is for each call. With none, the fleet keeps to fixed homes."""

    earned_km: float
    most_km: float
    moves_per_shift: float
    most_moves: float
    rest_s: float
    longest_move_s: float


class TuningTrial:
    """One city and fleet, with its budgets."""

    def __init__(self, environment: TrainingEnvironment, settings: AllocationSettings) -> None:
        self._environment, self._settings = environment, settings
        situation = environment.situation
        self._points = DemandPoints(
            situation.area, situation.demand.usual_per_h * 4_000, fewest=128
        )
        east_m, north_m = situation.area.grid.to_metres(
            situation.area.place_lat, situation.area.place_lon
        )
        self._at_km = (east_m + 1j * north_m) / 1000

    def days(self, calls: int, key: object) -> Days:
        """One long run, so that the budgets settle."""
        longer = min(calls, 6_000) // self._environment.episode_calls
        return self._environment.days(calls, key, longer=max(longer, 1))

    def play(
        self, days: Days, tuned: Constants, homes: TuningOutcome | None = None
    ) -> TuningOutcome:
        """`full`, given the outcome of fixed homes on these days. Without it, fixed homes."""
        situation, settings = self._environment.situation, self._settings
        units, per_shift = len(situation.units), float(settings.move_ups_per_shift)
        limits = _Rules(
            homes.km * (1 + settings.driving_budget) if homes else 0.0,
            homes.km * JOBS_SAVED * units if homes else 0.0,
            per_shift,
            most_saved(per_shift, units),
            float(settings.rest_s),
            float(settings.longest_move_s),
        )
        cover = FullAllocator(settings, self._points, tuned=tuned).cover(situation)
        service_s = situation.service_s
        beyond_s = np.append([service_s[k:].mean() for k in range(len(service_s))], service_s[-1])
        totals = np.zeros(3)
        for f in range(len(days.futures.calls)):
            standing = Standing._make(
                np.copy(part) if np.ndim(part) else part for part in standing_of(situation)
            )
            city = rollout_tables(situation), cover, self._at_km, service_s, beyond_s, days.level
            totals += _play(*city, fleet_of(situation), standing, days.futures, f, tuned, limits)
        return TuningOutcome(*(totals / days.futures.calls.sum()).tolist())


@njit(cache=True, nogil=True)
def _play(
    tables: RolloutTables,
    cover: Cover,
    at_km: np.ndarray,
    service_s: Floats,
    beyond_s: Floats,
    level: Floats,
    fleet: RolloutFleet,
    seen: Standing,
    futures: SamplePaths,
    f: int,
    tuned: Constants,
    limits: _Rules,
) -> tuple[float, float, float]:
    units, first, homes = len(fleet.free_at), tables.first_station, fleet.station.copy()
    stations = np.arange(len(tables.relocate_s))
    here, arrives_at, rests_until = at_km[fleet.origin], np.zeros(units), np.zeros(units)
    total_s = total_km = moves = now = moves_left = km_left = 0.0
    k, dynamic = 0, limits.earned_km > 0
    while k < futures.calls[f]:
        unit, then = -1, futures.time_s[f, k]
        for other in range(units):
            if not seen.free[other] and fleet.free_at[other] <= then:
                unit, then = other, fleet.free_at[other]
        moves_left += limits.moves_per_shift * units * (then - now) / _SHIFT_S
        now, moves_left = then, min(moves_left, limits.most_moves)
        km = _observe(tables, at_km, fleet, seen, here, now)
        for other in range(units):
            elapsed_s = now - arrives_at[other]
            left_s = beyond_s[np.searchsorted(service_s, elapsed_s)] - elapsed_s
            seen.free_in_s[other] = 0.0 if seen.free[other] else max(left_s, 60.0)
        pace = level[int(now // HOUR_S)]
        standing = Standing(*seen[:12], pace * seen.usual_per_h, *seen[13:])
        saved = min(max(km_left / max(limits.most_km, 1.0), 0.0), 1.0)
        budgets = Budgets(moves_left / limits.most_moves, limits.moves_per_shift, saved)
        if unit >= 0:
            seen.free[unit], rests_until[unit] = True, max(rests_until[unit], now + _SETTLE_S)
            if dynamic:
                wanted = np.bincount(homes, minlength=len(stations))
                for other in range(units):
                    wanted[fleet.station[other]] -= seen.free[other] and other != unit
                origins = np.full(len(stations), fleet.origin[unit])
                away_km = np.abs(at_km[first + stations] - here[unit])
                ahead = look_ahead(cover, standing, tuned, tuned.placing_jobs, unit)
                same = np.full(len(stations), unit)
                options = savings_s(ahead, cover, standing, same, origins, stations), away_km
                seen.station[unit] = best_station(
                    ahead, cover, tuned, budgets, *options, wanted > 0
                )
                fleet.station[unit] = seen.station[unit]
        else:
            unit, response_s, usual_s = _answer(
                tables, cover, fleet, standing, futures, f, k, tuned, dynamic
            )
            cell = futures.cell[f, k]
            km += abs(at_km[cell] - here[unit]) + abs(at_km[fleet.origin[unit]] - at_km[cell])
            seen.free[unit], seen.place[unit] = False, fleet.origin[unit]
            here[unit], arrives_at[unit] = at_km[fleet.origin[unit]], now + response_s
            total_s, k, km_left = total_s + usual_s, k + 1, km_left + limits.earned_km
        total_km, km_left = total_km + km, min(km_left - km, limits.most_km)
        if dynamic and moves_left >= 1:
            extra_km = np.full((units, len(stations)), math.inf)
            for mover in np.flatnonzero(seen.free & (rests_until <= now)):
                bound_km = abs(at_km[first + fleet.station[mover]] - here[mover])
                for s in stations:
                    drive_s = tables.relocate_s[s, seen.place[mover]]
                    if s != fleet.station[mover] and drive_s <= limits.longest_move_s:
                        extra_km[mover, s] = abs(at_km[first + s] - here[mover]) - bound_km
            ahead = look_ahead(cover, standing, tuned, tuned.moving_jobs, np.int64(-1))  # type: ignore
            mover, station, _ = best_move(ahead, cover, standing, tuned, budgets, extra_km)
            if mover >= 0:
                fleet.origin[mover], fleet.free_at[mover] = seen.place[mover], now
                fleet.station[mover] = seen.station[mover] = station
                here[mover], rests_until[mover] = at_km[seen.place[mover]], now + limits.rest_s
                moves, moves_left = moves + 1, moves_left - 1
    return total_s, total_km, moves


@register_jitable(fastmath=True, forceinline=True)
def _observe(
    tables: RolloutTables,
    at_km: np.ndarray,
    fleet: RolloutFleet,
    seen: Standing,
    here: np.ndarray,
    now: float,
) -> float:
    """Bring the free units' positions up to `now`, and give the distance that they drove."""
    km = 0.0
    for unit in np.flatnonzero(seen.free):
        origin, goal = fleet.origin[unit], tables.first_station + fleet.station[unit]
        whole_s = max(tables.relocate_s[fleet.station[unit], origin], 1e-6)
        share = min((now - fleet.free_at[unit]) / whole_s, 1.0)
        point = at_km[origin] + share * (at_km[goal] - at_km[origin])
        km, here[unit], seen.place[unit] = km + abs(point - here[unit]), point, goal
        least = math.inf
        for cell in range(tables.first_station if share < 1 else 0):
            away = at_km[cell] - point
            if away.real**2 + away.imag**2 < least:
                least, seen.place[unit] = away.real**2 + away.imag**2, cell
    return km


@register_jitable
def _answer(
    tables: RolloutTables,
    cover: Cover,
    fleet: RolloutFleet,
    standing: Standing,
    futures: SamplePaths,
    f: int,
    k: int,
    tuned: Constants,
    dynamic: bool,
) -> tuple[int, float, float]:
    """Send a unit to call k: which, its response, and what the call counts."""
    now, free = futures.time_s[f, k], np.flatnonzero(standing.free)
    if not len(free):
        unit, response_s = rules.serve(tables, fleet, futures, f, k)
        return unit, response_s, response_s
    request, eta_s = rules.request_of(tables, futures, f, k), np.empty(len(free))
    nearest_s = np.full(cover.reach_s.shape[1], 1e9, np.float32)
    drive_s = np.empty_like(nearest_s)
    for i, unit in enumerate(free):
        eta_s[i] = rules.eta_s(tables, rules.crew_of(tables, fleet, unit), request, now)  # type: ignore
        drives_s(drive_s, cover, fleet.origin[unit], fleet.station[unit], now - fleet.free_at[unit])
        np.minimum(nearest_s, drive_s, nearest_s)
    least_s, best = eta_s.min(), eta_s.argmin()
    close: Ints = np.flatnonzero(eta_s <= least_s + _MOST_DELAY_S[min(request.priority, 2) - 1])
    if dynamic and len(close) > 1 and tuned.dispatch_worth > 0:
        ahead, who = (
            look_ahead(cover, standing, tuned, tuned.moving_jobs, np.int64(-1)),  # type: ignore
            free[close],
        )
        saved_s = savings_s(ahead, cover, standing, who, standing.place[who], fleet.station[who])
        best = close[(eta_s[close] + calls_missing(ahead, standing, tuned) * saved_s).argmin()]
    cell, service_s = futures.cell[f, k], futures.service_s[f, k]
    rules.send(tables, fleet, free[best], now + eta_s[best], cell, service_s)
    usual_s = tables.turnout_s + (nearest_s * cover.weight[0]).sum()
    return free[best], eta_s[best], usual_s + eta_s[best] - least_s
