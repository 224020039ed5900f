"""Simulated days, drawn from what the history taught, on which a redeployment rule is tried.

Many episodes run side by side. Compiled code takes each to the moment that a unit comes free, and
the rule then gives all those units their stations in one batch.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from ..core.seeds import derive_seed
from ..core.types import HOUR_S, Bools, Floats, Ints
from ..policy.situation import Situation
from ..simulation.rollouts.fleet_rules import serve
from ..simulation.rollouts.sample_paths import SamplePaths, sample_paths
from ..simulation.rollouts.state import RolloutFleet, RolloutTables, fleet_of, rollout_tables

_LEAST_CALLS = 100
_CALLS_PER_UNIT = 6
_MOST_HOURS = 2_400
_SEED_KEY = "rehearsal"
"""As in release 0.1.0, so that a seed still gives the same days."""


@dataclass(frozen=True, eq=False)
class TrainingEnvironment:
    """A source of simulated days for trying a rule on.

    `situation` has the fleet at its homes. `by_hour` scales the mean demand through a day.
    """

    situation: Situation
    by_hour: Floats

    @property
    def episode_calls(self) -> int:
        """Enough to forget that every unit starts free."""
        return max(_LEAST_CALLS, _CALLS_PER_UNIT * len(self.situation.units))

    def days(
        self, calls: int, key: object, rate_per_h: Floats | None = None, longer: int = 1
    ) -> "Days":
        """About `calls` calls in all, which depend on `key` alone. The rate is a week's mean.

        Episodes are `longer` times their usual length.
        """
        situation, seed = self.situation, derive_seed(self.situation.seed, _SEED_KEY, key)
        rate_per_h = situation.demand.usual_per_h if rate_per_h is None else rate_per_h
        level = np.resize(np.roll(self.by_hour, seed % len(self.by_hour)), _MOST_HOURS)
        futures = sample_paths(
            replace(situation.demand, window_start=0.0, rate_per_h=rate_per_h, hours_ahead=level),
            situation.service_s,
            0.0,
            (_MOST_HOURS - 48) * HOUR_S,
            max(calls // (longer * self.episode_calls), 1),
            seed,
            max_calls=longer * self.episode_calls,
        )
        return Days(futures, rate_per_h, level)

    def episodes(self, days: "Days", homes: Ints | None = None, copies: int = 1) -> "Episodes":
        """With `copies`, neighbouring episodes face the same calls."""
        futures = SamplePaths._make(np.repeat(array, copies, 0) for array in days.futures)
        return Episodes(
            self.situation, futures, self.situation.units.home if homes is None else homes
        )


@dataclass(frozen=True, eq=False)
class Days:
    """Calls, and the forecast that they were drawn from: `rate_per_h` times `level[hour]`."""

    futures: SamplePaths
    rate_per_h: Floats
    level: Floats


class Episodes:
    """Simulated days that run side by side. Row e of each array is episode e.

    `unit` has just come free there, if it is `running`.
    """

    def __init__(self, situation: Situation, futures: SamplePaths, homes: Ints) -> None:
        episodes = len(futures.calls)
        self._tables, self._capacity = rollout_tables(situation), situation.area.capacity
        self._fleet = fleet_of(situation)
        self._homes, self._rows = homes, np.arange(episodes)
        self._next_call = np.zeros(episodes, np.int64)
        self.futures = futures
        self.station = np.tile(homes, (episodes, 1))
        self.origin = self.station + situation.area.cells
        self.free_at, self.arrives_at = np.zeros((2, episodes, len(homes)))
        self.busy: Bools = np.zeros((episodes, len(homes)), np.bool_)
        self.now, self.unit = np.zeros(episodes), np.zeros(episodes, np.int64)
        self.running: Bools = np.ones(episodes, np.bool_)
        self.staffing = np.zeros((episodes, len(self._capacity)), np.int64)
        self.response_s = np.zeros(futures.time_s.shape)

    def advance(self) -> bool:
        """Runs each episode until a unit comes free. False once all are over."""
        _advance(
            self._tables,
            self._fleet,
            self.futures,
            (self.free_at, self.arrives_at, self.origin, self.station, self.busy),
            (self._next_call, self.now, self.unit, self.running),
            self.staffing,
            self.response_s,
        )
        return bool(self.running.any())

    def has_room(self) -> Bools:
        room = self._capacity - self.staffing
        return room >= np.minimum(room.max(1, keepdims=True), 1)

    def send(self, station: Ints) -> None:
        self.station[self._rows, self.unit] = station
        self.busy[self._rows, self.unit] = False

    def play(self, scores: Callable[[], np.ndarray]) -> float:
        """The mean response when each freed unit takes the station with room that scores most."""
        while self.advance():
            self.send(np.where(self.has_room(), scores(), -np.inf).argmax(1))
        return float(self.response_s.sum() / max(self.futures.calls.sum(), 1))

    def play_returning_home(self) -> float:
        return self.play(lambda: np.arange(len(self._capacity)) == self._homes[self.unit, None])


@njit(cache=True, nogil=True)
def _advance(
    tables: RolloutTables,
    usual: RolloutFleet,
    futures: SamplePaths,
    fleets: tuple[Floats, Floats, Ints, Ints, Bools],
    progress: tuple[Ints, Floats, Ints, Bools],
    staffing: Ints,
    response_s: Floats,
) -> None:
    free_at, arrives_at, origin, station, busy = fleets
    next_call, now, unit, running = progress
    for e in range(len(now)):
        fleet = RolloutFleet(free_at[e], origin[e], station[e], *usual[3:])
        running[e] = False
        while next_call[e] < futures.calls[e]:
            k = next_call[e]
            now[e] = futures.time_s[e, k]
            for u in range(busy.shape[1]):
                if busy[e, u] and free_at[e, u] <= now[e]:
                    now[e], unit[e], running[e] = free_at[e, u], u, True
            if running[e]:
                break
            u, response_s[e, k] = serve(tables, fleet, futures, e, k)
            arrives_at[e, u] = now[e] + response_s[e, k]
            busy[e, u], next_call[e] = True, k + 1
        for s in range(staffing.shape[1]):
            staffing[e, s] = 0
        for u in range(busy.shape[1]):
            staffing[e, station[e, u]] += not busy[e, u]
