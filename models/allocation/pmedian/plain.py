"""Swap search for the plain p-median, restarted from its Lagrangian relaxation.

With each point's sites sorted by cost, every swap is priced by walking only as far as the point's
second open site:

    profit(in, out) = gain(in) - loss(out) + extra(in, out)

The restarts come from putting a price λ_i on serving point i, in place of the rule that it is
served once. The best p sites at those prices give a lower bound,

    L(λ) = Σ_i λ_i + Σ_(p best j) Σ_i min(0, a_i d_ij - λ_i)

and subgradient steps on λ draw them toward the optimum. The search ends early if it meets L.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ...core.types import Bools, Floats, Ints
from .problem import Problem

Order = NDArray[np.int32]
_STEPS_PER_RESTART = 12
_FIRST_STEP, _LAST_STEP = 1.5, 0.01


def improve_plain(problem: Problem, count: Ints, restarts: int) -> Ints:
    """Moves the open sites of `count`. Units beyond one at a site stay where they are."""
    usable = np.flatnonzero(problem.capacity > 0)
    best, locked = count[usable] > 0, problem.fixed[usable] > 0
    if best.all():
        return count
    costs = problem.costs if len(usable) == len(count) else problem.costs[:, usable]
    order = np.argsort(costs, axis=1).astype(np.int32, order="C")
    ranked = np.ascontiguousarray(np.take_along_axis(costs, order, 1))
    ranked *= problem.weight[:, None]
    best = _search(order, ranked, best, locked, restarts)
    count = problem.fixed.copy()
    count[usable[best & ~locked]] = 1
    return count


def _search(order: Order, ranked: Floats, best: Bools, locked: Bools, restarts: int) -> Bools:
    best_z, opened = _descend(order, ranked, best, locked), int(best.sum())
    price = ranked[np.arange(len(order)), best[order].argmax(1)]
    # Where all costs are whole numbers, so is the optimum, and the bound can be rounded up.
    slack = 0.999 if (ranked == np.rint(ranked)).all() else 1e-9 * abs(best_z)
    tried = set()
    for step in np.geomspace(_FIRST_STEP, _LAST_STEP, restarts):
        start, best_bound = best, -math.inf
        for _ in range(_STEPS_PER_RESTART):
            worth = _worth(order, ranked, price)
            chosen = np.zeros(len(best), np.bool_)
            chosen[np.where(locked, -np.inf, worth).argsort(kind="stable")[:opened]] = True
            bound = price.sum() + worth[chosen].sum()
            if bound >= best_z - slack:
                return best
            if bound > best_bound:
                start, best_bound = chosen, bound
            unserved = _unserved(order, ranked, price, chosen)
            price += step * (best_z - bound) / max(unserved @ unserved, 1.0) * unserved
        if start.tobytes() not in tried:
            tried.add(start.tobytes())
            z = _descend(order, ranked, start, locked)
            if z < best_z:
                best, best_z = start, z
    return best


@njit(cache=True, nogil=True)
def _worth(order: Order, ranked: Floats, price: Floats) -> Floats:
    worth = np.zeros(order.shape[1])
    for i in range(len(order)):
        for rank in range(order.shape[1]):
            if ranked[i, rank] >= price[i]:
                break
            worth[order[i, rank]] += ranked[i, rank] - price[i]
    return worth


@njit(cache=True, nogil=True)
def _unserved(order: Order, ranked: Floats, price: Floats, chosen: Bools) -> Floats:
    """The subgradient: one, less the chosen sites that would serve the point at its price."""
    unserved = np.zeros(len(order))
    for i in range(len(order)):
        serving = 0
        for rank in range(order.shape[1]):
            if ranked[i, rank] >= price[i]:
                break
            serving += chosen[order[i, rank]]
        unserved[i] = 1 - serving if ranked[i, -1] > 0 else 0
    return unserved


@njit(cache=True, nogil=True)
def _descend(order: Order, ranked: Floats, is_open: Bools, locked: Bools) -> float:
    """Makes the best swap in `is_open` until none gains, and returns Z. Two sites must be open."""
    points, sites = order.shape
    first, second = np.empty(points, np.int64), np.empty(points, np.int64)
    next_point, extra = np.empty(points, np.int64), np.zeros(sites)
    while True:
        z, gain, loss = 0.0, np.zeros(sites), np.zeros(sites)
        first_point = np.zeros(sites, np.int64)  # linked lists of each site's points, from 1
        for i in range(points):
            near = 0
            while not is_open[order[i, near]]:
                near += 1
            far = near + 1
            while not is_open[order[i, far]]:
                far += 1
            for rank in range(near):
                gain[order[i, rank]] += ranked[i, near] - ranked[i, rank]
            owner, z = order[i, near], z + ranked[i, near]
            loss[owner] += ranked[i, far] - ranked[i, near]
            first[i], second[i] = near, far
            next_point[i], first_point[owner] = first_point[owner], i + 1

        best_profit, entering, leaving = 1e-11 * abs(z), -1, -1
        for out in range(sites):
            if not is_open[out] or locked[out]:
                continue
            i = first_point[out] - 1
            while i >= 0:
                near_cost, far_cost = ranked[i, first[i]], ranked[i, second[i]]
                for rank in range(second[i]):
                    extra[order[i, rank]] += far_cost - max(ranked[i, rank], near_cost)
                i = next_point[i] - 1
            for j in range(sites):
                profit = gain[j] - loss[out] + extra[j]
                if profit > best_profit and not is_open[j]:
                    best_profit, entering, leaving = profit, j, out
                extra[j] = 0.0
        if entering < 0 or z == 0:
            return z
        is_open[entering], is_open[leaving] = True, False
