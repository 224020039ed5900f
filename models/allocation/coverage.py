"""Maximum expected coverage: MEXCLP for homes, and DMEXCLP for freed units.

A station covers the cells within a radius of driving. With each unit busy with chance q, and k_i
units covering cell i, the demand covered is

    Σ_i w_i (1 - q^k_i)        and a further unit adds        Σ_(i that it covers) w_i (1 - q) q^k_i

MEXCLP (Daskin) gives the whole fleet the homes that maximise the first; we use local search in
place of an integer programme. DMEXCLP (Jagtenberg, Bhulai and van der Mei) sends a freed unit where
the second is greatest, counting free units at the stations that they are bound for. Both take the
radius as given. Ours is the one with the least mean response in a simulation.

>>> from sirenflow.models.policy.example import two_towns
>>> Dmexclp(radius_s=240).place(two_towns(0, 0), unit=1).station
2
"""

from functools import lru_cache

import numpy as np

from ..core.area import Area
from ..core.types import Floats, Floats32, Ints
from ..policy.protocols import Placement
from ..policy.situation import Situation
from ..travel.protocol import TravelTables
from .homes import usual_response
from .matching import match_units, roomy_capacity
from .posts import has_room, staffing
from .simple_rules import NoMoveUps
from .training_environment import Episodes, TrainingEnvironment

_RADII = (0.7, 0.9, 1.1, 1.35, 1.6, 1.9, 2.3, 2.8)
"""The radii tried, as multiples of the expected response from the best homes."""
_CALLS_SIMULATED = 16_000
_LONGER = 8
"""A small radius abandons remote stations, which shows only once their first units have gone."""
_LEAST_GAIN = 1e-6


class Coverage:
    """Expected coverage within a radius, under the week's mean demand."""

    def __init__(self, situation: Situation, radius_s: float) -> None:
        demand = situation.demand.usual_per_h
        self._covers = _covers(situation.area, situation.tables, radius_s)
        self._weight = (demand / demand.sum()).astype(np.float32)
        self._busy = max(situation.usual_utilisation, 1e-3)

    def gains(self, count: Ints) -> Floats32:
        """The share of demand that one more unit adds, by station. `count` may be a batch."""
        covering = count.astype(np.float32) @ self._covers.T
        # The floor keeps the products clear of denormal numbers, which are very slow.
        missed = np.exp(np.maximum(covering * np.float32(np.log(self._busy)), -60))
        return (missed * self._weight * np.float32(1 - self._busy)) @ self._covers


class Dmexclp(NoMoveUps):
    """An allocator that sends a freed unit where it adds most expected coverage."""

    def __init__(self, radius_s: float) -> None:
        self._radius_s = radius_s

    def place(self, situation: Situation, unit: int) -> Placement:
        gains = Coverage(situation, self._radius_s).gains(staffing(situation, unit))
        station = int(np.where(has_room(situation, unit), gains, -1).argmax())
        reason = f"Covers {gains[station]:.1%} more of the demand within {self._radius_s:.0f} s."
        return Placement(unit, station, reason)


class MexclpHomes:
    """A planner of the homes with the most expected coverage."""

    method = "MEXCLP"

    def __init__(self, radius_s: float) -> None:
        self._radius_s = radius_s

    def plan(self, situation: Situation) -> Ints:
        coverage, capacity = Coverage(situation, self._radius_s), roomy_capacity(situation)
        count = np.zeros(len(capacity), np.int64)

        def gains() -> Floats32:
            return np.where(count < capacity, coverage.gains(count), -1)

        for _ in range(len(situation.units)):
            count[gains().argmax()] += 1
        moved = True
        while moved:
            moved = False
            for leaving in np.flatnonzero(count):
                count[leaving] -= 1
                gain = gains()
                better = gain.max() > gain[leaving] + _LEAST_GAIN
                count[gain.argmax() if better else leaving] += 1
                moved |= better
        return match_units(situation, count)


def best_dmexclp_radius_s(environment: TrainingEnvironment) -> float:
    def mean_s(radius_s: float) -> float:
        coverage, episodes = Coverage(environment.situation, radius_s), simulated_days(environment)
        return episodes.play(lambda: coverage.gains(episodes.staffing))

    return min(_radii_s(environment), key=mean_s)


def best_mexclp_radius_s(environment: TrainingEnvironment) -> float:
    def mean_s(radius_s: float) -> float:
        homes = MexclpHomes(radius_s).plan(environment.situation)
        return simulated_days(environment, homes).play_returning_home()

    return min(_radii_s(environment), key=mean_s)


def simulated_days(environment: TrainingEnvironment, homes: Ints | None = None) -> Episodes:
    """The days on which a method's settings are chosen."""
    return environment.episodes(environment.days(_CALLS_SIMULATED, "radius", longer=_LONGER), homes)


def mean_from_homes_s(environment: TrainingEnvironment) -> float:
    situation = environment.situation
    count = np.bincount(situation.units.home, minlength=len(situation.area.stations))
    answered = 1 - situation.usual_utilisation ** len(situation.units)
    return usual_response(situation).seconds(count) / answered


def _radii_s(environment: TrainingEnvironment) -> list[float]:
    radii_s: Floats = mean_from_homes_s(environment) * np.array(_RADII)
    return radii_s.round().tolist()


@lru_cache(maxsize=2)
def _covers(area: Area, tables: TravelTables, radius_s: float) -> Floats32:
    drive_s = tables.from_stations_s
    return (drive_s <= radius_s).astype(np.float32)
