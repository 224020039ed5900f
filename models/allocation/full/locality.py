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

_CHOOSING, _COUNTING, _COMPETING = 128, 256, 352
_MOST_UNITS = ENTRIES // 2
_SURVEYED = slice(None, None, 4)
"""The points at which the whole area is surveyed for gaps."""
_SURPLUS = 1.2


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

    def around(self, situation: Situation, place: int) -> Circles:
        return self._circles(situation.tables, int(self._points.point_at[place]))

    def around_a_gap(self, situation: Situation, cover: Cover) -> Circles:
        """The centre is drawn by how much worse its cover is than from the homes.

        It is drawn, and not the worst, so that a gap which no move can close hides no other.
        """
        units, from_station_s = situation.units, self._survey(situation.tables)
        counted = situation.mix.ambulance[units.type]
        now_s, usual_s = (
            from_station_s.take(stations, 0).min(0, initial=from_station_s[NO_STATION, 0])
            for stations in (units.station[counted & units.free], units.home[counted])
        )
        worse_s = np.maximum(now_s - usual_s, 1.0)
        running = (cover.weight[:, _SURVEYED].sum(0) * worse_s**2).cumsum(dtype=np.float64)
        drawn = running.searchsorted(chance(situation.seed, "gap", situation.now) * running[-1])
        return self._circles(situation.tables, int(drawn) * _SURVEYED.step)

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
    cover, units = look.cover, look.units
    places, first = circles.places, cover.first_station
    heading = np.where(units["free"], first + units["station"], units["scene"])
    inside = places[units["place"]] | places[heading]
    inside[kept] = False
    near = np.concatenate((kept, inside.nonzero()[0]))[:_MOST_UNITS]
    sites = np.concatenate((stations, units["station"][near], units["home"][near]))
    needed = np.concatenate((first + sites, units["place"][near], units["scene"][near]))
    local = cover._replace(
        squared_s=np.empty((len(needed), len(circles.points)), np.float32),
        row_of=np.full(len(cover.row_of), -1),
        weight=cover.weight.take(circles.points, 1),
        slope=cover.slope.take(circles.points, 2),
    )
    _copy_rows(local.squared_s, local.row_of, cover.squared_s, cover.row_of, needed, circles.points)
    return Look(look.room, local, units.take(near), look.fleet, look.tuned), near


@compiled
def _copy_rows(
    out: Floats32, out_row_of: Ints, table: Floats32, row_of: Ints, places: Ints, points: Ints
) -> None:
    rows = 0
    for i in range(len(places)):
        if out_row_of[places[i]] < 0:
            source, out_row_of[places[i]] = row_of[places[i]], rows
            for c in range(len(points)):
                out[rows, c] = table[source, np.uint64(points[c])]
            rows += 1
