"""Follows what units report. Their status is the truth, whatever we recommended."""

from ..events import Status, UnitStatus
from ..fleet.calls import OpenCall
from ..fleet.units import Unit
from ..limits import MAX_UNITS
from ..policy import Placement
from ..records.dispatch import (
    Decision,
    MoveKind,
    NoticeKind,
    Response,
    UnitState,
)
from ..records.inputs import Reject
from ..travel.protocol import Trip
from ..types import Point
from .posting import redeploy, send_to_station
from .room import Room
from .sending import assign, reassign, respond, serve_queue

CLOCK_SKEW_S = 300.0
"""A message dated further ahead than this is taken as dated now, and overtakes no other."""
OVERDUE_S = 3.0
CATCH_UP_S = 15.0
"""An overdue hold ran out while the desk was down. It gets this long for the backlog to be read."""


def take_status(room: Room, report: UnitStatus) -> None:
    fleet, time = room.state.fleet, min(report.time, room.now)
    if report.id not in fleet.units:
        if len(fleet.units) >= MAX_UNITS:
            reason = f"the area already has the limit of {MAX_UNITS:,} units"
            room.out.append(Reject("units", report.id, reason, repr(report)))
            return
        somewhere = Trip.standing(room.area.stations[0].point, room.now)
        fleet.units[report.id] = Unit(report.id, UnitState.OUT_OF_SERVICE, somewhere)
    unit = fleet.units[report.id]
    if time < unit.reported_at:
        return
    before = unit.reported_at
    unit.reported_at, unit.heard_at, unit.silent = time, room.now, False
    point = report.point if report.point and room.area.serves(report.point) else None
    match report.status:
        case Status.AVAILABLE:
            _available(room, unit, point, report.station_id)
        case Status.OUT_OF_SERVICE:
            unit.says_busy = False
            if unit.state is not UnitState.OUT_OF_SERVICE:
                _end_job(room, unit, replace=True)
                _stand(room, unit, UnitState.OUT_OF_SERVICE, point)
        case _:
            _busy(room, unit, report, point)
    if report.time > room.now + CLOCK_SKEW_S:
        unit.reported_at = before


def _available(room: Room, unit: Unit, point: Point | None, station_id: str | None) -> None:
    unit.says_busy = False
    if unit.held_until is not None:  # it has not heard of the call yet
        return
    station = room.area.station_index.get(station_id or "")
    was_free, joins = unit.free, unit.state is UnitState.OUT_OF_SERVICE
    if not was_free:
        _end_job(room, unit, replace=False)
    if point is None and joins and station is not None:
        point = room.area.stations[station].point
    if not was_free or (point and point != unit.position(room.now)):
        _stand(room, unit, UnitState.WAITING, point)
    if station is not None:
        if not was_free:
            unit.home_id = station_id
        placement = Placement(0, station, "Reported by the unit.")
        if not was_free or station_id != unit.station_id:
            kind = MoveKind.REPORTED if unit.station_id else MoveKind.START
            send_to_station(room, unit, placement, kind)
    elif joins:
        redeploy(room, unit, from_nowhere=point is None)
        if point and not room.simulated:  # it is where it says until it reports otherwise
            _stand(room, unit, UnitState.WAITING, point)
    elif not was_free:
        _serve_then_redeploy(room, unit)


def _busy(room: Room, unit: Unit, report: UnitStatus, point: Point | None) -> None:
    if report.incident_id and report.incident_id != unit.incident_id:
        if unit.incident_id:
            _end_job(room, unit, replace=True)
        unit.incident_id = report.incident_id
    unit.held_until, unit.says_busy = None, True
    call = room.state.calls.open.get(unit.incident_id or "")
    takes_over = call is not None and call.unit_id != unit.id
    if report.status is Status.DISPATCHED:
        unit.arrived_at = None
        if point or takes_over or unit.state is not UnitState.RESPONDING:
            respond(room, unit, call.point if call else None, takes_over, point)
    else:
        if unit.arrived_at is None:
            unit.arrived_at = unit.reported_at
        if report.status is Status.ON_SCENE:
            _stand(room, unit, UnitState.ON_SCENE, point or (call.point if call else None))
        else:
            _transport(room, unit, point, arrived=report.status is Status.AT_HOSPITAL)
    if call and takes_over:
        follow_dispatcher(room, call, unit)


def _transport(room: Room, unit: Unit, point: Point | None, arrived: bool) -> None:
    """Until it says where it is, a transporting unit is taken to head for the nearest hospital."""
    if arrived or not room.area.hospitals:
        _stand(room, unit, UnitState.TRANSPORTING, point or unit.trip.goal)
        return
    here = point or unit.position(room.now)
    hospital = room.travel.tables().nearest_hospital(room.area, here)
    trip = room.travel.trip(here, hospital.point, room.now, True)
    room.change(unit, UnitState.TRANSPORTING, trip)


def follow_dispatcher(room: Room, call: OpenCall, unit: Unit) -> None:
    """A unit that we did not recommend is on the call. Beside a confirmed one, it is an extra."""
    ours = room.state.fleet.units.get(call.unit_id or "")
    if ours and ours.held_until is None:
        return
    if call.sent_unit_id is None and (published := room.state.recalled.pop(call.id, None)):
        room.out.append(published)
        call.sent_unit_id = published.unit_id
    if call.sent_unit_id is None:
        eta_s = max(unit.trip.end - room.now, 0.0)
        reason = f"The dispatcher sent {unit.id} before there was a recommendation."
        room.out.append(
            Decision(
                call.id, room.now, unit.id, eta_s, unit.id, eta_s, "dispatcher", reason, 0.0,
                call.priority,
            )
        )  # fmt: skip
    elif call.sent_unit_id != unit.id:
        reassign(room, call, unit, "override")
    assign(room, call, unit)
    if ours:
        release(room, ours)


def _end_job(room: Room, unit: Unit, replace: bool) -> None:
    """Close the unit's call if it got there. If not, `replace` finds the call another unit."""
    calls, arrived_at = room.state.calls, unit.arrived_at
    call = calls.open.get(unit.incident_id or "")
    unit.leave_job()
    if arrived_at is not None and not (call and call.called_off):
        room.state.service.learn_one(max(unit.reported_at - arrived_at, 0.0))
    if call is None or call.unit_id != unit.id:
        return
    call.unit_id = None
    if arrived_at is not None:
        sent_at = min(call.dispatched_at or arrived_at, arrived_at)
        cleared_at = max(unit.reported_at, arrived_at)
        times = call.time, sent_at, arrived_at, cleared_at, max(arrived_at - call.time, 0.0)
        room.out.append(Response(call.id, unit.id, call.priority, *times))
    if arrived_at is not None or call.called_off:
        room.close(call)
    elif other := next(room.state.fleet.working_on(call.id), None):
        follow_dispatcher(room, call, other)
    elif replace and call.point:
        call.announced = False
        calls.enqueue(call)
    else:
        message = f"{unit.id} left call {call.id} without arriving. Check that it is covered."
        room.notify(NoticeKind.UNCONFIRMED, message, call.id, unit.id)


def release(room: Room, unit: Unit) -> None:
    """Free a held unit. It never confirmed, so it is where it was when recommended.

    One that was to be diverted is still on its earlier call, and is busy until it says otherwise.
    """
    unit.leave_job()
    if unit.says_busy:
        return
    unit.trip = Trip.standing(Point(unit.trip.lat[0], unit.trip.lon[0]), room.now)
    room.change(unit, UnitState.WAITING, unit.trip)
    if unit.station_id not in room.area.station_index:
        _serve_then_redeploy(room, unit)


def check_on_units(room: Room) -> None:
    """End holds that nobody confirmed, and notice units that have stopped reporting."""
    settings = room.dispatch
    for unit in room.state.fleet.in_service():
        if unit.held_until is not None and room.now > unit.held_until + OVERDUE_S:
            unit.held_until = room.now + CATCH_UP_S
        elif unit.held_until is not None and room.now >= unit.held_until:
            call = room.state.calls.open[unit.incident_id or ""]
            call.unit_id = None
            message = (
                f"Nobody confirmed {unit.id} for call {call.id} within {settings.hold_s:g} s. "
                "The unit is no longer held, and the call still needs one."
            )
            room.notify(NoticeKind.UNCONFIRMED, message, call.id, unit.id)
            release(room, unit)
        if not unit.silent and room.now - unit.heard_at > settings.silent_after_s:
            unit.silent = True
            quiet_min = (room.now - unit.heard_at) / 60
            message = f"{unit.id} has not reported for {quiet_min:,.0f} minutes."
            room.notify(NoticeKind.UNIT_SILENT, message, unit_id=unit.id)


def _serve_then_redeploy(room: Room, unit: Unit) -> None:
    serve_queue(room)
    if unit.free:
        redeploy(room, unit)


def _stand(room: Room, unit: Unit, state: UnitState, point: Point | None) -> None:
    standing = Trip.standing(point or unit.position(room.now), room.now)
    room.change(unit, state, standing)
