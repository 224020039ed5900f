"""Fills posts: the stations that a plan or a table wants staffed.

With half the fleet on calls, many posts are empty at once and moves are scarce. So the post that is
filled is the one that lowers the expected response to the next call most, and a free unit is moved
only for a gain that is large beside what is left of the budget:

    gain ≥ 2 R / (units × √moves left)

where R is the expected response from the free units' stations. Under a budget on driving, each
choice also pays the price of its kilometres.

>>> from sirenflow.models.policy.example import two_towns
>>> fill_post(two_towns(0, 0), 1, np.array([1, 1, 1]), "the plan").station
2
"""

import math
from functools import lru_cache

import numpy as np

from ..core.area import Area
from ..core.types import Bools, Ints
from ..policy.protocols import Placement
from ..policy.situation import NO_STATION, Demand, Situation
from ..travel.protocol import TravelTables
from .driving_budget import USUAL_FLEET, km_price_s, station_km
from .expected_response import ExpectedResponse
from .settings import AllocationSettings, most_saved

TAKEN_SOON = 0.6
"""The chance that a unit now free is taken before a given call, as a share of utilisation."""
_STATIONS_TRIED = 4
_LEAST_MOVE_PRICE, _MOVE_PRICE_RANGE = 0.015, 4.0


def staffing(situation: Situation, without: int | None = None) -> Ints:
    """The free units at each station, or on their way to it."""
    return situation.capacity - situation.room(without)


def has_room(situation: Situation, unit: int) -> Bools:
    """The stations that the unit may be given: those with room or, failing that, the least full.

    Under a budget on driving they are also within its fair share of what is left, beyond the
    nearest. So a method that knows no price still spreads the budget evenly.
    """
    room, (left_km, saved_share, _) = situation.room(unit), situation.allowance
    roomy = room >= min(room.max(), 1)
    if saved_share >= 1:
        return roomy
    km, sharing = station_km(situation, unit), max(len(situation.units) * (1 - saved_share), 1)
    return roomy & (km <= km[roomy].min() + max(left_km, 0.0) / sharing)


def move_price_s(situation: Situation, settings: AllocationSettings, drive_s: float) -> float:
    """What a move-up must save, where drives take about `drive_s`. It falls as the budget fills."""
    saved = min(
        situation.moves_left / most_saved(settings.move_ups_per_shift, len(situation.units)), 1
    )
    return (
        _LEAST_MOVE_PRICE
        * math.exp(_MOVE_PRICE_RANGE * (1 - saved))
        * drive_s
        * USUAL_FLEET
        / situation.ambulances
    )


def fill_post(situation: Situation, unit: int, posts: Ints, whose: str) -> Placement:
    """The best empty post for a unit that has come free. `posts` counts them at each station."""
    count, allowed = staffing(situation, unit), has_room(situation, unit)
    empty, reason = allowed & (count < posts), f"The most useful empty post of {whose}."
    if not empty.any():
        empty, reason = allowed, f"The most useful station, as {whose} has no empty post."
    after_s = _next_call(situation).seconds_with_one_more(count)
    after_s += km_price_s(situation) * station_km(situation, unit)
    return Placement(unit, int(np.where(empty, after_s, np.inf).argmin()), reason)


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
        after_s, km = measure.seconds_with_one_more(count), station_km(situation, unit)
        count[units.station[unit]] += 1
        priced_s = after_s + km_price_s(situation) * (km - km[units.station[unit]])
        station = int(np.where(wanted[unit], priced_s, np.inf).argmin())
        moves.append((priced_s[station], drive_s[unit, station], unit, station, after_s[station]))
    priced_s, _, unit, station, after_s = min(moves)
    gain_s = float(now_s - after_s)
    if now_s - priced_s <= 2 * now_s / len(units) / math.sqrt(situation.moves_left):
        return []
    reason = f"Fills an empty post of {whose}, which saves the next call {gain_s:.0f} s."
    return [Placement(unit, station, reason, gain_s)]


def _next_call(situation: Situation) -> ExpectedResponse:
    busy = round(TAKEN_SOON * situation.utilisation(situation.demand.rate_per_h), 2)
    return _measure(situation.area, situation.tables, situation.demand, busy)


@lru_cache(maxsize=2)
def _measure(area: Area, tables: TravelTables, demand: Demand, busy: float) -> ExpectedResponse:
    drive_s = tables.from_stations_s
    return ExpectedResponse(drive_s, demand.rate_per_h, busy)
