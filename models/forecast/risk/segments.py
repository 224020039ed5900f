"""The road segments that risk is forecast for, and the matching of incidents to them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from ...core.geo import Grid
from ...core.records import Rows
from ...core.types import Floats, Floats32, Ints
from ..demand.cells import around, neighbours_of

UNMATCHED = -1
_TIE_M = 0.5


class Squares(NamedTuple):
    """Each segment's square of a grid, the squares around those, and the segments in all nine."""

    of_segment: Ints
    neighbours: Ints
    segments: Floats

    @classmethod
    def of(cls, points_m: Floats, side_m: float) -> "Squares":
        keys, square = np.unique(Grid.key_of(*(points_m // side_m).T), return_inverse=True)
        squares = cls(square, neighbours_of(keys), np.empty(0))
        return squares._replace(segments=squares.total(np.ones(len(square))))

    def total(self, values: Floats | Floats32) -> Floats:
        """For each square, the sum over its own segments and those of the eight around it."""
        own = np.bincount(self.of_segment, values).astype(float)
        return own + around(own, self.neighbours)


@dataclass(frozen=True, eq=False)
class RiskSegments:
    """The road segments that risk is forecast for.

    `lines` are shapely lines in the grid's metres, the most important road first.

    `of_edge` is the segment of each edge of the road network with the fingerprint `network`, or
    `UNMATCHED`.
    """

    grid: Grid
    ids: list[str]
    names: list[str]
    lines: NDArray[np.object_]
    lanes: Floats
    free_kmh: Floats
    road_class: Ints
    of_edge: Ints
    match_m: float
    network: str = ""

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def length_m(self) -> Floats:
        return np.maximum(shapely.length(self.lines), 1.0)

    @cached_property
    def curvature(self) -> Floats:
        """One less the paper's inverse stretch factor: 0 is straight, and 1 is a loop."""
        first, last = self.points_at(0.0), self.points_at(1.0)
        return 1 - np.hypot(*(last - first).T) / self.length_m

    @cached_property
    def middle_m(self) -> Floats:
        return self.points_at(0.5)

    def points_at(self, share: float) -> Floats:
        """Metres east and north, as `[segment, 2]`, this share of the way along each."""
        points = shapely.line_interpolate_point(self.lines, share, normalized=True)
        return shapely.get_coordinates(points)

    @cached_property
    def junctions(self) -> Floats:
        """The lanes that cross it, at those of its ends where it is the segment matched."""
        ends = np.concatenate((self.points_at(0.0), self.points_at(1.0))).round(1) @ [1, 1j]
        _, place, meeting = np.unique(ends, return_inverse=True, return_counts=True)
        winner = np.full(len(meeting), len(self))
        np.minimum.at(winner, place, np.tile(np.arange(len(self)), 2))
        others = np.bincount(place, np.tile(self.lanes, 2)) - 2 * self.lanes[winner]
        return np.bincount(winner, (meeting >= 3) * np.maximum(others, 1), len(self)).astype(float)

    @cached_property
    def squares(self) -> list[Squares]:
        """A fine grid, about two segments wide, and a coarse one."""
        side_m = max(2 * float(np.median(self.length_m)), 100.0)
        return [Squares.of(self.middle_m, size) for size in (side_m, 4 * side_m)]

    @cached_property
    def centre_m(self) -> Floats:
        return self.middle_m.mean(0)

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.lines)

    def rows(self) -> Rows:
        lat, lon = self.grid.to_degrees(*self.middle_m.T)
        where = {"lat": lat, "lon": lon, "length_m": self.length_m.round()}
        return Rows("road_segments", {"segment_id": self.ids, "name": self.names, **where})

    def match(self, lat: Floats, lon: Floats) -> Ints:
        """The nearest segment within `match_m`. At a junction the most important road wins."""
        points = np.asarray(shapely.points(*self.grid.to_metres(lat, lon)))
        (near, _), metres = self._tree.query_nearest(
            points, max_distance=self.match_m, return_distance=True, all_matches=False
        )
        point, segment = self._tree.query(points[near], "dwithin", metres + _TIE_M)
        best = np.full(len(points), len(self))
        np.minimum.at(best, near[point], segment)
        return np.where(best < len(self), best, UNMATCHED)
