"""Distances on the sphere, and the square grid that demand is counted on."""

from dataclasses import dataclass
from functools import cached_property
from math import asin, cos, pi, radians, sin, sqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .compiled import jitable
from .types import Floats, Ints, Point

EARTH_RADIUS_M = 6_371_009.0
METRES_PER_DEGREE = EARTH_RADIUS_M * pi / 180
_HALF_SPAN = 1 << 20
_RADIANS, _DIAMETER_M = pi / 180, 2 * EARTH_RADIUS_M
_FEW = 24


def distance_m(lat_a: ArrayLike, lon_a: ArrayLike, lat_b: ArrayLike, lon_b: ArrayLike) -> Any:
    """Great-circle distance. The arguments broadcast.

    >>> round(float(distance_m(0, 0, 1, 0)))
    111195
    """
    phi_a, phi_b = np.radians(lat_a), np.radians(lat_b)
    across = np.sin(np.radians(np.subtract(lon_b, lon_a)) / 2) ** 2
    chord = np.sin((phi_b - phi_a) / 2) ** 2 + np.cos(phi_a) * np.cos(phi_b) * across
    return 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.minimum(chord, 1.0)))


def metres_between(a: Point, b: Point) -> float:
    """`distance_m` for one pair, without the cost of arrays."""
    phi_a, phi_b = a[0] * _RADIANS, b[0] * _RADIANS
    across = sin((b[1] - a[1]) * _RADIANS / 2) ** 2
    chord = sin((phi_b - phi_a) / 2) ** 2 + cos(phi_a) * cos(phi_b) * across
    return _DIAMETER_M * asin(sqrt(chord if chord < 1.0 else 1.0))


def metres_to(lat: Floats, lon: Floats, goal: Point) -> Floats:
    """`distance_m` from each of some points. A few cost less one by one than as arrays."""
    if len(lat) > _FEW:
        return distance_m(lat, lon, *goal)
    phi_b, lon_b = goal[0] * _RADIANS, goal[1]
    cos_b, metres = cos(phi_b), []
    for lat_a, lon_a in zip(lat.tolist(), lon.tolist(), strict=False):
        phi_a, across = lat_a * _RADIANS, sin((lon_b - lon_a) * _RADIANS / 2)
        along = sin((phi_b - phi_a) / 2)
        chord = along * along + cos(phi_a) * cos_b * (across * across)
        metres.append(_DIAMETER_M * asin(sqrt(chord if chord < 1.0 else 1.0)))
    return np.array(metres)


GridScale = tuple[float, float, float, float]
"""A grid's origin, the metres in a degree to the east, and the side of a cell."""


@jitable
def cell_key(scale: GridScale, lat: float, lon: float) -> int:
    origin_lat, origin_lon, metres_per_degree_east, cell_m = scale
    column = ((lon - origin_lon + 180) % 360 - 180) * metres_per_degree_east // cell_m
    row = (lat - origin_lat) * METRES_PER_DEGREE // cell_m
    return (int(column) + _HALF_SPAN) * (2 * _HALF_SPAN) + int(row) + _HALF_SPAN


@dataclass(frozen=True)
class Grid:
    """Endless square cells on a flat map around `origin`.

    A cell has an integer key for arrays and a text id for people.

    >>> grid = Grid(Point(40.0, -75.0), 1000)
    >>> grid.cell_id(int(grid.keys(40.02, -75.001)))
    'x-1y2'
    """

    origin: Point
    cell_m: float

    @cached_property
    def _metres_per_degree_east(self) -> float:
        return METRES_PER_DEGREE * cos(radians(self.origin.lat))

    @cached_property
    def scale(self) -> GridScale:
        lat, lon = self.origin
        return float(lat), float(lon), self._metres_per_degree_east, float(self.cell_m)

    def to_metres(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        """Metres east and north of the origin."""
        east = (np.subtract(lon, self.origin.lon) + 180) % 360 - 180
        north = np.subtract(lat, self.origin.lat)
        return east * self._metres_per_degree_east, north * METRES_PER_DEGREE

    def to_degrees(self, east_m: ArrayLike, north_m: ArrayLike) -> tuple[Floats, Floats]:
        lon = self.origin.lon + np.divide(east_m, self._metres_per_degree_east)
        return self.origin.lat + np.divide(north_m, METRES_PER_DEGREE), (lon + 180) % 360 - 180

    def keys(self, lat: ArrayLike, lon: ArrayLike) -> Ints:
        east_m, north_m = self.to_metres(lat, lon)
        return self.key_of(east_m // self.cell_m, north_m // self.cell_m)

    def key(self, point: Point) -> int:
        """`keys` for one point, without the cost of arrays."""
        return cell_key(self.scale, point[0], point[1])

    @staticmethod
    def key_of(column: ArrayLike, row: ArrayLike) -> Ints:
        column, row = np.asarray(column, np.int64), np.asarray(row, np.int64)
        return (column + _HALF_SPAN) * (2 * _HALF_SPAN) + row + _HALF_SPAN

    @staticmethod
    def columns_and_rows(keys: ArrayLike) -> tuple[Ints, Ints]:
        column, row = np.divmod(np.asarray(keys, np.int64), 2 * _HALF_SPAN)
        return column - _HALF_SPAN, row - _HALF_SPAN

    def centres(self, keys: ArrayLike) -> tuple[Floats, Floats]:
        column, row = self.columns_and_rows(keys)
        return self.to_degrees((column + 0.5) * self.cell_m, (row + 0.5) * self.cell_m)

    @staticmethod
    def cell_id(key: int) -> str:
        column, row = divmod(key, 2 * _HALF_SPAN)
        return f"x{column - _HALF_SPAN}y{row - _HALF_SPAN}"
