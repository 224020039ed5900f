"""Matches vendors' segments to road edges, by geometry and heading.

Each straight leg of a shape is sampled every few metres, and each sample goes to the nearest road
that may be driven on its heading. A long leg that strays from the roads is a chord across a curve,
as when only a segment's two ends are known, and takes the quickest route between its ends instead.
A segment is matched if enough of it was placed. Its few metres on a neighbouring edge are dropped,
so that a closure does not spill past a junction.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..roads.lines import RoadClass
from ..roads.network import RoadNetwork
from ..roads.snapping import ragged
from ..types import Bools, Floats, Ints

SAMPLE_M = 10.0
NEAR_M = 30.0
WIDEST_TURN = math.radians(40)
CHORD_M = 120.0
"""A leg longer than this is routed, unless nearly all of it lies within `CLOSE_M` of a road."""

CLOSE_M = 12.0
END_NEAR_M = 60.0
LONGEST_DETOUR = 2.5
SPILL_M = 30.0
ENOUGH_M = 500.0
"""A segment is matched by half its length, or by this much, as it may run off the map."""

LONGEST_LEG_M = 100_000.0
_OFF_ROAD_S_PER_M = 0.5
_END_TURNS = np.radians([0, -45, 45, -90, 90])
_BLOCK_SHAPES = 2_000
_BLOCK_SAMPLES = 1_000_000


class Matches(NamedTuple):
    """A row for each edge that a shape lies on, with the share of the edge that it covers."""

    shape: Ints
    edge: Ints
    covered: Floats


class _Legs(NamedTuple):
    """Straight parts of shapes, in metres on the network's flat map."""

    shape: Ints
    start: Floats
    step: Floats
    length_m: Floats
    heading: Floats


class Matcher:
    def __init__(self, network: RoadNetwork) -> None:
        self._network = network
        # Vendors watch the greater roads, so a side street beside one must be clearly nearer.
        self._remoteness = np.where(network.road_class >= RoadClass.RESIDENTIAL, 2.0, 1.0)

    def match(self, shapes: Sequence[Floats]) -> Matches:
        """Each shape has a row of latitudes and a row of longitudes, in the direction of travel."""
        blocks = [Matches(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
        for first in range(0, len(shapes), _BLOCK_SHAPES):
            found = self._match(shapes[first : first + _BLOCK_SHAPES])
            blocks.append(found._replace(shape=found.shape + first))
        return Matches(*map(np.concatenate, zip(*blocks, strict=True)))

    def _match(self, shapes: Sequence[Floats]) -> Matches:
        network, legs = self._network, self._legs(shapes)
        leg, edge, metres, off_m = self._trace(legs)
        close_m = np.bincount(leg, metres * (off_m <= CLOSE_M), len(legs.shape))
        chords = np.flatnonzero((legs.length_m > CHORD_M) & (close_m < 0.95 * legs.length_m))
        routes = self._route(legs, chords)
        traced = ~np.isin(leg, list(routes))
        parts = [(leg[traced], edge[traced], metres[traced])]
        parts += [(np.full(len(route[0]), i), *route) for i, route in routes.items()]
        leg, edge, metres = map(np.concatenate, zip(*parts, strict=True))

        edges = len(network.free_s)
        pairs, row = np.unique(legs.shape[leg] * edges + edge, return_inverse=True)
        (shape, edge), metres = np.divmod(pairs, edges), np.bincount(row, metres, len(pairs))
        edge_m = network.length_m[network.edge_segment[edge]]
        shape_m = np.bincount(legs.shape, legs.length_m, len(shapes))[shape]
        kept = metres >= np.minimum(SPILL_M, np.minimum(edge_m, shape_m) / 2)
        placed_m = np.bincount(shape, metres * kept, len(shapes))[shape]
        kept &= placed_m >= np.minimum(shape_m / 2, ENOUGH_M)
        return Matches(shape[kept], edge[kept], np.minimum(metres / edge_m, 1)[kept])

    def _legs(self, shapes: Sequence[Floats]) -> _Legs:
        owner = np.repeat(np.arange(len(shapes)), [shape.shape[1] for shape in shapes])
        points = np.column_stack(self._network.grid.to_metres(*np.concatenate(shapes, axis=1)))
        step = np.diff(points, axis=0)
        length_m = np.hypot(*step.T)
        real = (np.diff(owner) == 0) & (length_m > 0) & (length_m < LONGEST_LEG_M)
        heading = np.arctan2(step[:, 1], step[:, 0])
        return _Legs(*(part[real] for part in (owner[1:], points[:-1], step, length_m, heading)))

    def _trace(self, legs: _Legs) -> tuple[Ints, Ints, Floats, Floats]:
        """Each sample that found a road: its leg, its edge, its length and its distance."""
        network = self._network
        sample_m = max(SAMPLE_M, legs.length_m.sum() / _BLOCK_SAMPLES)
        samples = np.ceil(legs.length_m / sample_m).astype(np.int64)
        leg, place = ragged(samples)
        x_m, y_m = (legs.start[leg] + legs.step[leg] * ((place + 0.5) / samples[leg])[:, None]).T
        spots = network.index.heading_along(
            x_m, y_m, legs.heading[leg], self._remoteness, NEAR_M, WIDEST_TURN
        )
        # A sample beyond the end of a road is not on it.
        found: Bools = (spots.segment >= 0) & (
            ((spots.share > 0) & (spots.share < 1)) | (spots.off_m < SAMPLE_M)
        )
        edge = np.where(spots.backward, network.back_edge[spots.segment], spots.segment)
        return leg[found], edge[found], (legs.length_m / samples)[leg[found]], spots.off_m[found]

    def _route(self, legs: _Legs, chords: Ints) -> dict[int, tuple[Ints, Floats]]:
        """For each chord that has a likely route: its edges, and the metres on each."""
        network, router, tries = self._network, self._network.router, len(_END_TURNS)
        heading = (legs.heading[chords, None] + _END_TURNS).ravel()
        spots, doors = [], []
        for point, leaving in ((legs.start, True), (legs.start + legs.step, False)):
            x_m, y_m = np.repeat(point[chords], tries, axis=0).T
            near = network.index.heading_along(
                x_m, y_m, heading, self._remoteness, END_NEAR_M, WIDEST_TURN
            )
            node, door_s = router.doors(network.free_s, near.segment, near.share, leaving)
            door_s += np.repeat(near.off_m, 2) * _OFF_ROAD_S_PER_M
            spots.append(near)
            doors += [node.reshape(-1, 2 * tries), door_s.reshape(-1, 2 * tries)]
        routes = {}
        for i in np.flatnonzero(np.isfinite(doors[1].min(axis=1) + doors[3].min(axis=1))).tolist():
            _, left_by, joined_by, edges = router.between_nodes(
                network.free_s, *(d[i] for d in doors)
            )
            first, last = i * tries + left_by // 2, i * tries + joined_by // 2
            segment = spots[0].segment[first], spots[1].segment[last]
            if segment[0] == segment[1]:
                stretches = [(segment[0], spots[0].share[first], spots[1].share[last])]
                edges = edges[:0]
            else:
                stretches = [
                    (segment[0], spots[0].share[first], left_by % 2),
                    (segment[1], joined_by % 2, spots[1].share[last]),
                ]
            edges, metres = self._with_ends(edges, stretches)
            if 0.5 <= metres.sum() / legs.length_m[chords[i]] <= LONGEST_DETOUR:
                routes[int(chords[i])] = edges, metres
        return routes

    def _with_ends(
        self, edges: Ints, stretches: list[tuple[int, float, float]]
    ) -> tuple[Ints, Floats]:
        """Whole edges, and stretches from one share of a segment to another, with their metres."""
        network = self._network
        all_edges, metres = edges.tolist(), network.length_m[network.edge_segment[edges]].tolist()
        for segment, start, end in stretches:
            edge = segment if end >= start else network.back_edge[segment]
            if edge >= 0:
                all_edges.append(edge)
                metres.append(abs(end - start) * network.length_m[segment])
        return np.array(all_edges, np.int64), np.array(metres)
