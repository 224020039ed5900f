"""The compiled tree of the dispatch search.

From Mukhopadhyay, Pettet, Samal, Dubey and Vorobeychik, "An Online Decision-Theoretic Pipeline for
Responder Dispatch" (ICCPS 2019). On each future, the calls down to the stochastic horizon branch
over every free unit within a factor of the nearest, later calls get the nearest unit, and a
candidate is worth its cheapest path:

    cost = Σ_call  weight(priority) × discount^(hours until the call) × response time

The paper's running mean of response times is replaced by this sum. The first level is the real
call, so a stochastic horizon of 1 branches only there. Deeper branches see their future before
choosing, which makes them optimistic.
"""

import math

import numpy as np
from numba import njit

from ..simulation.futures import Futures
from ..simulation.rollout import Ground, drive_s, nearest
from ..types import HOUR_S, Floats, Ints
from .settings import BRANCHES


@njit(cache=True, nogil=True)
def future_costs(
    ground: Ground,
    fleet: tuple[Floats, Ints, Ints],
    futures: Futures,
    cell: int,
    candidates: Ints,
    eta_s: Floats,
    service_s: Floats,
    weights: Floats,
    discount_per_h: float,
    candidate_factor: float,
    stochastic_horizon: int,
) -> Floats:
    """`cost[candidate, future]` of the sampled calls, once that candidate has gone to `cell`.

    `eta_s` has an entry for each candidate, `service_s` is the real call's on each future, and
    `weights[p - 1]` is for priority p, the last serving the rest.
    """
    respond_s, relocate_s, first_station, clears_at, turnout_s = ground
    start_free_at, start_origin, station = fleet
    calls, time_s, cells, priority, services_s = futures
    units = len(station)
    free_at, origin, option_s = np.empty(units), np.empty(units, np.int64), np.empty(units)
    worth = np.empty(time_s.shape[1])
    fading_per_s = math.log(discount_per_h) / HOUR_S
    cost = np.empty((len(candidates), len(calls)))
    for f in range(len(calls)):
        for k in range(calls[f]):
            weight = weights[min(priority[f, k], len(weights)) - 1]
            worth[k] = weight * math.exp(fading_per_s * time_s[f, k])
        levels = min(stochastic_horizon - 1, calls[f])
        paths = 1
        for _ in range(levels):
            paths *= BRANCHES
        for i in range(len(candidates)):
            cheapest = math.inf
            for path in range(paths):  # each digit of `path` is the branch taken at one level
                for unit in range(units):
                    free_at[unit], origin[unit] = start_free_at[unit], start_origin[unit]
                free_at[candidates[i]] = eta_s[i] + service_s[f]
                origin[candidates[i]] = clears_at[cell]
                total, digits = 0.0, path
                for k in range(calls[f]):
                    t, c = time_s[f, k], cells[f, k]
                    unit, response_s = nearest(
                        respond_s, relocate_s, first_station, free_at, origin, station, t, c
                    )
                    if digits > 0:
                        if digits % BRANCHES > 0:
                            limit_s = candidate_factor * (response_s + turnout_s) - turnout_s
                            unit = _ranked(ground, free_at, origin, station, t, c, digits, option_s)
                            response_s = option_s[unit]
                            if response_s > limit_s:
                                total = math.inf
                                break
                        digits //= BRANCHES
                    total += worth[k] * (response_s + turnout_s)
                    free_at[unit] = t + response_s + turnout_s + services_s[f, k]
                    origin[unit] = clears_at[c]
                cheapest = min(cheapest, total)
            cost[i, f] = cheapest
    return cost


@njit(cache=True, nogil=True)
def _ranked(
    ground: Ground,
    free_at: Floats,
    origin: Ints,
    station: Ints,
    time_s: float,
    cell: int,
    digits: int,
    option_s: Floats,
) -> int:
    """The free unit whose rank by nearness is the last of `digits`. Its drive is in `option_s`."""
    respond_s, relocate_s, first_station, _, _ = ground
    for unit in range(len(station)):
        option_s[unit] = math.inf
        if free_at[unit] <= time_s:
            driven_s = time_s - free_at[unit]
            option_s[unit] = drive_s(
                respond_s, relocate_s, first_station, origin[unit], station[unit], driven_s, cell
            )
    best = 0
    for rank in range(digits % BRANCHES + 1):
        if rank > 0:
            option_s[best] = math.inf
        for unit in range(len(station)):
            if option_s[unit] < option_s[best]:
                best = unit
    return best
