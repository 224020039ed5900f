"""Gives units their stations, and holds every policy to the rules on moves.

The budget on moves fills at `move_ups_per_shift` for each unit in service, and at most a day's
worth is saved up. A replay starts with none, so the average is never exceeded. Live, each unit that
is first heard of brings half a day's worth, so that no gap stays open for want of it.
"""

from dataclasses import replace

import numpy as np

from ..allocation.driving_budget import move_km, within_budget
from ..allocation.homes import RETURN_HOME, ReturnHome
from ..allocation.settings import most_saved
from ..core.area import Site
from ..core.geo import metres_between
from ..core.records.dispatch import Move, MoveKind, NoticeKind, UnitState
from ..core.types import Point
from ..fleet.shifts import SHIFT_S
from ..fleet.units import AdvisedMove, Unit
from ..policy.protocols import Placement
from ..policy.situation import Situation
from ..travel.protocol import Trip
from .context import DispatchContext
from .state import Unplaced

SETTLE_S = 60.0
"""A unit that was just given a station is not given another at once."""
NEAR_M = 300.0
"""A real unit this near to a place is taken to be at it."""


def earn_moves(context: DispatchContext, elapsed_s: float) -> None:
    state, kind = context.state, context.rules.type_of
    fleet = context.in_service()
    units = len(fleet)
    if context.rules.types:
        units -= sum(kind(unit.type).tied_to_station for unit in fleet)
    per_shift = context.allocation.move_ups_per_shift
    earned = state.moves_left + per_shift * units * elapsed_s / SHIFT_S
    state.moves_left = min(earned, most_saved(per_shift, units))


def credit_new_unit(context: DispatchContext) -> None:
    if context.live and context.policy.moves_up:
        context.state.moves_left += context.allocation.move_ups_per_shift


def ask_for_station(
    context: DispatchContext, unit: Unit, why: Unplaced = Unplaced.CLEARED, home: int | None = None
) -> None:
    """The unit gets a station once the queue has been served, if it is still free then."""
    context.state.unplaced.setdefault(unit.id, why)
    if home is not None:
        unit.home_id = context.area.stations[home].id
        context.table.touch(unit)


def after_break(context: DispatchContext, unit: Unit) -> None:
    """A unit that took its break at its own station stays there: a move would be a move-up."""
    duty, station = unit.duty, context.area.station_index.get(unit.station_id or "")
    here = unit.position(context.now)
    away = station is None or metres_between(here, context.area.stations[station].point) > NEAR_M
    if away or (duty and (duty.homeward or duty.moved_for_break)):
        ask_for_station(context, unit)
    if duty:
        duty.moved_for_break = False


def begin_shift(context: DispatchContext, unit: Unit, station_id: str | None) -> None:
    """A real unit's home is its station on the roster. A simulated one reports it."""
    if not context.simulated and unit.said_station_id is None:
        unit.home_id = station_id or unit.home_id


def place_units(context: DispatchContext, only_joined: bool = False) -> None:
    """A unit that joins is placed before the queue is served, since it may have no position."""
    unplaced = context.state.unplaced
    for unit_id, why in list(unplaced.items()):
        if only_joined and why is Unplaced.CLEARED:
            continue
        del unplaced[unit_id]
        if (unit := context.state.fleet.units[unit_id]).free:
            _redeploy(context, unit, why)


def follow_report(context: DispatchContext, unit: Unit, station: int, is_home: bool) -> None:
    """The unit says where it waits."""
    station_id = context.area.stations[station].id
    context.state.unplaced.pop(unit.id, None)
    if is_home:
        unit.home_id = station_id
    if is_home or station_id != unit.station_id:
        kind = MoveKind.REPORTED if unit.station_id else MoveKind.START
        send(context, unit, Placement(0, station, "Reported by the unit."), kind)
    unit.move = None


def check_progress(context: DispatchContext, unit: Unit, point: Point) -> None:
    """Notice a move that a real crew has not begun, or has not finished long after it was due."""
    if context.state.unplaced.get(unit.id) is Unplaced.NOWHERE:
        context.state.unplaced[unit.id] = Unplaced.JOINED
    move, station = unit.move, context.area.station_index.get(unit.station_id or "")
    if move is None or station is None:
        return
    site, grace_s = context.area.stations[station], 2 * context.dispatch.hold_s
    if metres_between(point, site.point) <= NEAR_M:
        unit.move = None
        return
    idle = metres_between(point, move.origin) <= NEAR_M
    late_at = move.advised_at + grace_s + (0 if idle else 2 * (move.due_at - move.advised_at))
    if unit.located_at < late_at:
        return
    message = f"{unit.id} has not gone to {site.name or site.id}. It is taken to stay where it is."
    context.notify(NoticeKind.MOVE_NOT_MADE, message, unit_id=unit.id)
    placement = Placement(0, _nearest_station(context, unit), "The unit stayed near here.")
    send(context, unit, placement, MoveKind.REPORTED)
    context.stand(unit, UnitState.WAITING, point)
    unit.move, unit.rests_until = None, context.now + context.allocation.rest_s


def is_at_a_station(context: DispatchContext, unit: Unit) -> bool:
    """A post does not count. A real unit may have stopped at a station other than its own."""
    area, here = context.area, unit.position(context.now)
    if context.simulated:
        own = area.stations[area.station_index.get(unit.station_id or "", 0)]
        return not own.post and here == own.point
    return any(not s.post and metres_between(here, s.point) <= NEAR_M for s in area.stations)


def move_up(context: DispatchContext) -> None:
    """Carry out those of the allocator's move-ups that the rules allow."""
    state = context.state
    if state.moves_left < 1 or not state.fleet.any_free():
        return
    situation, units = context.situation()
    try:
        placements = context.policy.allocator.move_ups(situation)
    except Exception as error:
        context.fall_back(error, "no unit is moved up")
        return
    spaces = situation.room() if placements else np.empty(0)
    left_km = max(situation.allowance.driving_km, 0.0)
    for placement in placements:
        unit, left = units[placement.unit], situation.units.station[placement.unit]
        if state.moves_left < 1:
            return
        km = move_km(situation, placement) if context.policy.limits.bind else 0.0
        fits = spaces[placement.station] > 0 and km <= left_km
        if fits and _may_move(context, situation, unit, placement):
            spaces[placement.station] -= 1
            spaces[left] += left >= 0
            state.moves_left, left_km = state.moves_left - 1, left_km - km
            send(context, unit, placement, MoveKind.MOVE_UP)


def _redeploy(context: DispatchContext, unit: Unit, why: Unplaced) -> None:
    trip = unit.trip
    placement, kind = _by_rule(context, unit, why) or _by_policy(context, unit, why)
    if why is Unplaced.NOWHERE:
        base = _base_for(context, placement.station)
        unit.trip = Trip.standing(base.point, context.now)
        if unit.duty:
            unit.duty.station_id = unit.duty.station_id or base.id
    send(context, unit, placement, kind)
    if why is Unplaced.JOINED and not context.simulated:  # until it reports otherwise
        context.stand(unit, UnitState.WAITING, trip.position(context.now))


def _base_for(context: DispatchContext, station: int) -> Site:
    """A shift cannot begin at a post, so it begins at the nearest station and drives there."""
    area = context.area
    if not area.stations[station].post:
        return area.stations[station]
    drive_s = context.travel.tables().relocate_s[station, area.station_places]
    return area.stations[int(np.lexsort((drive_s, np.array([s.post for s in area.stations])))[0])]


def _by_rule(
    context: DispatchContext, unit: Unit, why: Unplaced
) -> tuple[Placement, MoveKind] | None:
    """Where a unit must go, whatever the policy."""
    duty, index = unit.duty, context.area.station_index
    base = index.get((duty and duty.station_id) or unit.home_id or "")
    usual = MoveKind.REDEPLOY if unit.station_id else MoveKind.START
    if context.shadow:
        station = base if why is Unplaced.NOWHERE and base is not None else None
        return Placement(
            0, _nearest_station(context, unit) if station is None else station, ""
        ), usual
    if base is not None and context.rules.type_of(unit.type).tied_to_station:
        return Placement(0, base, "It is tied to this station."), usual
    if base is not None and why is Unplaced.NOWHERE and duty and duty.station_id:
        return Placement(0, base, "Its station on the roster."), usual
    if duty and duty.break_pending:
        station, duty.moved_for_break = _nearest_station(context, unit, for_break=True), True
        return Placement(0, station, "Its break is due."), MoveKind.TO_BREAK
    if base is not None and duty and duty.homeward:
        return Placement(0, base, "Its shift is near its end."), MoveKind.TO_BASE
    return None


def _by_policy(context: DispatchContext, unit: Unit, why: Unplaced) -> tuple[Placement, MoveKind]:
    kind = MoveKind.REDEPLOY if unit.station_id else MoveKind.START
    home = context.area.station_index.get(unit.home_id or "")
    goes_home = type(context.policy.allocator) is ReturnHome and not context.policy.limits.bind
    if goes_home and home is not None and context.area.stations[home].capacity is None:
        return Placement(0, home, RETURN_HOME), kind  # with no situation drawn
    situation, _ = context.situation()
    index = context.table.index[unit.id]
    if why is Unplaced.NOWHERE:
        situation = replace(situation, starting=index)
    try:
        placement = within_budget(situation, context.policy.allocator.place(situation, index))
    except Exception as error:
        instead = f"{unit.id} goes to the nearest station with room"
        context.fall_back(error, instead, unit_id=unit.id)
        placement = Placement(index, _nearest_station(context, unit), "The nearest with room.")
    return placement, kind


def _nearest_station(context: DispatchContext, unit: Unit, for_break: bool = False) -> int:
    """One with room if there is any."""
    situation, _ = context.situation()
    index = context.table.index[unit.id]
    drive_s = situation.tables.relocate_s[:, situation.units.place[index]]
    unfit = np.array([for_break and site.post for site in context.area.stations])
    return int(np.lexsort((drive_s, situation.room(index) <= 0, unfit))[0])


def _may_move(
    context: DispatchContext, situation: Situation, unit: Unit, placement: Placement
) -> bool:
    drive_s = situation.tables.relocate_s[placement.station, situation.units.place[placement.unit]]
    return (
        context.table.movable_from(unit) <= context.now
        and placement.station != situation.units.station[placement.unit]
        and drive_s <= context.allocation.longest_move_s
    )


def send(context: DispatchContext, unit: Unit, placement: Placement, kind: MoveKind) -> None:
    """In a backlog or a shadow trial the unit gets its station, but is not taken to drive there."""
    site, now = context.area.stations[placement.station], context.state.now
    advising, goal = context.advising, site.point
    is_news = site.id != unit.station_id or (
        not context.simulated and unit.said_station_id not in (None, site.id)
    )
    if advising and (kind is MoveKind.START or is_news):
        context.out.append(Move(unit.id, now, site.id, placement.reason, kind, placement.gain_s))
    unit.station_id, unit.home_id, unit.move = site.id, unit.home_id or site.id, None
    rest_s = context.allocation.rest_s if kind is MoveKind.MOVE_UP else 0.0
    unit.rests_until = max(unit.rests_until, now + max(rest_s, SETTLE_S))
    here = unit.trip.position(now)
    if here == goal or not advising:
        context.stand(unit, UnitState.WAITING)
        return
    context.change(unit, UnitState.MOVING, context.travel.trip(here, goal, now, False))
    if not context.simulated and metres_between(here, goal) > 2 * NEAR_M:
        unit.move = AdvisedMove(here, now, unit.trip.end)
