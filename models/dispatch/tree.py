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

from ..core.types import HOUR_S, Floats, Ints
from ..simulation.rollouts.fleet_rules import RolloutTables, drive_s
from ..simulation.rollouts.sample_paths import SamplePaths
from .settings import BRANCHES


@njit(cache=True, nogil=True, error_model="numpy")
def future_costs(
    tables: RolloutTables,
    fleet: tuple[Floats, Ints, Ints],
    futures: SamplePaths,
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
    respond_s, relocate_s, first_station, clears_at, turnout_s = tables
    start_free_at, start_origin, station = fleet
    calls, time_s, cells, priority, services_s = futures
    units, most_calls = len(station), time_s.shape[1]
    free_at, origin, worth = np.empty(units), np.empty(units, np.int64), np.empty(most_calls)
    # Each unit's drive to each call, or infinity while it is busy. Paths share the untouched one.
    untouched_s, drives_s = np.empty((most_calls, units)), np.empty((most_calls, units))
    fading_per_s = math.log(discount_per_h) / HOUR_S
    cost = np.empty((len(candidates), len(calls)))

    def fill(into_s: Floats, f: int, first: int, unit: int, since_s: float, place: int) -> None:
        goal = station[unit]
        for k in range(first, calls[f]):
            driven_s, to = time_s[f, k] - since_s, cells[f, k]
            into_s[k, unit] = (
                drive_s(respond_s, relocate_s, first_station, place, goal, driven_s, to)
                if driven_s >= 0
                else math.inf
            )

    def send(f: int, first: int, unit: int, until_s: float, cell: int) -> None:
        free_at[unit], origin[unit] = until_s, clears_at[cell]
        fill(drives_s, f, first, unit, until_s, clears_at[cell])

    for f in range(len(calls)):
        for k in range(calls[f]):
            weight = weights[min(priority[f, k], len(weights)) - 1]
            worth[k] = weight * math.exp(fading_per_s * time_s[f, k])
        for unit in range(units):
            fill(untouched_s, f, 0, unit, start_free_at[unit], start_origin[unit])
        paths = 1
        for _ in range(min(stochastic_horizon - 1, calls[f])):
            paths *= BRANCHES
        for i in range(len(candidates)):
            cheapest = math.inf
            for path in range(paths):  # each digit of `path` is the branch taken at one level
                for unit in range(units):
                    free_at[unit], origin[unit] = start_free_at[unit], start_origin[unit]
                for k in range(calls[f]):
                    for unit in range(units):
                        drives_s[k, unit] = untouched_s[k, unit]
                send(f, 0, candidates[i], eta_s[i] + service_s[f], cell)
                total, digits = 0.0, path
                for k in range(calls[f]):
                    t, c = time_s[f, k], cells[f, k]
                    unit, response_s = _least(drives_s, k)
                    if response_s == math.inf:  # the call waits for the first to come free
                        unit = int(free_at.argmin())
                        response_s = free_at[unit] - t + respond_s[c, origin[unit]]
                    if digits > 0:
                        limit_s = candidate_factor * (response_s + turnout_s) - turnout_s
                        for _ in range(digits % BRANCHES):
                            drives_s[k, unit] = math.inf
                            unit, response_s = _least(drives_s, k)
                        if digits % BRANCHES > 0 and response_s > limit_s:
                            total = math.inf
                            break
                        digits //= BRANCHES
                    total += worth[k] * (response_s + turnout_s)
                    send(f, k + 1, unit, t + response_s + turnout_s + services_s[f, k], c)
                cheapest = min(cheapest, total)
            cost[i, f] = cheapest
    return cost


@njit(cache=True, nogil=True, inline="always")
def _least(drives_s: Floats, call: int) -> tuple[int, float]:
    """The nearest unit, and its drive."""
    best, best_s = 0, math.inf
    for unit in range(drives_s.shape[1]):
        seconds = drives_s[call, unit]
        best = unit if seconds < best_s else best
        best_s = min(seconds, best_s)
    return best, best_s
