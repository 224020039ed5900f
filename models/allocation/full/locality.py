"""The part of a large area that one choice looks at, so that a look costs the same in any fleet.

Three circles share a centre, and each holds a fixed number of demand points, so about a fixed
number of units. Stations are chosen within the smallest. Demand counts within the second, which
holds all that a unit there might answer, and units count within the third.
"""

from typing import NamedTuple, Self

import numpy as np

from ...core.record_arrays import RecordArray, blank
from ...core.types import Floats, Floats32, Ints
from ...policy.situation import NO_STATION, UNIT_RECORD
from ...travel.protocol import TravelTables
from .compiling import loop, step
from .cover import Cover
from .demand_points import DemandPoints
from .kernels import ENTRIES, WIDTH
from .lanes import LANES, aligned, in_lanes, least, load, padded, store
from .look import Look

_CHOOSING, _COUNTING, _COMPETING = range(3)
_POINTS_WITHIN = 128, 256, 352
_MOST_UNITS = ENTRIES // 2
_SURPLUS = 1.2
_CELL_BITS = 24


def is_large(look: Look) -> bool:
    return look.cover.squared_s.shape[1] > WIDTH or len(look.units) > _MOST_UNITS


class Circles(NamedTuple):
    """Room for the circles. A point is within one if its `distance` is under that one's `radius`.

    `survey_s[station]` has the drives to the points that are `surveyed` for gaps. Its last row, for
    no station, has the longest of all.
    """

    point_at: Ints
    cells: Ints
    surveyed: Ints
    survey_s: Floats32
    nearest_s: Floats32
    running: Floats
    distance: Ints
    radius: Ints

    @classmethod
    def empty(cls, points: DemandPoints, tables: TravelTables) -> Self:
        drive_s = tables.from_stations_s[points.cells[points.surveyed]].T
        survey_s = padded(np.vstack((drive_s, np.full_like(drive_s[0], drive_s.max()))))
        nearest_s, running = aligned(np.float32, 2, survey_s.shape[1]), np.zeros(drive_s.shape[1])
        distance, radius = (np.zeros(len(n), np.int64) for n in (points.cells, _POINTS_WITHIN))
        places = points.point_at, points.cells, points.surveyed.copy()
        return cls(*places, survey_s, nearest_s, running, distance, radius)


class Part(NamedTuple):
    """Room for a look that is cut down. `in_fleet` has the index that each of its `units` had.

    `places` is the inverse of `row_of`. The `points` that count lie in runs, which begin at `runs`.
    """

    squared_s: Floats32
    row_of: Ints
    weight: Floats32
    slope: Floats32
    units: RecordArray
    based: RecordArray
    in_fleet: Ints
    places: Ints
    points: Ints
    runs: Ints

    @classmethod
    def empty(cls, units: int, places: int, layers: int, pieces: int, points: int) -> Self:
        points = min(points, _POINTS_WITHIN[_COUNTING])
        return cls(
            aligned(np.float32, places + 1, in_lanes(points)),
            np.zeros(places, np.int64),
            aligned(np.float32, layers, in_lanes(points)),
            aligned(np.float32, layers, pieces, in_lanes(points)),
            blank(ENTRIES, UNIT_RECORD),
            blank(units, UNIT_RECORD),
            *(np.zeros(size, np.int64) for size in (ENTRIES, places, points, points)),
        )


@loop
def draw_around(circles: Circles, cover: Cover, point: int) -> None:
    """A distance is a drive's bits, which keep its order, followed by the cell, to settle ties."""
    distance, farthest = circles.distance, 0
    squared_s = cover.squared_s[cover.row_of[circles.cells[point]]]
    for c in range(len(distance)):
        distance[c] = (
            np.int64(np.float32(squared_s[c]).view(np.int32)) << _CELL_BITS
        ) + circles.cells[c]
        farthest = max(farthest, distance[c])
    low = 0
    for circle in range(len(_POINTS_WITHIN)):
        wanted, high = min(_POINTS_WITHIN[circle], len(distance)), farthest + 1
        radius, within = high, len(distance)
        while within != wanted:
            radius, within = (low + high) >> 1, 0
            for c in range(len(distance)):
                within += distance[c] < radius
            low, high = (radius, high) if within < wanted else (low, radius)
        circles.radius[circle] = low = radius


@loop
def a_gap(circles: Circles, look: Look, luck: float) -> int:
    """A point, drawn by how much worse its cover is than from the homes.

    It is drawn, and not the worst, so that a gap which no move can close hides no other.
    """
    cover, nearest_s, running = look.cover, circles.nearest_s, circles.running
    for c in range(nearest_s.shape[1]):
        nearest_s[0, c] = nearest_s[1, c] = circles.survey_s[NO_STATION, c]
    for u in range(len(look.units)):
        unit = look.units[u]
        if cover.types[unit.type].ambulance:
            _bring_nearer(nearest_s[0], circles.survey_s[unit.station if unit.free else NO_STATION])
            _bring_nearer(nearest_s[1], circles.survey_s[unit.home])
    so_far = 0.0
    for c in range(len(running)):
        weight, worse_s = np.float32(0), max(nearest_s[0, c] - nearest_s[1, c], np.float32(1))
        for layer in range(len(cover.weight)):
            weight += cover.weight[layer, circles.surveyed[c]]
        running[c] = so_far = so_far + weight * (worse_s * worse_s)
    drawn = 0
    while running[drawn] < luck * so_far:
        drawn += 1
    return circles.surveyed[drawn]


@step
def _bring_nearer(nearest_s: Floats32, drive_s: Floats32) -> None:
    for c in range(0, len(nearest_s), LANES):
        store(nearest_s, c, least(load(nearest_s, c), load(drive_s, c)))


@step
def _within(circles: Circles, circle: int, place: int) -> bool:
    return circles.distance[circles.point_at[place]] < circles.radius[circle]


@step
def may_choose(circles: Circles, cover: Cover, station: int) -> bool:
    return station >= 0 and _within(circles, _CHOOSING, cover.first_station + station)


@loop
def has_surplus(circles: Circles, look: Look) -> bool:
    """Whether its stations have more than their share of the free units, going by the homes."""
    held = homes = free = 0
    for u in range(len(look.units)):
        unit = look.units[u]
        homes, free = homes + may_choose(circles, look.cover, unit.home), free + unit.free
        held += unit.free and may_choose(circles, look.cover, unit.station)
    return held * len(look.units) >= _SURPLUS * homes * free


@loop
def cut_down(look: Look, circles: Circles, part: Part, stations: Ints, kept: Ints) -> Look:
    """The look within the circles. The units `kept` come first.

    Only its units' places and these stations can then be looked up.
    """
    room, cover, units, fleet, tuned, _ = look
    first, near, based, rows = cover.first_station, len(kept), 0, 0
    for i in range(len(kept)):
        part.in_fleet[i] = kept[i]
    for u in range(len(units)):
        unit = units[u]
        counts = _within(circles, _COMPETING, unit.place)
        counts = counts or _within(circles, _COMPETING, _bound_for(unit, first))
        for i in range(len(kept)):
            counts = counts and kept[i] != u
        if counts and near < _MOST_UNITS:
            part.in_fleet[near], near = u, near + 1
        home = unit.home if unit.home >= 0 else unit.station
        place = first + home if home >= 0 else unit.place
        if _within(circles, _COMPETING, place):
            part.based[based], based, rows = unit, based + 1, _with_row(part, rows, place)
    for i in range(near):
        part.units[i] = unit = units[part.in_fleet[i]]
        rows = _with_row(part, _with_row(part, rows, unit.place), _bound_for(unit, first))
    for i in range(len(stations)):
        rows = _with_row(part, rows, first + stations[i])
    _copy_points(cover, circles, part, rows)
    local = Cover(part.squared_s, part.row_of, part.weight, part.slope, *cover[4:])
    return Look(room, local, part.units[:near], fleet, tuned, part.based[:based])


@step
def _bound_for(unit: np.record, first_station: int) -> int:
    return first_station + unit.station if unit.free and unit.station >= 0 else unit.scene


@step
def _with_row(part: Part, rows: int, place: int) -> int:
    """How many rows there are once the place has one. What earlier looks left does no harm."""
    if part.row_of[place] < rows and part.places[part.row_of[place]] == place:
        return rows
    part.row_of[place], part.places[rows] = rows, place
    return rows + 1


@loop
def _copy_points(cover: Cover, circles: Circles, part: Part, rows: int) -> None:
    """Each run is copied as whole lanes. The next one overwrites what was too much."""
    points, runs, taken = part.points, 0, 0
    for c in range(len(circles.distance)):
        if circles.distance[c] < circles.radius[_COUNTING]:
            if not taken or c != points[taken - 1] + 1 or taken == part.runs[runs - 1] + LANES:
                part.runs[runs], runs = taken, runs + 1
            points[taken], taken = c, taken + 1
    for layer in range(len(cover.weight)):
        for c in range(taken):
            part.weight[layer, c] = cover.weight[layer, points[c]]
        for k in range(len(cover.knots_s) - 1):
            for c in range(taken):
                part.slope[layer, k, c] = cover.slope[layer, k, points[c]]
    for row in range(rows):
        source = cover.row_of[part.places[row]] * cover.squared_s.shape[1]
        for run in range(runs):
            c = part.runs[run]
            lanes = load(cover.squared_s, source + points[c])
            store(part.squared_s, row * part.squared_s.shape[1] + c, lanes)
