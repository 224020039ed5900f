"""Matches vendors' segments to road edges, by geometry and heading.

Each straight leg of a shape is sampled every few metres, and each sample goes to the nearest road
that may be driven on its heading. A long leg that strays from the roads is a chord across a curve,
as when only a segment's two ends are known, and takes the quickest route between its ends instead.
A segment is matched if enough of it was placed. Its few metres on a neighbouring edge are dropped,
so that a closure does not spill past a junction.

>>> from ..roads.building import build_network
>>> from ..roads.lines import Line
>>> network = build_network([Line(np.array([[0.0, 0.0], [0.0, 0.004]]))])
>>> Matcher(network).match([np.array([[0.0, 0.002], [0.0001, 0.0001]])]).covered.round(2)
array([0.5])
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.types import Bools, Floats, Ints
from ..roads.lines import RoadClass
from ..roads.network import RoadNetwork
from ..roads.snapping import ragged
from .chords import ChordRouter

SAMPLE_M = 10.0
NEAR_M = 30.0
WIDEST_TURN = math.radians(40)
CHORD_M = 120.0
"""A leg longer than this is routed, unless nearly all of it lies within `CLOSE_M` of a road."""

CLOSE_M = 12.0
SPILL_M = 30.0
ENOUGH_M = 500.0
"""A segment is matched by half its length, or by this much, as it may run off the map."""

LONGEST_LEG_M = 100_000.0
_BLOCK_SHAPES = 2_000
_BLOCK_SAMPLES = 1_000_000


class Matches(NamedTuple):
    """The edges that some shapes lie on.

    A row for each edge that a shape lies on, with the share of the edge that it covers.
    """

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
    """A matcher of vendors' shapes to one network's edges."""

    def __init__(self, network: RoadNetwork) -> None:
        self._network = network
        # Vendors watch the main roads, so a side street beside one must be clearly nearer.
        self._remoteness = np.where(network.road_class >= RoadClass.RESIDENTIAL, 2.0, 1.0)
        self._chords = ChordRouter(network, self._remoteness)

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
        ways = self._chords.ways(legs.start[chords], legs.step[chords])
        routes = {i: way for i, way in zip(chords.tolist(), ways, strict=True) if way}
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
        return _Legs(owner[1:][real], points[:-1][real], step[real], length_m[real], heading[real])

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
