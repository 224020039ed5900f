"""The road segments that risk is forecast for, and the matching of incidents to them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from ..geo import Grid
from ..types import Floats, Ints

UNMATCHED = -1
_TIE_M = 0.5


@dataclass(frozen=True, eq=False)
class RiskSegments:
    """`lines` are shapely lines in the grid's metres, the most important road first.

    `of_edge` is the segment of each edge of the road network with the fingerprint `network`, or
    `UNMATCHED`.
    """

    grid: Grid
    ids: list[str]
    lines: NDArray[np.object_]
    lanes: Floats
    free_kmh: Floats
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
        """At how many of its ends three or more segments meet, and it is the one that is matched."""
        ends = np.concatenate((self.points_at(0.0), self.points_at(1.0))).round(1) @ [1, 1j]
        _, place, meeting = np.unique(ends, return_inverse=True, return_counts=True)
        winner = np.full(len(meeting), len(self))
        np.minimum.at(winner, place, np.tile(np.arange(len(self)), 2))
        return np.bincount(winner, meeting >= 3, len(self)).astype(float)

    @cached_property
    def squares(self) -> list[Ints]:
        """Each segment's square in a fine grid, a few segments wide, and in a coarse one."""
        side_m = max(3 * float(np.median(self.length_m)), 200.0)
        keys = (Grid.key_of(*(self.middle_m // size).T) for size in (side_m, 4 * side_m))
        return [np.unique(key, return_inverse=True)[1] for key in keys]

    @cached_property
    def centre_m(self) -> Floats:
        return self.middle_m.mean(0)

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.lines)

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
