"""What `full` does with the look-ahead value: each choice is its saving, less what it spends.

    freed unit:  the station with the most   saving - km price × distance
    move-up:     the pair with the most      saving - saving where it is - km price × extra km,
                 if that is above the price of a move

A price is high while its budget is nearly spent, and falls as the budget fills. So each budget goes
to its best uses without being left unused, in any city.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from ...core.types import HOUR_S, Bools, Floats, Ints
from ..driving_budget import USUAL_FLEET, scarcity
from .constants import Constants
from .cover import Cover
from .kernels import loop
from .lookahead import EXTRA, Lookahead, Standing, savings_s

MOST_PAIRS = 16
"""Of all pairs of unit and station, only the most promising are judged in full."""
_TIE_PRICE = 1e-4
"""The least price of a second's driving: enough to settle ties."""


class Budgets(NamedTuple):
    """How full each budget is, from 0 to 1, and the moves allowed for each unit in a shift."""

    moves_saved: float
    moves_per_shift: float
    km_saved: float


@njit(cache=True, nogil=True, error_model="numpy")
def best_station(
    ahead: Lookahead,
    cover: Cover,
    tuned: Constants,
    budgets: Budgets,
    saved_s: Floats,
    km: Floats,
    planned: Bools,
) -> int:
    """Which of some stations a freed unit should take, given what it would save at each."""
    price_s, best, most_s = _km_price_s(ahead, cover, tuned, budgets), 0, -math.inf
    for i in range(len(saved_s)):
        net_s = saved_s[i] * (1 + tuned.plan_preference * planned[i]) - price_s * km[i]
        if net_s > most_s:
            best, most_s = i, net_s
    return best


@njit(cache=True, nogil=True, error_model="numpy")
def best_move(
    ahead: Lookahead,
    cover: Cover,
    fleet: Standing,
    tuned: Constants,
    budgets: Budgets,
    extra_km: Floats,
) -> tuple[int, int, float]:
    """The unit to move up, or -1; its station; and what that saves each call.

    `extra_km[unit, station]` is infinite for a move that is not allowed. Pairs are shortlisted by
    what an extra unit would save at the station, once the mover gets there.
    """
    (units, stations), kinds = extra_km.shape, len(cover.later_s)
    km_price_s = tuned.moving_km_price * _km_price_s(ahead, cover, tuned, budgets)
    trips, n = np.empty((3, units + kinds * stations + MOST_PAIRS), np.int64), 0
    staying, extra = np.empty(units, np.int64), np.zeros((kinds, stations), np.int64)
    for unit in range(units):
        staying[unit] = -1
        for station in range(stations):
            if extra_km[unit, station] < math.inf:
                staying[unit], extra[fleet.type[unit], station] = n, 1
        if staying[unit] >= 0:
            n = _add(trips, n, unit, fleet.place[unit], fleet.station[unit])
    for kind in range(kinds):
        for station in range(stations):
            if extra[kind, station]:
                extra[kind, station] = n
                n = _add(trips, n, EXTRA - kind, cover.first_station + station, station)
    rough_s = savings_s(ahead, cover, fleet, trips[0, :n], trips[1, :n], trips[2, :n])
    cost_s = np.empty(extra_km.shape)
    promise_s, top_s = np.empty(extra_km.shape), np.empty(MOST_PAIRS)
    for k in range(MOST_PAIRS):
        top_s[k] = -math.inf
    for unit in range(units):
        for station in range(stations):
            seconds = -math.inf
            if extra_km[unit, station] < math.inf:
                late = cover.relocate_s[station, fleet.place[unit]] / ahead.tau_s / 2
                seconds = rough_s[extra[fleet.type[unit], station]] / (1 + late)
                left_s = (1 + tuned.staying_preference) * rough_s[staying[unit]]
                cost_s[unit, station] = left_s + km_price_s * extra_km[unit, station]
                seconds -= cost_s[unit, station]
            promise_s[unit, station] = seconds
            for k in range(MOST_PAIRS if seconds > top_s[-1] else 0):
                top_s[k], seconds = max(top_s[k], seconds), min(top_s[k], seconds)
    n = 0
    for unit in range(units):
        for station in range(stations):
            if n < MOST_PAIRS and promise_s[unit, station] >= max(top_s[-1], -1e30):
                n = _add(trips, n, unit, fleet.place[unit], station)
    saved_s = savings_s(ahead, cover, fleet, trips[0, :n], trips[1, :n], trips[2, :n])
    best, most_s = (-1, -1, 0.0), _move_price_s(ahead, cover, tuned, budgets)
    for i in range(n):
        unit, station = trips[0, i], trips[2, i]
        net_s = saved_s[i] - cost_s[unit, station]
        if net_s > most_s:
            best, most_s = (unit, station, saved_s[i] - rough_s[staying[unit]]), net_s
    return best


@register_jitable
def calls_missing(ahead: Lookahead, fleet: Standing, tuned: Constants) -> float:
    """How many calls will miss a unit that is sent away now."""
    return tuned.dispatch_worth * fleet.calls_per_h * ahead.tau_s / HOUR_S


@loop
def _add(trips: Ints, n: int, unit: int, origin: int, station: int) -> int:
    trips[0, n], trips[1, n], trips[2, n] = unit, origin, station
    return n + 1


@loop
def _km_price_s(ahead: Lookahead, cover: Cover, tuned: Constants, budgets: Budgets) -> float:
    price = tuned.km_price * scarcity(budgets.km_saved) / ahead.strain**tuned.km_price_by_strain
    return cover.s_per_km * (price + _TIE_PRICE) * USUAL_FLEET / cover.ambulances


@loop
def _move_price_s(ahead: Lookahead, cover: Cover, tuned: Constants, budgets: Budgets) -> float:
    """A gap touches about the same number of calls in any fleet, so a smaller share of them."""
    price = tuned.move_price / max(budgets.moves_per_shift, 1e-9)
    price *= math.exp(tuned.move_price_range * (0.5 - budgets.moves_saved))
    price = max(price / ahead.strain**tuned.move_price_by_strain, tuned.least_gain)
    return price * ahead.from_homes_s * USUAL_FLEET / cover.ambulances
