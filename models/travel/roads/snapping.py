"""Finds the road nearest to a point, through a grid of the network's straight pieces.

The search widens ring by ring, and stops once no farther cell could hold a nearer road.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from ...core.types import Floats, Ints

if TYPE_CHECKING:
    from .network import RoadNetwork

SMALLEST_CELL_M = 80.0
MOST_CELLS = 2_000_000
TURN_COST_M = 60.0
"""Times 1 - cos(angle), so a road 30° off a heading seems 8 m farther."""


class Spots(NamedTuple):
    """Places on roads: `share` of the way along `segment`, and `off_m` from the point asked for.

    `segment` is -1 where no road would do. `backward` is set where a heading runs against the way
    that the segment is drawn.
    """

    segment: Ints
    share: Floats
    off_m: Floats
    backward: Ints

    def take(self, rows: slice | Ints) -> "Spots":
        return Spots(self.segment[rows], self.share[rows], self.off_m[rows], self.backward[rows])


class _Cells(NamedTuple):
    """Cell c holds the pieces that start at the points `piece[first[c]:first[c + 1]]`.

    `points` has rows of x, y and share, in metres from the grid's corner.
    """

    size_m: float
    columns: int
    rows: int
    first: Ints
    piece: Ints
    points: Floats
    segment: Ints
    back_edge: Ints


class RoadIndex:
    """A grid of a network's straight pieces, for finding the nearest."""

    def __init__(self, network: "RoadNetwork") -> None:
        self._grid = network.grid
        flat = np.column_stack(self._grid.to_metres(network.lat, network.lon))
        self._corner = flat.min(axis=0)
        flat -= self._corner
        size_m = max(SMALLEST_CELL_M, math.sqrt(flat.max(axis=0).prod() / MOST_CELLS))
        columns, rows = (flat.max(axis=0) // size_m + 1).astype(int).tolist()
        starts = np.flatnonzero(np.diff(network.point_segment) == 0)
        corners = (flat[[starts, starts + 1]] // size_m).astype(np.int64)
        low, span = corners.min(axis=0), np.ptp(corners, axis=0) + 1
        piece, step = ragged(span.prod(axis=1))
        up, across = np.divmod(step, span[piece, 0])
        cell = (low[piece, 1] + up) * columns + low[piece, 0] + across
        self._cells = _Cells(
            size_m,
            columns,
            rows,
            np.append(0, np.cumsum(np.bincount(cell, minlength=columns * rows))),
            starts[piece[np.argsort(cell, kind="stable")]],
            np.column_stack([flat, network.point_share]),
            network.point_segment,
            network.back_edge,
        )

    def nearest(self, lat: ArrayLike, lon: ArrayLike, remoteness: Floats) -> Spots:
        """Each segment seems `remoteness` times as far as it is: 1 or more, and inf bars it."""
        x_m, y_m = self._grid.to_metres(np.atleast_1d(lat), np.atleast_1d(lon))
        return self.heading_along(x_m, y_m, np.full(len(x_m), np.nan), remoteness, math.inf, 0.0)

    def heading_along(
        self,
        x_m: Floats,
        y_m: Floats,
        heading: Floats,
        remoteness: Floats,
        within_m: float,
        widest_turn: float,
    ) -> Spots:
        """The nearest road that may be driven on each heading: radians from east, or NaN for any.

        Positions are on the network's own flat map.
        """
        x_m, y_m = x_m - self._corner[0], y_m - self._corner[1]
        least_cosine = math.cos(widest_turn)
        return Spots(*_nearest(self._cells, x_m, y_m, heading, remoteness, within_m, least_cosine))


def ragged(counts: Ints) -> tuple[Ints, Ints]:
    """For lists of these lengths laid end to end: each item's list, and its place in it.

    >>> ragged(np.array([2, 0, 3]))
    (array([0, 0, 2, 2, 2]), array([0, 1, 0, 1, 2]))
    """
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


@njit(cache=True, nogil=True, inline="always")
def _project(points: Floats, start: int, x: float, y: float) -> tuple[float, float, float, float]:
    """The distance to a piece, the share of its segment there, and the piece's direction."""
    dx, dy = points[start + 1, 0] - points[start, 0], points[start + 1, 1] - points[start, 1]
    x, y = x - points[start, 0], y - points[start, 1]
    length = max(math.sqrt(dx * dx + dy * dy), 1e-9)
    part = min(max((x * dx + y * dy) / (length * length), 0.0), 1.0)
    share = points[start, 2] + part * (points[start + 1, 2] - points[start, 2])
    return math.sqrt((x - part * dx) ** 2 + (y - part * dy) ** 2), share, dx / length, dy / length


@njit(cache=True, nogil=True)
def _nearest(
    cells: _Cells,
    x_m: Floats,
    y_m: Floats,
    heading: Floats,
    remoteness: Floats,
    within_m: float,
    least_cosine: float,
) -> tuple[Ints, Floats, Floats, Ints]:
    size_m, columns, rows, first, pieces, points, segment_of, back_edge = cells
    found, backward = np.empty(len(x_m), np.int64), np.empty(len(x_m), np.int64)
    shares, offs_m = np.empty(len(x_m)), np.empty(len(x_m))
    for i in range(len(x_m)):
        x, y, east, north = x_m[i], y_m[i], math.cos(heading[i]), math.sin(heading[i])
        inside_x = min(max(x, 0.0), (columns - 0.001) * size_m)
        inside_y = min(max(y, 0.0), (rows - 0.001) * size_m)
        column, row = int(inside_x / size_m), int(inside_y / size_m)
        outside_m = math.hypot(x - inside_x, y - inside_y)
        best = math.inf
        found[i], shares[i], offs_m[i], backward[i] = -1, 0.0, math.inf, 0
        for ring in range(max(columns, rows)):
            if math.hypot(outside_m, max(ring - 1, 0) * size_m) > min(best, within_m):
                break
            for r in range(max(row - ring, 0), min(row + ring + 1, rows)):
                stride = 1 if abs(r - row) == ring else 2 * ring
                for c in range(column - ring, column + ring + 1, stride):
                    if c < 0 or c >= columns:
                        continue
                    for k in range(first[r * columns + c], first[r * columns + c + 1]):
                        segment = segment_of[pieces[k]]
                        off_m, share, dx, dy = _project(points, pieces[k], x, y)
                        cosine = 1.0 if math.isnan(east) else dx * east + dy * north
                        against = cosine < 0 and back_edge[segment] >= 0
                        cosine = -cosine if against else cosine
                        seems = (off_m + 1e-3) * remoteness[segment] + TURN_COST_M * (1 - cosine)
                        if seems < best and off_m <= within_m and cosine >= least_cosine:
                            best, found[i], backward[i] = seems, segment, against
                            shares[i], offs_m[i] = share, off_m
    return found, shares, offs_m, backward
