"""Solves the balanced p-median: Greedy-Add, then swap search with restarts.

Greedy-Add is Algorithm 1 of the paper (see `problem`), which stops there: about 1.5% above the
optimum. Swap search then moves one unit at a time for as long as that lowers Z. The plain problem
has a faster search of its own, in `plain`; the balanced one restarts from its best answer with a
few units moved at random.
"""

import numpy as np

from ...core.types import Ints
from .plain import improve_plain
from .problem import Problem

_LEAST_GAIN = 1e-10
_MOST_SHAKEN = 3


def usual_restarts(problem: Problem) -> int:
    """100, or on a large problem as many as take some seconds."""
    work = problem.costs.size * (problem.units if problem.balance else 1)
    return min(max(300_000_000 // work, 0 if problem.balance else 10), 100)


def solve(problem: Problem, restarts: int, seed: int = 0) -> Ints:
    """The units at each site. The sites must have room for all of them.

    Greedy-Add takes the middle site first, and never recovers:

    >>> problem = Problem.of([[0, 4, 10], [10, 4, 0]], units=2)
    >>> greedy_add(problem), solve(problem, restarts=0)
    (array([1, 1, 0]), array([1, 0, 1]))
    """
    count = greedy_add(problem)
    if problem.units == 1 or problem.units == problem.fixed.sum():
        return count
    if problem.balance == 0:
        return improve_plain(problem, count, restarts)
    random = np.random.default_rng(seed)
    best = _swap(problem, count)
    for _ in range(restarts):
        best = min(best, _swap(problem, _shaken(problem, best, random)), key=problem.cost)
    return best


def greedy_add(problem: Problem) -> Ints:
    count = problem.fixed.copy()
    for _ in range(problem.units - int(count.sum())):
        count[_best_addition(problem, count)[0]] += 1
    return count


def _best_addition(problem: Problem, count: Ints) -> tuple[int, float]:
    has_room = count < problem.capacity
    if problem.balance == 0:
        # A second unit at a site never lowers the plain Z, so it waits until all sites are open,
        # and then goes where each unit has most to do.
        if not (has_room & (count == 0)).any():
            load = problem.served(count)[0] / np.maximum(count, 1)
            return int(np.where(has_room, load, -1).argmax()), problem.cost(count)
        has_room &= count == 0
    z = np.where(has_room, problem.costs_with_one_more(count), np.inf)
    site = int((z <= z.min() + _LEAST_GAIN * abs(z.min())).argmax())
    return site, float(z[site])


def _swap(problem: Problem, count: Ints) -> Ints:
    best_z, improved = problem.cost(count), True
    while improved:
        improved = False
        for leaving in np.flatnonzero(count > problem.fixed):
            count[leaving] -= 1
            site, z = _best_addition(problem, count)
            better = z < best_z - _LEAST_GAIN * abs(best_z)
            count[site if better else leaving] += 1
            if better:
                best_z, improved = z, True
    return count


def _shaken(problem: Problem, count: Ints, random: np.random.Generator) -> Ints:
    count = count.copy()
    for _ in range(_MOST_SHAKEN):
        count[random.choice(np.flatnonzero(count > problem.fixed))] -= 1
        count[random.choice(np.flatnonzero(count < problem.capacity))] += 1
    return count
