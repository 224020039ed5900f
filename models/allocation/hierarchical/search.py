"""UCT over one region's allocations, root-parallel across sampled futures.

An allocation costs the mean over the futures of Σ γᵗ × response, with the nearest free unit always
sent, plus a price for each free unit that it moves.

Level k of a tree chooses the station of unit k. A node stands for a whole allocation, in which the
later units take their first option with room, so the search can stop at any iteration. Costs are
exact for a tree's futures. A node is therefore worth the best cost below it, a subtree that has
been searched through is never entered again, and the child followed is the one with the least

    (best cost - best of all) / (worst of all - best of all) - c √(ln N_parent / N_child)

Each tree has its own share of the futures. Their favourites are then tried on all the futures: the
paper's mean over trees would flatter an allocation that was visited only where it did well.
"""

import math
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numba import njit

from ...core.types import Floats, Ints
from ...simulation.rollouts.fleet_rules import reset, serve, working_copy
from ...simulation.rollouts.sample_paths import SamplePaths
from ...simulation.rollouts.state import RolloutFleet, RolloutTables

DISCOUNT_PER_S = 0.99995
EXPLORATION = 0.2
_FAVOURITES = 4


class Scene(NamedTuple):
    """The simulated units: first the region's own, which have `options`, then their neighbours.

    `options[unit]` are stations, and `price_s[unit]` what each is charged. `room[station]` is how
    many of the region's units fit there. The first options must fit together.
    """

    fleet: RolloutFleet
    options: Ints
    price_s: Floats
    room: Ints


def search(
    tables: RolloutTables,
    scene: Scene,
    futures: SamplePaths,
    trees: int,
    iterations: int,
    each: Callable[..., Iterable[tuple[Ints, Floats]]] = map,
) -> Ints:
    """The best option found for each of the region's units. `each` may be a thread pool's map."""
    weight = _discounts(futures)
    edges = np.linspace(0, len(weight), min(trees, len(weight)) + 1).astype(int)

    def grow(rows: slice) -> tuple[Ints, Floats]:
        share = SamplePaths._make(array[rows] for array in futures)
        return _grow(tables, scene, share, weight[rows], iterations, EXPLORATION)

    grown = list(each(grow, [slice(*pair) for pair in pairwise(edges)]))
    favourites = [tried[cost_s.argsort(kind="stable")[:_FAVOURITES]] for tried, cost_s in grown]
    finalists = np.vstack([_best_of_shared(grown, np.diff(edges)), *favourites])
    finalists = list({choice.tobytes(): choice for choice in finalists}.values())
    totals_s = [_costs_s(tables, scene, futures, weight, choice).sum() for choice in finalists]
    return finalists[np.argmin(totals_s)]


def costs_s(tables: RolloutTables, scene: Scene, futures: SamplePaths, choice: Ints) -> Floats:
    """The cost of one allocation in each future."""
    return _costs_s(tables, scene, futures, _discounts(futures), choice)


def _discounts(futures: SamplePaths) -> Floats:
    used = np.arange(futures.time_s.shape[1]) < futures.calls[:, None]
    return np.exp(math.log(DISCOUNT_PER_S) * np.where(used, futures.time_s, 0.0))


def _best_of_shared(grown: list[tuple[Ints, Floats]], sizes: Ints) -> Ints:
    """The best allocation that every tree tried. On a small case that is the best of all."""
    tried = np.vstack([choices for choices, _ in grown])
    total_s = np.concatenate([size * cost for size, (_, cost) in zip(sizes, grown, strict=True)])
    keys = tried @ np.int64(1_000_003) ** np.arange(tried.shape[1])  # a hash: it may wrap
    _, first, which, trees = np.unique(keys, True, True, True)
    return tried[first[np.where(trees >= len(grown), np.bincount(which, total_s), np.inf).argmin()]]


@njit(cache=True, nogil=True)
def _costs_s(
    tables: RolloutTables, scene: Scene, futures: SamplePaths, weight: Floats, choice: Ints
) -> Floats:
    start, price_s = working_copy(scene.fleet), 0.0
    for unit in range(len(choice)):
        start.station[unit] = scene.options[unit, choice[unit]]
        price_s += scene.price_s[unit, choice[unit]]
    fleet, cost_s = working_copy(start), np.full(len(weight), price_s)
    for f in range(len(weight)):
        reset(fleet, start)
        for k in range(futures.calls[f]):
            cost_s[f] += weight[f, k] * serve(tables, fleet, futures, f, k)[1]
    return cost_s


@njit(cache=True, nogil=True)
def _next_option(options: Ints, room: Ints, choice: Ints, unit: int, start: int) -> int:
    """The unit's first option from `start` that the earlier units leave room at, or -1."""
    for option in range(start, options.shape[1]):
        left = room[options[unit, option]]
        for earlier in range(unit):
            left -= options[earlier, choice[earlier]] == options[unit, option]
        if left > 0:
            return option
    return -1


@njit(cache=True, nogil=True)
def _grow(
    tables: RolloutTables,
    scene: Scene,
    futures: SamplePaths,
    weight: Floats,
    iterations: int,
    exploration: float,
) -> tuple[Ints, Floats]:
    """One tree. Returns each allocation tried, and its mean cost."""
    (units, width), size = scene.options.shape, iterations + 1
    child, visits = np.zeros((size, width), np.int64), np.zeros(size)  # child 0 means none
    untried, finished = np.zeros(size, np.int64), np.zeros(size, np.int64)
    best_s, tried, tried_s = np.empty(size), np.zeros((size, units), np.int64), np.empty(size)
    choice, path = np.zeros(units, np.int64), np.zeros(units + 1, np.int64)
    best_s[0] = tried_s[0] = worst_s = _costs_s(tables, scene, futures, weight, choice).mean()
    nodes = found = 1
    while nodes < size and not finished[0]:
        node = depth = 0
        while True:
            option = _next_option(scene.options, scene.room, choice, depth, untried[node])
            if option >= 0:
                break
            spread_s, log_visits = worst_s - best_s[0] + 1e-9, math.log(visits[node] + 1)
            least = math.inf
            for o in range(width):
                below = child[node, o]
                if below and not finished[below]:
                    bound = (best_s[below] - best_s[0]) / spread_s
                    bound -= exploration * math.sqrt(log_visits / visits[below])
                    if bound < least:
                        least, choice[depth] = bound, o
            if least == math.inf:
                finished[node] = 1
                break
            node, depth = child[node, choice[depth]], depth + 1
            path[depth] = node
        if option < 0:
            continue

        is_first = untried[node] == 0
        choice[depth], untried[node], fits = option, option + 1, True
        for later in range(depth + 1, units):
            choice[later] = _next_option(scene.options, scene.room, choice, later, 0)
            fits &= choice[later] >= 0
        if not fits:
            continue
        cost_s = best_s[node]  # a first child is the same allocation as its parent
        if not is_first:
            cost_s = _costs_s(tables, scene, futures, weight, choice).mean()
            for u in range(units):
                tried[found, u] = choice[u]
            tried_s[found], found, worst_s = cost_s, found + 1, max(worst_s, cost_s)
        child[node, option], path[depth + 1], best_s[nodes] = nodes, nodes, cost_s
        finished[nodes], nodes = depth + 1 == units, nodes + 1
        for level in range(depth + 2):
            visits[path[level]] += 1
            best_s[path[level]] = min(best_s[path[level]], cost_s)
    return tried[:found], tried_s[:found]
