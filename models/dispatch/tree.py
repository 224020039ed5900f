"""The compiled tree of the dispatch search.

From Mukhopadhyay, Pettet, Samal, Dubey and Vorobeychik, "An Online Decision-Theoretic Pipeline for
Responder Dispatch" (ICCPS 2019). On each future, the calls down to the stochastic horizon branch
over every free unit within a factor of the nearest, later calls get the nearest unit, and a
candidate is worth its cheapest path:

    cost = Σ_call  discount^(hours until the call) × the objective's cost of its response time

The paper's running mean of response times is replaced by this sum. The first level is the real
call, so a stochastic horizon of 1 branches only there. Deeper branches see their future before
choosing, which makes them optimistic.
"""

import math

import numpy as np
from numba import njit

from ..core.types import HOUR_S, Floats, Ints
from ..policy.objective import Objective
from ..simulation.rollouts.costs import cost_of
from ..simulation.rollouts.fleet_rules import (
    bid,
    crew_of,
    eta_s,
    first_ready,
    request_of,
    reset,
    rule,
    send,
    working_copy,
)
from ..simulation.rollouts.sample_paths import SamplePaths
from ..simulation.rollouts.state import RolloutFleet, RolloutTables
from .settings import BRANCHES


@njit(cache=True, nogil=True, error_model="numpy")
def future_costs(
    tables: RolloutTables,
    start: RolloutFleet,
    futures: SamplePaths,
    cell: int,
    candidates: Ints,
    candidate_eta_s: Floats,
    service_s: Floats,
    objective: Objective,
    discount_per_h: float,
    candidate_factor: float,
    stochastic_horizon: int,
) -> Floats:
    """`cost[candidate, future]` of the sampled calls, once that candidate has gone to `cell`.

    `service_s` is the real call's on each future.
    """
    fleet, calls = working_copy(start), futures.calls
    units, most_calls = len(start.station), futures.time_s.shape[1]
    # Each unit's bid for each call. Paths share the bids of the units that they have not touched.
    untouched, bids = np.empty((most_calls, units)), np.empty((most_calls, units))
    fading_per_s, worth = math.log(discount_per_h) / HOUR_S, np.empty(most_calls)
    cost = np.empty((len(candidates), len(calls)))
    for f in range(len(calls)):
        for k in range(calls[f]):
            worth[k] = math.exp(fading_per_s * futures.time_s[f, k])
        for unit in range(units):
            _fill(untouched, tables, start, unit, futures, f, 0)
        paths = 1
        for _ in range(min(stochastic_horizon - 1, calls[f])):
            paths *= BRANCHES
        for i in range(len(candidates)):
            cost[i, f] = math.inf
            for path in range(paths):
                reset(fleet, start)
                for k in range(calls[f]):
                    for unit in range(units):
                        bids[k, unit] = untouched[k, unit]
                send(tables, fleet, candidates[i], candidate_eta_s[i], cell, service_s[f])
                _fill(bids, tables, fleet, candidates[i], futures, f, 0)
                total = _follow(
                    tables, fleet, futures, f, bids, path, worth, objective, candidate_factor
                )
                cost[i, f] = min(cost[i, f], total)
    return cost


@rule
def _follow(
    tables: RolloutTables,
    fleet: RolloutFleet,
    futures: SamplePaths,
    f: int,
    bids: Floats,
    digits: int,
    worth: Floats,
    objective: Objective,
    candidate_factor: float,
) -> float:
    """The cost of one path, or infinity if there is none such. Each digit is one level's branch."""
    total = 0.0
    for k in range(futures.calls[f]):
        now, cell, priority = futures.time_s[f, k], futures.cell[f, k], futures.priority[f, k]
        unit, least = _least(bids, k)
        if digits % BRANCHES > 0:
            limit = candidate_factor * least
            for _ in range(digits % BRANCHES):
                bids[k, unit] = math.inf
                unit, least = _least(bids, k)
            if least > limit or least == math.inf:
                return math.inf
        digits //= BRANCHES
        response_s, request = least, request_of(tables, futures, f, k)
        if least == math.inf:
            unit, response_s = first_ready(tables, fleet, request, now)
        elif not tables.plain:
            response_s = eta_s(tables, crew_of(tables, fleet, unit), request, now)
        total += worth[k] * cost_of(objective, response_s, priority, cell)
        if unit >= 0 and k + 1 < futures.calls[f]:
            send(tables, fleet, unit, now + response_s, cell, futures.service_s[f, k])
            _fill(bids, tables, fleet, unit, futures, f, k + 1)
    return total


@rule
def _fill(
    bids: Floats,
    tables: RolloutTables,
    fleet: RolloutFleet,
    unit: int,
    futures: SamplePaths,
    f: int,
    first: int,
) -> None:
    """The unit's bids for the calls of future f, from `first` on."""
    crew = crew_of(tables, fleet, unit)
    for k in range(np.uint64(first), np.uint64(futures.calls[f])):
        request, now = request_of(tables, futures, f, k), futures.time_s[np.uint64(f), k]
        bids[k, np.uint64(unit)] = bid(tables, crew, request, now)


@rule
def _least(bids: Floats, call: int) -> tuple[int, float]:
    best, least = 0, math.inf
    for unit in range(bids.shape[1]):
        best = unit if bids[call, unit] < least else best
        least = min(bids[call, unit], least)
    return best, least
