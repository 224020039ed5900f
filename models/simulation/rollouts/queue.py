"""A compiled rollout with a queue, for weighing which waiting call goes next.

It follows the rule that the search must beat. The most urgent calls go first, and of those the one
nearest to a free unit, within the limit on passing. A call that may be held does not take the last
unit. Every call of the future is served, and the rollout ends on the value of the work left over:

    cost = Σ_call the objective's cost of its response  +  λ × Σ_unit time busy beyond the horizon
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.types import Floats, Ints
from ...policy.objective import Objective
from . import fleet_rules as rules
from .costs import cost_of
from .fleet_rules import rule
from .sample_paths import SamplePaths, kernel
from .state import RolloutFleet, RolloutTables

HOLD = -1
"""In place of a call: hold those that wait until another unit comes free."""


class QueueRules(NamedTuple):
    """How the queue of a rollout is served, and what it costs.

    The first `len(held_until)` calls of each future are the real ones that wait, with their times
    negative. `max_hold_s` is for the sampled ones, by priority. `busy_cost` is λ. With `redeploys`,
    a unit that clears takes the nearest of the posts that busy units have left, not its own.
    """

    held_until: Floats
    max_hold_s: Floats
    pass_within_s: float
    horizon_s: float
    busy_cost: float
    redeploys: bool


class Openings(NamedTuple):
    """The first steps to compare: `unit[i]` reaches the waiting `call[i]` in `eta_s[i]`."""

    call: Ints
    unit: Ints
    eta_s: Floats


def opening_costs(
    tables: RolloutTables,
    start: RolloutFleet,
    free_at: Floats,
    futures: SamplePaths,
    queue_rules: QueueRules,
    objective: Objective,
    openings: Openings,
) -> Floats:
    """`cost[opening, future]`. `free_at[future, unit]` is when each busy unit clears there."""
    cost, fleet = np.empty((len(openings.call), len(futures.calls))), rules.working_copy(start)
    queue = np.empty(futures.time_s.shape[1], np.int64)
    _play_all(tables, start, free_at, futures, queue_rules, objective, openings, fleet, queue, cost)
    return cost


@kernel
def _play_all(
    tables: RolloutTables,
    start: RolloutFleet,
    free_at: Floats,
    futures: SamplePaths,
    queue_rules: QueueRules,
    objective: Objective,
    openings: Openings,
    fleet: RolloutFleet,
    queue: Ints,
    cost: Floats,
) -> None:
    for f in range(len(futures.calls)):
        for i in range(len(openings.call)):
            for unit in range(len(fleet.free_at)):
                fleet.free_at[unit], fleet.origin[unit] = free_at[f, unit], start.origin[unit]
                fleet.station[unit] = start.station[unit]
            opening = openings.call[i], openings.unit[i], openings.eta_s[i]
            cost[i, f] = _play(tables, fleet, futures, f, queue_rules, objective, opening, queue)


@rule
def _play(
    tables: RolloutTables,
    fleet: RolloutFleet,
    futures: SamplePaths,
    f: int,
    queue_rules: QueueRules,
    objective: Objective,
    opening: tuple[int, int, float],
    queue: Ints,
) -> float:
    (call, unit, eta_s), waiting, now, total = opening, 0, 0.0, 0.0
    coming, kept = len(queue_rules.held_until), 1
    for k in range(coming):
        waiting = _join(queue, waiting, futures, f, k)
    if call == HOLD:
        kept = len(fleet.free_at)
    while waiting or coming < futures.calls[f]:
        if call >= 0:
            waiting = _leave(queue, waiting, call)
            total += _send(
                tables, fleet, futures, f, queue_rules, objective, call, unit, now, eta_s
            )
        else:
            then = _next_moment(fleet, futures, f, queue_rules, queue[:waiting], coming, now)
            if then == math.inf:
                return total + waiting * rules.NOBODY_S
            for other in range(len(fleet.free_at)):
                kept = 1 if now < fleet.free_at[other] <= then else kept
            now = then
            while coming < futures.calls[f] and futures.time_s[f, coming] <= now:
                waiting, coming = _join(queue, waiting, futures, f, coming), coming + 1
        call, unit, eta_s = _pick(
            tables, fleet, futures, f, queue_rules, queue[:waiting], kept, now
        )
    for unit in range(len(fleet.free_at)):
        total += queue_rules.busy_cost * max(fleet.free_at[unit] - queue_rules.horizon_s, 0.0)
    return total


@rule
def _pick(
    tables: RolloutTables,
    fleet: RolloutFleet,
    futures: SamplePaths,
    f: int,
    queue_rules: QueueRules,
    queue: Ints,
    kept: int,
    now: float,
) -> tuple[int, int, float]:
    """The call that goes now, or -1; its unit; and its ETA. Real calls leave `kept` units free."""
    best, head, free = (-1, -1, math.inf), -1, 0
    for unit in range(len(fleet.free_at) if len(queue) else 0):
        free += fleet.free_at[unit] <= now and tables.ambulance[fleet.type[unit]]
    for k in queue[: len(queue) if free else 0]:
        if head >= 0 and (
            futures.priority[f, k] != futures.priority[f, head]
            or futures.time_s[f, k] - futures.time_s[f, head] > queue_rules.pass_within_s
        ):
            break
        last = kept if k < len(queue_rules.held_until) else 1
        if free <= last and now < _held_until(futures, f, queue_rules, k):
            continue
        unit, eta_s = rules.nearest(tables, fleet, rules.request_of(tables, futures, f, k), now)
        if eta_s < best[2]:
            best, head = (k, unit, eta_s), k if head < 0 else head
    return best


@rule
def _send(
    tables: RolloutTables,
    fleet: RolloutFleet,
    futures: SamplePaths,
    f: int,
    queue_rules: QueueRules,
    objective: Objective,
    k: int,
    unit: int,
    now: float,
    eta_s: float,
) -> float:
    """Send the unit, and give the call's cost."""
    cell, since = futures.cell[f, k], futures.time_s[f, k]
    rules.send(tables, fleet, unit, now + eta_s, cell, futures.service_s[f, k])
    if queue_rules.redeploys:
        rules.take_nearest_post(tables, fleet, unit, now)
    response_s = now - since + eta_s
    return cost_of(objective, response_s, futures.priority[f, k], cell)


@rule
def _held_until(futures: SamplePaths, f: int, queue_rules: QueueRules, k: int) -> float:
    if k < len(queue_rules.held_until):
        return queue_rules.held_until[k]
    row = min(futures.priority[f, k], len(queue_rules.max_hold_s)) - 1
    return futures.time_s[f, k] + queue_rules.max_hold_s[row]


@rule
def _next_moment(
    fleet: RolloutFleet,
    futures: SamplePaths,
    f: int,
    queue_rules: QueueRules,
    queue: Ints,
    coming: int,
    now: float,
) -> float:
    """When the next call comes, or something changes for those that wait."""
    then = futures.time_s[f, coming] if coming < futures.calls[f] else math.inf
    for unit in range(len(fleet.free_at) if len(queue) else 0):
        for moment in (fleet.free_at[unit], fleet.urgent_until[unit]):
            then = moment if now < moment < then else then
    for k in queue:
        moment = _held_until(futures, f, queue_rules, k)
        then = moment if now < moment < then else then
    return then


@rule
def _join(queue: Ints, waiting: int, futures: SamplePaths, f: int, k: int) -> int:
    """The queue is by priority, then age. Returns its new length."""
    at, own = waiting, (futures.priority[f, k], futures.time_s[f, k])
    while at and (futures.priority[f, queue[at - 1]], futures.time_s[f, queue[at - 1]]) > own:
        queue[at], at = queue[at - 1], at - 1
    queue[at] = k
    return waiting + 1


@rule
def _leave(queue: Ints, waiting: int, k: int) -> int:
    at = 0
    for i in range(waiting):
        queue[at], at = queue[i], at + (queue[i] != k)
    return at
