"""The prepared road network, as flat arrays.

A *segment* is a stretch of road with no junction inside it. An *edge* is one direction of a
segment. Edge s runs along segment s as it is drawn, and the edges after those run back along the
two-way segments. Every node can be reached from every other.
"""

from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...core.geo import Grid, distance_m
from ...core.types import Bools, Floats, Ints, Point
from .lines import Level, RoadClass

if TYPE_CHECKING:
    from .router import Router
    from .snapping import RoadIndex


@dataclass(frozen=True, eq=False)
class RoadNetwork:
    """A road network, ready to route on.

    Segment s has the points from `first_point[s]` up to `first_point[s + 1]`.

    The arrays after `first_point` have a row for each segment. `lanes` is NaN where unknown.
    `warnings` says what was assumed about the file, or left out of it.
    """

    lat: Floats
    lon: Floats
    first_point: Ints
    start_node: Ints
    end_node: Ints
    one_way: Bools
    road_class: Ints
    level: Ints
    speed_kmh: Floats
    lanes: Floats
    names: list[str]
    warnings: list[str]

    @property
    def segments(self) -> int:
        return len(self.start_node)

    @cached_property
    def nodes(self) -> int:
        return int(max(self.start_node.max(), self.end_node.max())) + 1

    @cached_property
    def grid(self) -> Grid:
        """A flat map around the network."""
        return Grid(Point(float(np.median(self.lat)), float(self.lon[0])), 1000.0)

    @cached_property
    def fingerprint(self) -> str:
        """The same for two networks only if their edges are."""
        digest = blake2b(digest_size=8)
        for array in (self.lat, self.lon, self.first_point, self.one_way):
            digest.update(array.tobytes())
        return digest.hexdigest()

    @cached_property
    def segment_ids(self) -> list[str]:
        """Made from a segment's own shape, so an id outlasts changes elsewhere on the map."""
        points = np.round(np.column_stack([self.lat, self.lon]) * 1e6).astype("<i4")
        ids: dict[str, None] = {}
        for part in np.split(points, self.first_point[1:-1]):
            id = blake2b(min(part.tobytes(), part[::-1].tobytes()), digest_size=6).hexdigest()
            while id in ids:  # two one-way roads on the same line
                id += "+"
            ids[id] = None
        return list(ids)

    @cached_property
    def point_segment(self) -> Ints:
        return np.repeat(np.arange(self.segments), np.diff(self.first_point))

    @cached_property
    def _along_m(self) -> Floats:
        """For each point, the metres from its segment's start."""
        piece_m = distance_m(self.lat[:-1], self.lon[:-1], self.lat[1:], self.lon[1:])
        piece_m[self.first_point[1:-1] - 1] = 0
        total_m = np.append(0, np.cumsum(piece_m))
        return total_m - total_m[self.first_point[self.point_segment]]

    @cached_property
    def length_m(self) -> Floats:
        return np.maximum(self._along_m[self.first_point[1:] - 1], 0.01)

    @cached_property
    def point_share(self) -> Floats:
        """For each point, how far along its segment it lies, from 0 to 1."""
        return self._along_m / self.length_m[self.point_segment]

    @cached_property
    def edge_segment(self) -> Ints:
        return np.append(np.arange(self.segments), np.flatnonzero(~self.one_way))

    @cached_property
    def back_edge(self) -> Ints:
        """For each segment, the edge that runs back along it, or -1."""
        return np.where(self.one_way, -1, self.segments + np.cumsum(~self.one_way) - 1)

    @cached_property
    def edge_tail(self) -> Ints:
        return np.append(self.start_node, self.end_node[~self.one_way])

    @cached_property
    def edge_head(self) -> Ints:
        return np.append(self.end_node, self.start_node[~self.one_way])

    @cached_property
    def edge_direction(self) -> Floats:
        """From each edge's tail to its head, as east and north parts of length 1."""
        points = np.column_stack(self.grid.to_metres(self.lat, self.lon))
        step = points[self.first_point[1:] - 1] - points[self.first_point[:-1]]
        step /= np.maximum(np.hypot(*step.T), 1e-9)[:, None]
        return np.vstack([step, -step[~self.one_way]])

    @cached_property
    def free_s(self) -> Floats:
        """Each edge's time at its own speed."""
        return (self.length_m / self.speed_kmh * 3.6)[self.edge_segment]

    @cached_property
    def index(self) -> "RoadIndex":
        from .snapping import RoadIndex  # numba loads only for those who search

        return RoadIndex(self)

    @cached_property
    def router(self) -> "Router":
        from .router import Router

        return Router(self)

    def edges_of(self, segment: int) -> list[int]:
        return [segment] if self.one_way[segment] else [segment, int(self.back_edge[segment])]

    def polyline(self, segment: int) -> tuple[Floats, Floats]:
        """Its latitudes and longitudes."""
        points = slice(self.first_point[segment], self.first_point[segment + 1])
        return self.lat[points], self.lon[points]

    def nearest_segments(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Ints, Floats]:
        """The segment nearest to each point, and its distance in metres."""
        spots = self.index.nearest(lat, lon, np.ones(self.segments))
        return spots.segment, spots.off_m

    @cached_property
    def remoteness(self) -> Floats:
        """How many times farther than it is a segment seems, to a point that looks for its road.

        A house beside a motorway, under a bridge or over a tunnel is reached from its street.
        """
        fenced = np.isin(self.road_class, [RoadClass.MOTORWAY, RoadClass.RAMP])
        raised = fenced | (self.level == Level.BRIDGE)
        return np.where(self.level == Level.TUNNEL, 20.0, np.where(raised, 4.0, 1.0))
