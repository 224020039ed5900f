"""Exact routes on one network, under any edge costs that are no less than its free times."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.types import Floats, Ints
from . import search
from .network import RoadNetwork
from .snapping import Spots

LANDMARKS = 12


class Route(NamedTuple):
    """The edges of a route, and its time.

    It leaves its first segment at share `left_at`, and joins its last at `joined_at`.

    Each is 0 or 1, and `edges` lie whole between them. A route that stays on one segment has no
    edges, and both shares are the goal's.
    """

    cost: float
    left_at: float
    edges: Ints
    joined_at: float


class Router:
    """A finder of quickest routes.

    It keeps nothing between searches, so threads may share it.
    """

    def __init__(self, network: RoadNetwork) -> None:
        self.network = network
        way_out = _ways_out(network)
        ends = np.column_stack([network.start_node, network.end_node, network.back_edge])
        self._graph = search.Graph(ends, network.length_m, way_out, search.unreached(way_out))
        self._out = _links(network.edge_tail, network.edge_head)
        self._into = _links(network.edge_head, network.edge_tail)

    @cached_property
    def _landmarks(self) -> Floats:
        """Each is the node farthest from those chosen so far, so they ring the map."""
        every, columns = np.arange(self.network.nodes), []
        nearest_s = np.full(len(every), math.inf)
        for _ in range(LANDMARKS + 1):
            seed = np.array([nearest_s.argmax()]), np.zeros(1)
            from_s, to_s = (
                search.spread(self._graph, links, self.network.free_s, *seed, every)
                for links in (self._out, self._into)
            )
            nearest_s = np.minimum(nearest_s if len(columns) > 2 else math.inf, from_s + to_s)
            columns += [from_s, -to_s]
        return np.column_stack(columns[2:])  # the first search only finds an edge of the map

    def between_nodes(
        self,
        cost: Floats,
        seeds: Ints,
        seed_s: Floats,
        goals: Ints,
        goal_s: Floats,
        limit_s: float = math.inf,
    ) -> tuple[float, int, int, Ints]:
        """See `search.alt`."""
        ends = seeds, seed_s, goals, goal_s
        return search.alt(self._graph, self._out, cost, self._landmarks, *ends, limit_s)

    def doors(
        self, cost: Floats, segment: Ints, share: Floats, leaving: bool
    ) -> tuple[Ints, Floats]:
        """See `search.doors`."""
        return search.doors(self._graph, cost, segment, share, leaving)

    def route(self, cost: Floats, ends: Spots) -> Route:
        """From the first of two spots to the second."""
        segment, share = ends.segment, ends.share
        direct_s = math.inf
        if segment[0] == segment[1]:
            direct_s = search.along_s(self._graph, cost, segment[0], share[0], share[1])
        exits = self.doors(cost, segment[:1], share[:1], True)
        entries = self.doors(cost, segment[1:], share[1:], False)
        total_s, left_by, joined_by, edges = self.between_nodes(cost, *exits, *entries, direct_s)
        if left_by < 0:
            return Route(direct_s, share[1], edges, share[1])
        return Route(total_s, left_by, edges, joined_by)

    def times_to(self, cost: Floats, origins: Spots, goals: Spots) -> Floats:
        """The cost from each origin, in a row for each goal."""
        spots = origins.segment, origins.share, goals.segment, goals.share
        return search.times_to(self._graph, self._into, cost, *spots)

    def soonest(self, cost: Floats, origins: Spots, start_s: Floats, goals: Spots) -> Floats:
        """The least cost to each goal from any origin, going by way of at least one node."""
        exits, exit_s = self.doors(cost, origins.segment, origins.share, True)
        entries, entry_s = self.doors(cost, goals.segment, goals.share, False)
        exit_s += np.repeat(start_s, 2)
        best = search.spread(self._graph, self._out, cost, exits, exit_s, entries)
        return (best[entries] + entry_s).reshape(-1, 2).min(axis=1)


def _links(tail: Ints, head: Ints) -> search.Links:
    order = np.argsort(tail, kind="stable")
    return search.Links(np.append(0, np.cumsum(np.bincount(tail))), head[order], order)


def _ways_out(network: RoadNetwork) -> Ints:
    """Peel the leaves off the map, again and again. Each remembers the node that it hung from."""
    ends = np.sort(np.column_stack([network.start_node, network.end_node]))
    a, b = np.divmod(
        np.unique((ends @ (network.nodes, 1))[ends[:, 0] != ends[:, 1]]), network.nodes
    )
    way_out = np.full(network.nodes, -1)
    while True:
        leaf = np.bincount(np.append(a, b), minlength=network.nodes) == 1
        a_hangs, b_hangs = leaf[a] & ~leaf[b], leaf[b]
        if not (a_hangs | b_hangs).any():
            return way_out
        way_out[a[a_hangs]], way_out[b[b_hangs]] = b[a_hangs], a[b_hangs]
        a, b = a[~(a_hangs | b_hangs)], b[~(a_hangs | b_hangs)]
