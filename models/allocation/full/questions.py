"""The three questions that `full` is asked, each answered in one compiled call.

In a large area there is a `locality`, and each looks at a part. In a small one it is None.
"""

import math

from ...core.types import Floats, Ints
from .choices import best_move, best_station, judge_staying
from .compiling import compiled, loop, once
from .locality import Circles, Part, a_gap, cut_down, draw_around, has_surplus, may_choose
from .look import Look, named
from .lookahead import look_ahead

_NOBODY = -1
Option = tuple[float, int, float, int, float]
"""A net saving, the best station and what it saves, and the nearest and what that saves."""
Locality = tuple[tuple, tuple, float]
"""The fields of `Circles` and of a `Part`, and the luck that draws a gap."""


@compiled
def where_to_wait(
    plain: tuple, locality: Locality | None, capacity: Ints, unit: int, starting: bool
) -> Option:
    """For a freed unit. A large area is searched around it, and on a surplus around a gap too."""
    look = named(plain)
    room, cover, units = look.room, look.cover, look.units
    fewest = min(_count_spaces(look, capacity, unit), 1)
    if locality is None:
        stations = room.stations[: _with_room(look, None, fewest, _NOBODY)]
        return _option(look, unit, stations, starting)
    circles, part, luck = Circles(*locality[0]), Part(*locality[1]), locality[2]
    nearest, nearest_s, place = 0, math.inf, units[unit].place
    for station in range(len(capacity)):
        if room.sites[station].spaces >= fewest and cover.relocate_s[station, place] < nearest_s:
            nearest, nearest_s = station, cover.relocate_s[station, place]
    part.in_fleet[0], best = unit, (0.0, 0, 0.0, 0, 0.0)
    for afar in range(2):
        centre = a_gap(circles, look, luck) if afar else int(circles.point_at[place])
        draw_around(circles, cover, centre)
        stations = room.stations[: _with_room(look, circles, fewest, nearest)]
        local = cut_down(look, circles, part, stations, part.in_fleet[:1])
        option = _option(local, 0, stations, starting)
        if not afar:
            best = option
        elif option[:3] > best[:3]:
            best = option[0], option[1], option[2], option[3], best[4]
        if not (starting or has_surplus(circles, look)):
            break
    return best


@compiled
def who_moves_up(
    plain: tuple, locality: Locality | None, capacity: Ints
) -> tuple[int, int, float, float]:
    """A unit or -1, its new station, what that saves a call, and τ."""
    look = named(plain)
    room = look.room
    _count_spaces(look, capacity, _NOBODY)
    if locality is None:
        stations = room.stations[: _with_room(look, None, 1, _NOBODY)]
    else:
        circles, part, luck = Circles(*locality[0]), Part(*locality[1]), locality[2]
        draw_around(circles, look.cover, a_gap(circles, look, luck))
        stations = room.stations[: _with_room(look, circles, 1, _NOBODY)]
        look = cut_down(look, circles, part, stations, stations[:0])
    tau_s, from_homes_s = look_ahead(look, _NOBODY)
    most_s, unit, station, gain_s = 0.0, _NOBODY, _NOBODY, 0.0
    for kind in range(len(look.cover.types)):
        move = best_move(look, kind, stations, tau_s, from_homes_s)
        if move[:2] > (most_s, unit):
            most_s, unit, station, gain_s = move
    if locality is not None and unit >= 0:
        unit = Part(*locality[1]).in_fleet[unit]
    return unit, station, gain_s, tau_s


@compiled
def what_each_is_worth(
    plain: tuple, locality: Locality | None, free: Ints, worth_s: Floats
) -> None:
    """See `judge_staying`. It spoils `free`."""
    look = named(plain)
    if locality is not None:
        circles, part = Circles(*locality[0]), Part(*locality[1])
        draw_around(circles, look.cover, int(circles.point_at[look.units[free[0]].place]))
        look = cut_down(look, circles, part, free[:0], free)
        for i in range(len(free)):
            free[i] = i
    judge_staying(look, free, look_ahead(look, _NOBODY)[0], worth_s)


@once
def _option(look: Look, unit: int, stations: Ints, starting: bool) -> Option:
    look_ahead(look, unit)
    best, nearest, net_s = best_station(look, unit, stations, starting)
    trips = look.room.trips
    return net_s, stations[best], trips[best].saved_s, stations[nearest], trips[nearest].saved_s


@loop
def _count_spaces(look: Look, capacity: Ints, leaving: int) -> int:
    """Enter each station's spaces, and how many of the leaver's type its plan lacks.

    It gives the most spaces that any has.
    """
    sites, units = look.room.sites, look.units
    for station in range(len(capacity)):
        sites[station].spaces, sites[station].wanted = capacity[station], 0
    for u in range(len(units)):
        unit = units[u]
        kin = leaving >= 0 and unit.type == units[leaving].type
        if unit.planned >= 0:
            sites[unit.planned].wanted += kin
        if unit.free and unit.station >= 0 and u != leaving:
            sites[unit.station].spaces -= 1
            sites[unit.station].wanted -= kin
    most = sites[0].spaces
    for station in range(len(capacity)):
        most = max(most, sites[station].spaces)
    return most


@loop
def _with_room(look: Look, circles: Circles | None, fewest: int, also: int) -> int:
    """List the stations to choose from: `also` one, and those with `fewest` spaces or more."""
    room, count = look.room, 0
    for station in range(len(room.sites)):
        site = room.sites[station]
        site.may_leave = True if circles is None else may_choose(circles, look.cover, station)
        if station == also or (site.may_leave and site.spaces >= fewest):
            room.stations[count], count = station, count + 1
    return count
