"""Shortest paths, compiled.

One route is found by ALT: A* whose lower bound comes from landmarks L and the triangle inequality,

    d(v, t) >= max over L of (d(L, t) - d(L, v), d(v, L) - d(t, L))

as in Mukhopadhyay et al., "An Online Decision-Theoretic Pipeline for Responder Dispatch". The
bounds are taken at free speed, so they hold under any traffic and are never made again. Times from
many places to one come from a single Dijkstra search, run backward until all are settled.

We add two things. Routes start and end part-way along a segment. And no search enters a dead-end
street unless one of its ends lies there.

>>> from .building import build_network
>>> from .lines import Line
>>> from .router import Router
>>> corners = np.array([[0.0, 0.0], [0.001, 0.0], [0.001, 0.001]])  # 111 m a side, at 10 m/s
>>> network = build_network([Line(corners, speed_kmh=36.0)])
>>> ends = np.array([0]), np.zeros(1), np.array([1]), np.zeros(1)
>>> round(Router(network).between_nodes(network.free_s, *ends)[0], 1)
22.2
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from ...core.types import Floats, Ints

CLOSED_COST = 1e6
"""Added to a closed edge's seconds, so that any open way round is preferred."""

WRONG_WAY_M = 15.0
"""A unit may go this far against a one-way road, as no place is exactly on its junction."""

_BARRED = -1.0
_SEED = -1


class Links(NamedTuple):
    """A network's edges, listed by node.

    Node n's edges are `edge[first[n]:first[n + 1]]`, and `to` holds the nodes they lead to.
    """

    first: Ints
    to: Ints
    edge: Ints


class Graph(NamedTuple):
    """A network in the form that the compiled searches take.

    `ends` has a row for each segment: its start node, end node and back edge.

    `way_out` leads from each node of a dead-end street toward the through roads; on those, -1.
    `unreached` is where each search starts from: inf, or `_BARRED` in a dead end.
    """

    ends: Ints
    length_m: Floats
    way_out: Ints
    unreached: Floats


def unreached(way_out: Ints) -> Floats:
    return np.where(way_out < 0, math.inf, _BARRED)


@njit(cache=True, nogil=True, inline="always")
def _push(keys: Floats, nodes: Ints, size: int, key: float, node: int) -> int:
    """Add to a binary heap, and return its new size. Unsigned indices spare numba a sign test."""
    at = np.uint64(size)
    while at > 0:
        parent = (at - np.uint64(1)) >> np.uint64(1)
        if keys[parent] <= key:
            break
        keys[at], nodes[at] = keys[parent], nodes[parent]
        at = parent
    keys[at], nodes[at] = key, node
    return size + 1


@njit(cache=True, nogil=True, inline="always")
def _pop(keys: Floats, nodes: Ints, size: int) -> int:
    """Drop the heap's first item, and return its new size."""
    last, one = np.uint64(size - 1), np.uint64(1)
    key, node = keys[last], nodes[last]
    keys[last] = math.inf
    at, child = np.uint64(0), one
    while child < last:
        child += np.uint64(keys[child + one] < keys[child])
        if key <= keys[child]:
            break
        keys[at], nodes[at] = keys[child], nodes[child]
        at, child = child, child + child + one
    keys[at], nodes[at] = key, node
    return size - 1


@njit(cache=True, nogil=True)
def along_s(graph: Graph, cost: Floats, segment: int, start: float, end: float) -> float:
    """From one share of a segment to another."""
    edge = segment
    if end < start:
        if graph.ends[segment, 2] >= 0:
            edge = graph.ends[segment, 2]
        elif (start - end) * graph.length_m[segment] > WRONG_WAY_M:
            return math.inf
    return abs(end - start) * (cost[edge] % CLOSED_COST)


@njit(cache=True, nogil=True)
def doors(
    graph: Graph, cost: Floats, segment: Ints, share: Floats, leaving: bool | np.bool_
) -> tuple:
    """For each spot in turn, its segment's two nodes, and the seconds to or from each."""
    node, seconds = np.empty(2 * len(segment), np.int64), np.empty(2 * len(segment))
    for i in range(len(node)):
        here, there = share[i // 2], float(i % 2)
        start, end = (here, there) if leaving else (there, here)
        node[i] = graph.ends[segment[i // 2], i % 2]
        seconds[i] = along_s(graph, cost, segment[i // 2], start, end)
    return node, seconds


@njit(cache=True, nogil=True)
def _admit(graph: Graph, best: Floats, nodes: Ints) -> None:
    """Let a search into the dead ends that hold these nodes."""
    for node in nodes:
        while node >= 0 and best[node] == _BARRED:
            best[node] = math.inf
            node = graph.way_out[node]


@njit(cache=True, nogil=True)
def spread(
    graph: Graph, links: Links, cost: Floats, seeds: Ints, seed_s: Floats, wanted: Ints
) -> Floats:
    """Dijkstra's search from the seeds. Only the times at the `wanted` nodes are sure."""
    first, to, edge = links
    best, is_wanted, waiting = graph.unreached.copy(), np.zeros(len(first), np.bool_), 0
    _admit(graph, best, seeds)
    _admit(graph, best, wanted)
    for node in wanted:
        waiting += not is_wanted[node]
        is_wanted[node] = True
    keys, nodes, size = np.empty(len(to) + len(seeds)), np.empty(len(to) + len(seeds), np.int64), 0
    for i in range(len(seeds)):
        if seed_s[i] < best[seeds[i]]:
            best[seeds[i]] = seed_s[i]
            size = _push(keys, nodes, size, seed_s[i], seeds[i])
    while size and waiting:
        seconds, here = keys[0], np.uint64(nodes[0])
        size = _pop(keys, nodes, size)
        if seconds == best[here]:
            waiting -= is_wanted[here]
            for link in range(np.uint64(first[here]), np.uint64(first[here + np.uint64(1)])):
                there, further = np.uint64(to[link]), seconds + cost[np.uint64(edge[link])]
                if further < best[there]:
                    best[there] = further
                    size = _push(keys, nodes, size, further, to[link])
    return best


@njit(cache=True, nogil=True)
def times_to(
    graph: Graph,
    into: Links,
    cost: Floats,
    segment: Ints,
    share: Floats,
    goal_segment: Ints,
    goal_share: Floats,
) -> Floats:
    """A row for each goal: the cost from each spot."""
    exits, exit_s = doors(graph, cost, segment, share, np.bool_(True))
    entries, entry_s = doors(graph, cost, goal_segment, goal_share, np.bool_(False))
    times = np.empty((len(goal_segment), len(segment)))
    for g in range(len(goal_segment)):
        both = slice(2 * g, 2 * g + 2)
        best = spread(graph, into, cost, entries[both], entry_s[both], exits)
        for i in range(len(segment)):
            back_s = exit_s[2 * i] + best[exits[2 * i]]
            times[g, i] = min(back_s, exit_s[2 * i + 1] + best[exits[2 * i + 1]])
            if segment[i] == goal_segment[g]:
                direct_s = along_s(graph, cost, segment[i], share[i], goal_share[g])
                times[g, i] = min(times[g, i], direct_s)
    return times


@njit(cache=True, nogil=True)
def alt(
    graph: Graph,
    out: Links,
    cost: Floats,
    landmarks: Floats,
    seeds: Ints,
    seed_s: Floats,
    goals: Ints,
    goal_s: Floats,
    limit_s: float,
) -> tuple[float, int, int, Ints]:
    """The cheapest way from any seed to any goal: its cost, which seed, which goal, and its edges.

    `landmarks[v]` holds d(L, v) for each landmark, then -d(v, L) for each. If there is no way under
    `limit_s`, the seed and the goal are -1.
    """
    first, to, edge = out
    best, came_by = graph.unreached.copy(), np.empty((len(first), 2), np.int64)
    _admit(graph, best, seeds)
    _admit(graph, best, goals)
    target = np.empty(landmarks.shape[1])
    for k in range(len(target)):
        target[k] = math.inf
        for g in range(len(goals)):
            target[k] = min(target[k], landmarks[goals[g], k] + goal_s[g])
    settled = np.zeros(len(first), np.bool_)
    keys, nodes, size = np.empty(len(to) + len(seeds)), np.empty(len(to) + len(seeds), np.int64), 0
    for i in range(len(seeds)):
        if seed_s[i] < best[seeds[i]]:
            best[seeds[i]], came_by[seeds[i], 0], came_by[seeds[i], 1] = seed_s[i], _SEED, i
            size = _push(
                keys, nodes, size, seed_s[i] + _bound(landmarks, seeds[i], target), seeds[i]
            )
    total_s, goal = limit_s, -1
    while size and keys[0] < total_s:
        here = nodes[0]
        size = _pop(keys, nodes, size)
        if settled[here]:
            continue
        settled[here] = True
        for g in range(len(goals)):
            if goals[g] == here and best[here] + goal_s[g] < total_s:
                total_s, goal = best[here] + goal_s[g], g
        for link in range(first[here], first[here + 1]):
            there, further = to[link], float(best[here] + cost[edge[link]])
            if further < best[there] and not settled[there]:
                best[there], came_by[there, 0], came_by[there, 1] = further, here, edge[link]
                size = _push(keys, nodes, size, further + _bound(landmarks, there, target), there)
    if goal < 0:
        return total_s, -1, -1, nodes[:0]
    here, start = goals[goal], len(nodes)
    while came_by[here, 0] != _SEED:  # the heap's array is free again, and holds any path
        start -= 1
        nodes[start], here = came_by[here, 1], came_by[here, 0]
    return total_s, came_by[here, 1], goal, nodes[start:].copy()


@njit(cache=True, nogil=True, inline="always")
def _bound(landmarks: Floats, node: int, target: Floats) -> float:
    least_s = 0.0
    for k in range(len(target)):
        least_s = max(least_s, target[k] - landmarks[node, k])
    return least_s
