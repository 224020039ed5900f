"""Homes: the stations that minimise expected response, and units that always return to them.

They minimise R of `expected_response`: units are added greedily, and then moved one at a time.

>>> from sirenflow.models.policy.example import two_towns
>>> BestHomes().plan(two_towns(1, 1)).tolist()
[0, 2]
"""

import numpy as np

from ..core.types import Ints
from ..policy.protocols import Placement
from ..policy.situation import NO_STATION, Situation
from .by_type import types_to_place
from .expected_response import ExpectedResponse, Measure
from .layers import LayeredResponse

RETURN_HOME = "Return to its home station."
_SWAP_PASSES = 20


def usual_response(situation: Situation) -> ExpectedResponse:
    """The measure under the week's mean demand, with units as busy as that demand makes them."""
    demand = situation.demand.usual_per_h
    return ExpectedResponse(situation.station_to_cell_s, demand, situation.usual_utilisation)


def best_addition(measure: Measure, count: Ints, room: Ints) -> tuple[int, float]:
    """The best station with room for one more unit; if all are full, the best of the least full."""
    seconds = np.where(room >= min(room.max(), 1), measure.seconds_with_one_more(count), np.inf)
    station = int(seconds.argmin())
    return station, float(seconds[station])


def best_counts(measure: Measure, units: int, capacity: Ints) -> Ints:
    """Add units greedily, then polish."""
    count = np.zeros(len(capacity), np.int64)
    for _ in range(units):
        count[best_addition(measure, count, capacity - count)[0]] += 1
    return polish(measure, count, capacity)


def polish(measure: Measure, count: Ints, capacity: Ints) -> Ints:
    """Move single units for as long as that helps."""
    count, best_s = count.copy(), measure.seconds(count)
    for _ in range(_SWAP_PASSES):
        before_s = best_s
        for leaving in np.flatnonzero(count):
            count[leaving] -= 1
            station, seconds = best_addition(measure, count, capacity - count)
            better = seconds < best_s - 1e-6
            count[station if better else leaving] += 1
            best_s = seconds if better else best_s
        if best_s == before_s:
            break
    return count


def best_by_type(situation: Situation, measure: LayeredResponse, start: Ints | None = None) -> Ints:
    """A count as `[type, station]`, each type in turn placed as well as the others allow.

    `start` has a station for each unit, to be improved on. Tied units stay at their homes.
    """
    units, capacity, kinds = situation.units, situation.capacity, types_to_place(situation)
    fixed = units.tied & (units.home != NO_STATION)
    pinned, loose = np.zeros((2, len(situation.mix.types), len(capacity)), np.int64)
    np.add.at(pinned, (units.type[fixed], units.home[fixed]), 1)
    if start is not None:
        np.add.at(loose, (units.type[~fixed], start[~fixed]), 1)
    for kind in kinds * min(len(kinds), 2):
        own, loose[kind] = loose[kind].copy(), 0
        alone, room = measure.beside(pinned + loose, kind), capacity - (pinned + loose).sum(0)
        size = int((units.type[~fixed] == kind).sum())
        loose[kind] = polish(alone, own, room) if own.any() else best_counts(alone, size, room)
    return pinned + loose


class BestHomes:
    """A planner of the homes with the least expected response to each need.

    It hands the homes out in order, so it suits a fleet that is not yet placed.
    """

    method = "expected response"

    def plan(self, situation: Situation) -> Ints:
        units, measure = situation.units, LayeredResponse(situation)
        plan = np.where(units.tied, units.home, NO_STATION)
        for kind, count in enumerate(best_by_type(situation, measure)):
            kin = units.type == kind
            count -= np.bincount(plan[kin & (plan != NO_STATION)], minlength=len(count))
            plan[kin & (plan == NO_STATION)] = np.repeat(np.arange(len(count)), count)
        return plan


class ReturnHome:
    """An allocator that sends units home. One with no home, or a full one, gets the best left."""

    def place(self, situation: Situation, unit: int) -> Placement:
        home, room = situation.units.home, situation.room(leaving=unit)
        if home[unit] != NO_STATION and room[home[unit]] > 0:
            return Placement(unit, int(home[unit]), RETURN_HOME)
        others = np.delete(home, unit)
        count = np.bincount(others[others != NO_STATION], minlength=len(room))
        unclaimed = np.minimum(room, situation.capacity - count)
        room = unclaimed if unclaimed.max() > 0 else room
        station, _ = best_addition(usual_response(situation), count, room)
        return Placement(unit, station, "The best home that the other units leave open.")

    def move_ups(self, situation: Situation) -> list[Placement]:
        return []
