"""Shares the fleet among the regions, by M/M/c waiting plus travel.

Minimise Σ_r λ_r (T_r(c_r) + D_r(c_r)), with Σ c_r the size of the fleet. T is the expected drive
from the region's best c stations. D is the delay of an M/M/c queue with load a = λ/μ, in which a
call waits no longer than b, the extra drive of a unit borrowed from outside:

    D = C(c, a) (1 - exp(-θ b)) / θ      θ = c μ - λ, and C is Erlang's C formula
    D = b (1 + (1 - c / a)²)             under overload, where c ≤ a

As b grows this is the usual C / θ. The paper counts waiting alone, which is negative under
overload and blind to distance at low load, and it hands out units greedily. We find the exact
minimum by dynamic programming, so a region may get none.
"""

import math

import numpy as np

from ...core.types import HOUR_S, Floats, Ints
from ...policy.situation import Situation
from ..expected_response import ExpectedResponse
from ..homes import best_addition
from .regions import Regions


def erlang_c(servers: int, load: float) -> float:
    """The chance that a call must wait. `load` is in erlangs, and below `servers`.

    >>> round(erlang_c(2, 1.0), 4)
    0.3333
    """
    blocked = 1.0
    for n in range(1, servers + 1):
        blocked = load * blocked / (n + load * blocked)
    return blocked / (1 - load / servers * (1 - blocked))


def delay_s(servers: int, load: float, job_s: float, borrow_s: float) -> float:
    if servers <= load:
        return borrow_s * (1 + (1 - servers / load) ** 2)
    drain_per_s = (servers - load) / job_s
    return erlang_c(servers, load) * -math.expm1(-drain_per_s * borrow_s) / drain_per_s


def share_units(situation: Situation, regions: Regions, capacity: Ints) -> Ints:
    """The number of units for each region."""
    units = len(situation.units)
    if regions.size == 1:
        return np.array([units])
    room = np.bincount(regions.of_station, capacity).astype(np.int64)
    rate_per_h = np.bincount(regions.of_cell, situation.demand.rate_per_h, regions.size)
    # No region needs trying with over twice its due, unless the others lack the room.
    most = np.minimum(room, 2 + (2 * units * rate_per_h / rate_per_h.sum()).astype(np.int64))
    most = np.minimum(most if most.sum() >= units else room, units)
    costs = [_costs(situation, regions, r, capacity, int(most[r])) for r in range(regions.size)]
    return cheapest_shares(costs, units)


def cheapest_shares(costs: list[Floats], units: int) -> Ints:
    """`costs[r][c]` is the cost of region r with c units.

    >>> cheapest_shares([np.array([9.0, 8, 1]), np.array([5.0, 2, 1])], 2)
    array([2, 0])
    """
    best, picks = np.append(0.0, np.full(units, np.inf)), []
    for cost in costs:
        others = np.arange(units + 1)[:, None] - np.arange(len(cost))
        totals = np.where(others >= 0, best[others.clip(0)] + cost, np.inf)
        best = totals.min(1)
        picks.append(totals.argmin(1))
    shares = np.zeros(len(costs), np.int64)
    for region in reversed(range(len(costs))):
        shares[region] = picks[region][units - shares.sum()]
    return shares


def _costs(situation: Situation, regions: Regions, r: int, capacity: Ints, most: int) -> Floats:
    """Seconds of response an hour in region r, with each number of units up to `most`."""
    cells, inside = regions.of_cell == r, regions.of_station == r
    if not cells.any():
        return np.zeros(most + 1)
    rate_per_h, drive_s = situation.demand.rate_per_h[cells], situation.station_to_cell_s[cells]
    total_per_h, job_s = float(rate_per_h.sum()), situation.job_s
    busy = situation.utilisation(situation.demand.rate_per_h)
    best_s = rate_per_h @ drive_s[:, inside].min(1) / total_per_h
    outside_s = rate_per_h @ drive_s[:, ~inside].min(1) / total_per_h
    borrow_s = (outside_s - best_s) / (1 - busy)  # the nearest outsider may be busy too

    measure = ExpectedResponse(drive_s[:, inside], rate_per_h, busy)
    count, travel_s = np.zeros(inside.sum(), np.int64), [best_s]
    for units in range(1, most + 1):
        station, seconds = best_addition(measure, count, capacity[inside] - count)
        count[station] += 1
        travel_s.append(seconds / (1 - busy**units))
    travel_s[0] = max(travel_s)
    load = total_per_h * job_s / HOUR_S
    delays_s = [delay_s(units, load, job_s, borrow_s) for units in range(most + 1)]
    return total_per_h * np.add(travel_s, delays_s)
