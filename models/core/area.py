"""The fixed geography of one service: its stations, hospitals and demand cells."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import product
from zoneinfo import ZoneInfo

import numpy as np
from msgspec import Struct

from .errors import InputError
from .geo import METRES_PER_DEGREE, Grid, metres_between
from .limits import AREA_RADIUS_M, MAX_CELLS, MAX_UNITS
from .types import Floats, Ints, Point, point_of

THIN_HISTORY_CALLS = 200
STATION_REACH_M = 5_000.0
MOST_ORIGIN_CELLS = 1_500
_BLOCK_DEGREES = AREA_RADIUS_M / METRES_PER_DEGREE / 4
"""A point in a block of this side that holds a station, or in the next one, is surely served."""
_AROUND = tuple(product((-1, 0, 1), repeat=2))


class Site(Struct, frozen=True):
    """A station or a hospital. A station with no capacity holds any number of units.

    A station that is a `post` is only a place to wait: no shift begins and no break is taken
    there. `handover_s` is a hospital's usual time from arrival to clearing, and `weight` is how
    much it draws patients beside an equally near one.
    """

    id: str
    lat: float
    lon: float
    name: str = ""
    capacity: int | None = None
    handover_s: float | None = None
    weight: float = 1.0
    post: bool = False

    @property
    def point(self) -> Point:
        return point_of((self.lat, self.lon))


class Area:
    """One service's geography, numbered as *places*: cells, then stations, then hospitals.

    The cells are those with a past call or a station, and their neighbours. With little history,
    every cell near a station is added. A cell's point is the mean of its past calls, else its
    centre. A call elsewhere is still served, and counts toward the nearest of these cells.

    Travel tables start from the `origin_places`: every site, and every cell unless there are too
    many. Then one cell stands for each square block. `origin_of[place]` is an index into them.
    """

    def __init__(
        self,
        id: str,
        timezone: str,
        stations: Sequence[Site],
        hospitals: Sequence[Site] = (),
        past_lat: Floats | None = None,
        past_lon: Floats | None = None,
        cell_m: float = 1000.0,
        origin: Point | None = None,
    ) -> None:
        self.id = id
        self.zone = ZoneInfo(timezone)
        self.stations = tuple(stations)
        self.hospitals = tuple(hospitals)
        # Whole degrees, so that cell ids outlast the opening or closing of a station.
        first = self.stations[0]
        self.grid = Grid(origin or Point(float(round(first.lat)), float(round(first.lon))), cell_m)
        past_lat = np.empty(0) if past_lat is None else past_lat
        past_lon = np.empty(0) if past_lon is None else past_lon
        past_keys = self.grid.keys(past_lat, past_lon)
        self.cell_keys = self._cells_around(past_keys)
        self.cells = len(self.cell_keys)

        lat, lon = self.grid.centres(self.cell_keys)
        cell = np.searchsorted(self.cell_keys, past_keys)
        count = np.bincount(cell, minlength=self.cells)
        for centre, past in ((lat, past_lat), (lon, past_lon)):
            np.divide(np.bincount(cell, past, self.cells), count, out=centre, where=count > 0)
        sites = self.stations + self.hospitals
        self.place_lat: Floats = np.append(lat, [site.lat for site in sites])
        self.place_lon: Floats = np.append(lon, [site.lon for site in sites])
        self.station_places: Ints = self.cells + np.arange(len(self.stations))
        self.hospital_places: Ints = np.arange(self.cells + len(self.stations), len(self.place_lat))
        self.capacity: Ints = np.array(
            [MAX_UNITS if s.capacity is None else s.capacity for s in self.stations], np.int64
        )
        cells, block_of = _blocks(self.cell_keys)
        self.origin_places: Ints = np.append(cells, self.cells + np.arange(len(sites)))
        self.origin_of: Ints = np.append(block_of, len(cells) + np.arange(len(sites)))
        self.station_index = {station.id: i for i, station in enumerate(self.stations)}
        self.hospital_index = {hospital.id: i for i, hospital in enumerate(self.hospitals)}
        self._site_places = {site.point: self.cells + i for i, site in enumerate(sites)}
        self._cell_by_key = {key: i for i, key in enumerate(self.cell_keys.tolist())}

    def _cells_around(self, past_keys: Ints) -> Ints:
        grid = self.grid
        at_stations = grid.keys([s.lat for s in self.stations], [s.lon for s in self.stations])
        keys = _widen(np.union1d(past_keys, at_stations), 1.5)
        if len(past_keys) < THIN_HISTORY_CALLS:
            keys = np.union1d(keys, _widen(at_stations, min(STATION_REACH_M / grid.cell_m, 12)))
        if len(keys) > MAX_CELLS:
            raise InputError(
                f"area.cell_m = {grid.cell_m:g} gives {len(keys):,} cells, over the limit of "
                f"{MAX_CELLS:,}. Use larger cells, or split the area."
            )
        return keys

    @cached_property
    def _cell_metres(self) -> tuple[Floats, Floats]:
        return self.grid.to_metres(self.place_lat[: self.cells], self.place_lon[: self.cells])

    @cached_property
    def _served_blocks(self) -> set[tuple[float, float]]:
        held = {(s.lat // _BLOCK_DEGREES, s.lon // _BLOCK_DEGREES) for s in self.stations}
        return {(row + up, column + across) for row, column in held for up, across in _AROUND}

    def cell_at(self, point: Point) -> int:
        """The index of the cell that holds the point, or of the nearest one."""
        cell = self._cell_by_key.get(self.grid.key(point))
        if cell is not None:
            return cell
        (east_m, north_m), (x_m, y_m) = self._cell_metres, self.grid.to_metres(*point)
        return int(np.argmin((east_m - x_m) ** 2 + (north_m - y_m) ** 2))

    def place_at(self, point: Point) -> int:
        """The station or hospital at exactly this point, else its cell."""
        place = self._site_places.get(point)
        return self.cell_at(point) if place is None else place

    def cells_of(self, keys: Ints) -> Ints:
        """The index for each grid key; a key outside the area gets the nearest cell."""
        cell = np.minimum(np.searchsorted(self.cell_keys, keys), self.cells - 1)
        for i in np.flatnonzero(self.cell_keys[cell] != keys):
            cell[i] = self.cell_at(Point(*map(float, self.grid.centres(keys[i]))))
        return cell

    def cell_id_at(self, point: Point) -> str:
        return self.grid.cell_id(self.grid.key(point))

    def serves(self, point: Point) -> bool:
        if (point[0] // _BLOCK_DEGREES, point[1] // _BLOCK_DEGREES) in self._served_blocks:
            return True
        return any(metres_between(point, s.point) <= AREA_RADIUS_M for s in self.stations)


place_at = lru_cache(4_096)(Area.place_at)
"""Remembered, since most units are where they were at the last event."""


def _widen(keys: Ints, radius_cells: float) -> Ints:
    steps = np.arange(-int(radius_cells), int(radius_cells) + 1)
    across, up = np.meshgrid(steps, steps)
    near = np.hypot(across, up) <= radius_cells
    column, row = Grid.columns_and_rows(keys)
    return np.unique(Grid.key_of(column[:, None] + across[near], row[:, None] + up[near]))


def _blocks(keys: Ints) -> tuple[Ints, Ints]:
    """The middle cell of each of the smallest blocks that are few enough, and each cell's block."""
    column, row = Grid.columns_and_rows(keys)
    side, block_of = 1, np.arange(len(keys))
    while block_of.max() >= MOST_ORIGIN_CELLS:
        side += 1
        block_of = np.unique(Grid.key_of(column // side, row // side), return_inverse=True)[1]
    size = np.bincount(block_of)
    east, north = (each - (np.bincount(block_of, each) / size)[block_of] for each in (column, row))
    return np.lexsort((np.hypot(east, north), block_of))[size.cumsum() - size], block_of
