"""Fills posts: the stations that a plan or a table wants staffed.

With half the fleet on calls, many posts are empty at once and moves are scarce. So the post that is
filled is the one that lowers the expected response to the next call most, and a free unit is moved
only for a gain that is large beside what is left of the budget:

    gain ≥ 2 R / (units × √moves left)

where R is the expected response from the free units' stations.
"""

import math
from functools import lru_cache

import numpy as np

from ..core.area import Area
from ..core.types import Bools, Ints
from ..policy.protocols import Placement
from ..policy.situation import NO_STATION, Demand, Situation
from ..travel.protocol import TravelTables
from .expected_response import ExpectedResponse
from .homes import best_addition

TAKEN_SOON = 0.6
"""The chance that a unit now free is taken before a given call, as a share of utilisation."""
_STATIONS_TRIED = 4


def staffing(situation: Situation, without: int | None = None) -> Ints:
    """The free units at each station, or on their way to it."""
    return situation.area.capacity - situation.room(without)


def has_room(situation: Situation, unit: int) -> Bools:
    """The stations that the unit may be given: those with room or, failing that, the least full."""
    room = situation.room(unit)
    return room >= min(room.max(), 1)


def fill_post(situation: Situation, unit: int, posts: Ints, whose: str) -> Placement:
    """The best empty post for a unit that has come free. `posts` counts them at each station."""
    count, allowed = staffing(situation, unit), has_room(situation, unit)
    empty, reason = allowed & (count < posts), f"The most useful empty post of {whose}."
    if not empty.any():
        empty, reason = allowed, f"The most useful station, as {whose} has no empty post."
    station, _ = best_addition(_next_call(situation), count, empty.astype(np.int64))
    return Placement(unit, station, reason)


def best_move(
    situation: Situation, wanted: Bools, longest_move_s: float, whose: str
) -> list[Placement]:
    """At most one move, from among those that `wanted[unit, station]` allows."""
    units, drive_s = situation.units, situation.tables.relocate_s[:, situation.units.place].T
    able = units.movable & (units.station != NO_STATION)
    wanted = wanted & able[:, None] & (situation.room() > 0) & (drive_s <= longest_move_s)
    if situation.moves_left < 1 or not wanted.any():
        return []
    measure, count = _next_call(situation), staffing(situation)
    now_s, moves = measure.seconds(count), []
    need_s = np.where(wanted, measure.seconds_with_one_more(count), np.inf).min(1)
    # Units that can reach the neediest posts are tried first, and of those the least alone.
    ranked = np.lexsort((-count[units.station], need_s))[: wanted.any(1).sum()]
    for unit in ranked[:_STATIONS_TRIED].tolist():
        count[units.station[unit]] -= 1
        station, after_s = best_addition(measure, count, wanted[unit].astype(np.int64))
        count[units.station[unit]] += 1
        moves.append((after_s, drive_s[unit, station], unit, station))
    after_s, _, unit, station = min(moves)
    gain_s = now_s - after_s
    if gain_s <= 2 * now_s / len(units) / math.sqrt(situation.moves_left):
        return []
    reason = f"Fills an empty post of {whose}, which saves the next call {gain_s:.0f} s."
    return [Placement(unit, station, reason, gain_s)]


def _next_call(situation: Situation) -> ExpectedResponse:
    busy = round(TAKEN_SOON * situation.utilisation(situation.demand.rate_per_h), 2)
    return _measure(situation.area, situation.tables, situation.demand, busy)


@lru_cache(maxsize=2)
def _measure(area: Area, tables: TravelTables, demand: Demand, busy: float) -> ExpectedResponse:
    drive_s = tables.respond_s[: area.cells, area.cells : area.cells + len(area.stations)]
    return ExpectedResponse(drive_s, demand.rate_per_h, busy)
