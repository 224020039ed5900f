"""The part of a large area that one choice looks at, so that a look costs the same in any fleet.

Three circles share a centre, and each holds a fixed number of demand points, so about a fixed
number of units. Stations are chosen within the smallest. Demand counts within the second, which
holds all that a unit there might answer, and units count within the third.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.seeds import chance
from ...core.types import Bools, Floats32, Ints
from ...policy.situation import NO_STATION, Situation
from ...travel.protocol import TravelTables
from .cover import Cover
from .demand_points import DemandPoints
from .kernels import ENTRIES, WIDTH, compiled
from .look import Look
from .records import RecordArray

_CHOOSING, _COUNTING, _COMPETING = 128, 256, 352
_MOST_UNITS = ENTRIES // 2
_SURVEYED = slice(None, None, 4)
"""The points at which the whole area is surveyed for gaps."""
_SURPLUS = 1.2
_WANTED = -2


class Circles(NamedTuple):
    """The `stations` to choose from, the `points` that count, and the `places` that compete."""

    stations: Bools
    points: Ints
    places: Bools


def is_large(look: Look) -> bool:
    return look.cover.squared_s.shape[1] > WIDTH or len(look.units) > _MOST_UNITS


class Localities:
    """Chooses where to look, and cuts a cover and a fleet down to that part."""

    def __init__(self, points: DemandPoints) -> None:
        self._points = points
        self._circles = lru_cache(1_024)(self._make_circles)
        self._survey = lru_cache(1)(self._make_survey)
        self._nearest_s = lru_cache(4)(self._find_nearest_s)

    def around(self, situation: Situation, place: int) -> Circles:
        return self._circles(situation.tables, int(self._points.point_at[place]))

    def around_a_gap(self, situation: Situation, cover: Cover) -> Circles:
        """The centre is drawn by how much worse its cover is than from the homes.

        It is drawn, and not the worst, so that a gap which no move can close hides no other.
        """
        units, tables = situation.units, situation.tables
        counted = situation.mix.ambulance[units.type]
        now_s = self._nearest_s(tables, units.station[counted & units.free].tobytes())
        usual_s = self._nearest_s(tables, units.home[counted].tobytes())
        worse_s = np.maximum(now_s - usual_s, 1.0)
        running = (cover.weight[:, _SURVEYED].sum(0) * worse_s**2).cumsum(dtype=np.float64)
        drawn = running.searchsorted(chance(situation.seed, "gap", situation.now) * running[-1])
        return self._circles(situation.tables, int(drawn) * _SURVEYED.step)

    def _find_nearest_s(self, tables: TravelTables, stations: bytes) -> Floats32:
        """The drive to each surveyed point. `stations` is an array, as bytes for the cache."""
        from_station_s = self._survey(tables)
        rows_s = from_station_s.take(np.frombuffer(stations, np.int64), 0)
        return rows_s.min(0) if stations else from_station_s[NO_STATION]

    def _make_circles(self, tables: TravelTables, point: int) -> Circles:
        points = self._points
        away = points.squared_s(tables)[tables.origin_of[points.cells[point]]]
        order = away.argsort(kind="stable")
        rank, first = order.argsort()[points.point_at], len(points.point_of)
        stations = rank[first : first + len(tables.relocate_s)] < _CHOOSING
        return Circles(stations, np.sort(order[:_COUNTING]), rank < _COMPETING)

    def _make_survey(self, tables: TravelTables) -> Floats32:
        """As `[station, point]`. The last row, for no station, has the longest drive of all."""
        drive_s = tables.from_stations_s[self._points.cells[_SURVEYED]].T
        return np.ascontiguousarray(np.vstack((drive_s, np.full_like(drive_s[0], drive_s.max()))))


def has_surplus(situation: Situation, circles: Circles) -> bool:
    """Whether its stations have more than their share of the free units, going by the homes."""
    units = situation.units
    held, homes = (circles.stations[each] for each in (units.station[units.free], units.home))
    return bool(held.sum() * len(homes) >= _SURPLUS * homes.sum() * len(held))


def cut_down(look: Look, circles: Circles, stations: Ints, kept: Ints) -> tuple[Look, Ints]:
    """The look within the circles, and the indices of its units. Those `kept` come first.

    Only those units' places and these stations can then be looked up.
    """
    room, cover, units, fleet, tuned, _ = look
    near, based = np.empty((2, len(units)), np.int64)
    rows = np.empty((len(stations) + 3 * len(units), len(circles.points)), np.float32)
    row_of = np.full(len(cover.row_of), -1)
    source = cover.squared_s, cover.row_of, cover.first_station
    units_near, units_based = _gather(
        rows, row_of, near, based, *source, units, circles.places, circles.points, stations, kept
    )
    near, weight = near[:units_near], cover.weight.take(circles.points, 1)
    local = Cover(rows, row_of, weight, cover.slope.take(circles.points, 2), *cover[4:])
    return Look(room, local, units.take(near), fleet, tuned, units.take(based[:units_based])), near


@compiled
def _gather(
    out: Floats32,
    out_row_of: Ints,
    near: Ints,
    based: Ints,
    table: Floats32,
    row_of: Ints,
    first_station: int,
    units: RecordArray,
    inside: Bools,
    points: Ints,
    stations: Ints,
    kept: Ints,
) -> tuple[int, int]:
    """List the units that are `near` and `based` inside, and copy the rows that they need."""
    units_near, units_based = len(kept), 0
    for i in range(len(kept)):
        near[i] = kept[i]
    for u in range(len(units)):
        unit = units[u]
        bound_for = first_station + unit.station if unit.free and unit.station >= 0 else unit.scene
        counts = (inside[unit.place] or inside[bound_for]) and units_near < _MOST_UNITS
        for i in range(len(kept)):
            counts = counts and kept[i] != u
        if counts:
            near[units_near], units_near = u, units_near + 1
        home = unit.home if unit.home >= 0 else unit.station
        place = first_station + home if home >= 0 else unit.place
        if inside[place]:
            based[units_based], units_based, out_row_of[place] = u, units_based + 1, _WANTED
    for i in range(units_near):
        unit = units[near[i]]
        bound_for = first_station + unit.station if unit.free and unit.station >= 0 else unit.scene
        out_row_of[unit.place] = out_row_of[bound_for] = _WANTED
    for i in range(len(stations)):
        out_row_of[first_station + stations[i]] = _WANTED
    rows = 0
    for place in range(len(out_row_of)):
        if out_row_of[place] == _WANTED:
            row, source = out[rows], table[row_of[place]]
            for c in range(len(points)):
                row[c] = source[np.uint64(points[c])]
            out_row_of[place], rows = rows, rows + 1
    return units_near, units_based
