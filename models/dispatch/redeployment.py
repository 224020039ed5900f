"""Gives units their stations, and holds every policy to the rules on move-ups.

The budget fills at `move_ups_per_shift` for each unit in service and starts empty, so the average
is never exceeded. At most a day's worth is saved up.
"""

import numpy as np

from ..allocation.settings import most_saved
from ..core.records.dispatch import Move, MoveKind, NoticeKind, UnitState
from ..core.types import HOUR_S
from ..fleet.units import Unit
from ..policy.protocols import Placement
from ..policy.situation import Situation
from ..travel.protocol import Trip
from .context import DispatchContext

SHIFT_S = 12 * HOUR_S
SETTLE_S = 60.0
"""A unit that was just given a station is not given another at once."""


def earn_moves(context: DispatchContext, elapsed_s: float) -> None:
    per_shift, units = context.allocation.move_ups_per_shift, len(context.state.fleet.in_service())
    earned = context.state.moves_left + per_shift * units * elapsed_s / SHIFT_S
    context.state.moves_left = min(earned, most_saved(per_shift, units))


def start_fleet(context: DispatchContext, stations: dict[str, str | None]) -> None:
    """Put the first units on duty: at their stated station, or at the policy's homes."""
    area, fleet = context.area, context.state.fleet
    for unit_id, station_id in stations.items():
        site = area.stations[area.station_index[station_id] if station_id else 0]
        standing = Trip.standing(site.point, context.now)
        fleet.units[unit_id] = Unit(unit_id, UnitState.WAITING, standing, station_id, station_id)
    if not stations:
        return
    situation, units = context.situation()
    homes = list(context.policy.homes.plan(situation)) if None in stations.values() else []
    for unit in units:  # a unit with a stated station takes up the planned home nearest to it
        if unit.station_id and homes:
            place = area.station_places[area.station_index[unit.station_id]]
            del homes[situation.tables.relocate_s[homes, place].argmin()]
    for unit in units:
        reason = "Its station on the roster." if unit.station_id else "Its starting station."
        station = area.station_index[unit.station_id] if unit.station_id else homes.pop(0)
        unit.trip = Trip.standing(area.stations[station].point, context.now)
        send_to_station(context, unit, Placement(0, int(station), reason), MoveKind.START)


def share_homes(context: DispatchContext, homes: list[int]) -> None:
    """Give each unit in service one of `homes`: its own if it can, else the nearest that is left.

    It goes there when it next clears.
    """
    situation, units = context.situation()
    left, displaced = list(homes), []
    for index, home in enumerate(situation.units.home.tolist()):
        if home in left:
            left.remove(home)
        else:
            displaced.append(index)
    for index in displaced:
        nearest = situation.tables.relocate_s[left, situation.units.place[index]].argmin()
        units[index].home_id = context.area.stations[left.pop(nearest)].id


def redeploy(context: DispatchContext, unit: Unit, from_nowhere: bool = False) -> None:
    """Find a station for a unit that has come free. One `from_nowhere` has no known position."""
    situation, units = context.situation()
    index = units.index(unit)
    try:
        placement = context.policy.allocator.place(situation, index)
    except Exception as error:
        fall_back(
            context, error, f"{unit.id} goes to the nearest station with room", unit_id=unit.id
        )
        drive_s = situation.tables.relocate_s[:, situation.units.place[index]]
        station = np.lexsort((drive_s, situation.room(index) <= 0))[0]
        placement = Placement(index, int(station), "The nearest station with room.")
    if from_nowhere:
        unit.trip = Trip.standing(context.area.stations[placement.station].point, context.now)
    send_to_station(context, unit, placement, MoveKind.REDEPLOY if unit.home_id else MoveKind.START)


def move_up(context: DispatchContext) -> None:
    """Carry out those of the allocator's move-ups that the rules allow."""
    state = context.state
    if not context.policy.moves_up or state.moves_left < 1 or not state.fleet.any_free():
        return
    situation, units = context.situation()
    try:
        placements = context.policy.allocator.move_ups(situation)
    except Exception as error:
        fall_back(context, error, "no unit is moved up")
        return
    spaces = situation.room() if placements else np.empty(0)
    for placement in placements:
        unit, left = units[placement.unit], situation.units.station[placement.unit]
        if state.moves_left < 1:
            return
        if spaces[placement.station] > 0 and _may_move(context, situation, unit, placement):
            spaces[placement.station] -= 1
            spaces[left] += left >= 0
            state.moves_left -= 1
            send_to_station(context, unit, placement, MoveKind.MOVE_UP)


def _may_move(
    context: DispatchContext, situation: Situation, unit: Unit, placement: Placement
) -> bool:
    drive_s = situation.tables.relocate_s[placement.station, situation.units.place[placement.unit]]
    return (
        unit.free
        and not unit.silent
        and unit.rests_until <= context.now
        and placement.station != situation.units.station[placement.unit]
        and drive_s <= context.allocation.longest_move_s
    )


def send_to_station(
    context: DispatchContext, unit: Unit, placement: Placement, kind: MoveKind
) -> None:
    site, now = context.area.stations[placement.station], context.now
    if kind is MoveKind.START or site.id != unit.station_id:
        context.out.append(Move(unit.id, now, site.id, placement.reason, kind, placement.gain_s))
    unit.station_id, unit.home_id = site.id, unit.home_id or site.id
    rest_s = context.allocation.rest_s if kind is MoveKind.MOVE_UP else 0.0
    unit.rests_until = max(unit.rests_until, now + max(rest_s, SETTLE_S))
    here, goal = unit.position(now), site.point
    if here == goal:
        context.change(unit, UnitState.WAITING, Trip.standing(here, now))
    else:
        context.change(unit, UnitState.MOVING, context.travel.trip(here, goal, now, False))


def fall_back(
    context: DispatchContext,
    error: Exception,
    instead: str,
    incident_id: str | None = None,
    unit_id: str | None = None,
) -> None:
    """Live, a failing policy is a notice. A replay stops: its figures would be another policy's."""
    if not context.live:
        raise error
    message = (
        f"The {context.policy.name} policy failed ({type(error).__name__}: {error}); {instead}."
    )
    context.notify(NoticeKind.FALLBACK, message, incident_id, unit_id)
