"""Follows what units report. Their status is the truth, whatever we recommended."""

from ..core.events import Status, UnitStatus
from ..core.limits import MAX_UNITS
from ..core.records.dispatch import Decision, MoveKind, NoticeKind, Response, UnitState
from ..core.records.inputs import Reject
from ..core.types import Point
from ..fleet.calls import OpenCall
from ..fleet.units import Unit
from ..policy.protocols import Placement
from ..travel.protocol import Trip
from .assignment import assign, reassign, respond, serve_queue
from .context import DispatchContext
from .redeployment import redeploy, send_to_station

CLOCK_SKEW_S = 300.0
"""A message dated further ahead than this is taken as dated now, and overtakes no other."""
OVERDUE_S = 3.0
CATCH_UP_S = 15.0
"""An overdue hold ran out while the desk was down. It gets this long for the backlog to be read."""


def take_status(context: DispatchContext, report: UnitStatus) -> None:
    fleet, time = context.state.fleet, min(report.time, context.now)
    if report.id not in fleet.units:
        if len(fleet.units) >= MAX_UNITS:
            reason = f"the area already has the limit of {MAX_UNITS:,} units"
            context.out.append(Reject("units", report.id, reason, repr(report)))
            return
        somewhere = Trip.standing(context.area.stations[0].point, context.now)
        fleet.units[report.id] = Unit(report.id, UnitState.OUT_OF_SERVICE, somewhere)
    unit = fleet.units[report.id]
    if time < unit.reported_at:
        return
    before = unit.reported_at
    unit.reported_at, unit.heard_at, unit.silent = time, context.now, False
    point = report.point if report.point and context.area.serves(report.point) else None
    match report.status:
        case Status.AVAILABLE:
            _available(context, unit, point, report.station_id)
        case Status.OUT_OF_SERVICE:
            unit.says_busy = False
            if unit.state is not UnitState.OUT_OF_SERVICE:
                _end_job(context, unit, replace=True)
                _stand(context, unit, UnitState.OUT_OF_SERVICE, point)
        case _:
            _busy(context, unit, report, point)
    if report.time > context.now + CLOCK_SKEW_S:
        unit.reported_at = before


def _available(
    context: DispatchContext, unit: Unit, point: Point | None, station_id: str | None
) -> None:
    unit.says_busy = False
    if unit.held_until is not None:  # it has not heard of the call yet
        return
    station = context.area.station_index.get(station_id or "")
    was_free, joins = unit.free, unit.state is UnitState.OUT_OF_SERVICE
    if not was_free:
        _end_job(context, unit, replace=False)
    if point is None and joins and station is not None:
        point = context.area.stations[station].point
    if not was_free or (point and point != unit.position(context.now)):
        _stand(context, unit, UnitState.WAITING, point)
    if station is not None:
        if not was_free:
            unit.home_id = station_id
        placement = Placement(0, station, "Reported by the unit.")
        if not was_free or station_id != unit.station_id:
            kind = MoveKind.REPORTED if unit.station_id else MoveKind.START
            send_to_station(context, unit, placement, kind)
    elif joins:
        redeploy(context, unit, from_nowhere=point is None)
        if point and not context.simulated:  # it is where it says until it reports otherwise
            _stand(context, unit, UnitState.WAITING, point)
    elif not was_free:
        _serve_then_redeploy(context, unit)


def _busy(context: DispatchContext, unit: Unit, report: UnitStatus, point: Point | None) -> None:
    if report.incident_id and report.incident_id != unit.incident_id:
        if unit.incident_id:
            _end_job(context, unit, replace=True)
        unit.incident_id = report.incident_id
    unit.held_until, unit.says_busy = None, True
    call = context.state.calls.open.get(unit.incident_id or "")
    takes_over = call is not None and call.unit_id != unit.id
    if report.status is Status.DISPATCHED:
        unit.arrived_at = None
        if point or takes_over or unit.state is not UnitState.RESPONDING:
            respond(context, unit, call.point if call else None, takes_over, point)
    else:
        if unit.arrived_at is None:
            unit.arrived_at = unit.reported_at
        if report.status is Status.ON_SCENE:
            _stand(context, unit, UnitState.ON_SCENE, point or (call.point if call else None))
        else:
            _transport(context, unit, point, arrived=report.status is Status.AT_HOSPITAL)
    if call and takes_over:
        follow_dispatcher(context, call, unit)


def _transport(context: DispatchContext, unit: Unit, point: Point | None, arrived: bool) -> None:
    """Until it says where it is, a transporting unit is taken to head for the nearest hospital."""
    if arrived or not context.area.hospitals:
        _stand(context, unit, UnitState.TRANSPORTING, point or unit.trip.goal)
        return
    here = point or unit.position(context.now)
    hospital = context.travel.tables().nearest_hospital(context.area, here)
    trip = context.travel.trip(here, hospital.point, context.now, True)
    context.change(unit, UnitState.TRANSPORTING, trip)


def follow_dispatcher(context: DispatchContext, call: OpenCall, unit: Unit) -> None:
    """A unit that we did not recommend is on the call. Beside a confirmed one, it is an extra."""
    ours = context.state.fleet.units.get(call.unit_id or "")
    if ours and ours.held_until is None:
        return
    if call.sent_unit_id is None and (published := context.state.recalled.pop(call.id, None)):
        context.out.append(published)
        call.sent_unit_id = published.unit_id
    if call.sent_unit_id is None:
        eta_s = max(unit.trip.end - context.now, 0.0)
        reason = f"The dispatcher sent {unit.id} before there was a recommendation."
        context.out.append(
            Decision(
                call.id, context.now, unit.id, eta_s, unit.id, eta_s, "dispatcher", reason, 0.0,
                call.priority,
            )
        )  # fmt: skip
    elif call.sent_unit_id != unit.id:
        reassign(context, call, unit, "override")
    assign(context, call, unit)
    if ours:
        release(context, ours)


def _end_job(context: DispatchContext, unit: Unit, replace: bool) -> None:
    """Close the unit's call if it got there. If not, `replace` finds the call another unit."""
    calls, arrived_at = context.state.calls, unit.arrived_at
    call = calls.open.get(unit.incident_id or "")
    unit.leave_job()
    if arrived_at is not None and not (call and call.called_off):
        context.state.service.learn_one(max(unit.reported_at - arrived_at, 0.0))
    if call is None or call.unit_id != unit.id:
        return
    call.unit_id = None
    if arrived_at is not None:
        sent_at = min(call.dispatched_at or arrived_at, arrived_at)
        cleared_at = max(unit.reported_at, arrived_at)
        times = call.time, sent_at, arrived_at, cleared_at, max(arrived_at - call.time, 0.0)
        context.out.append(Response(call.id, unit.id, call.priority, *times))
    if arrived_at is not None or call.called_off:
        context.close(call)
    elif other := next(context.state.fleet.working_on(call.id), None):
        follow_dispatcher(context, call, other)
    elif replace and call.point:
        call.announced = False
        calls.enqueue(call)
    else:
        message = f"{unit.id} left call {call.id} without arriving. Check that it is covered."
        context.notify(NoticeKind.UNCONFIRMED, message, call.id, unit.id)


def release(context: DispatchContext, unit: Unit) -> None:
    """Free a held unit. It never confirmed, so it is where it was when recommended.

    One that was to be diverted is still on its earlier call, and is busy until it says otherwise.
    """
    unit.leave_job()
    if unit.says_busy:
        return
    unit.trip = Trip.standing(Point(unit.trip.lat[0], unit.trip.lon[0]), context.now)
    context.change(unit, UnitState.WAITING, unit.trip)
    if unit.station_id not in context.area.station_index:
        _serve_then_redeploy(context, unit)


def check_on_units(context: DispatchContext) -> None:
    """End holds that nobody confirmed, and notice units that have stopped reporting."""
    settings = context.dispatch
    for unit in context.state.fleet.in_service():
        if unit.held_until is not None and context.now > unit.held_until + OVERDUE_S:
            unit.held_until = context.now + CATCH_UP_S
        elif unit.held_until is not None and context.now >= unit.held_until:
            call = context.state.calls.open[unit.incident_id or ""]
            call.unit_id = None
            message = (
                f"Nobody confirmed {unit.id} for call {call.id} within {settings.hold_s:g} s. "
                "The unit is no longer held, and the call still needs one."
            )
            context.notify(NoticeKind.UNCONFIRMED, message, call.id, unit.id)
            release(context, unit)
        if not unit.silent and context.now - unit.heard_at > settings.silent_after_s:
            unit.silent = True
            quiet_min = (context.now - unit.heard_at) / 60
            message = f"{unit.id} has not reported for {quiet_min:,.0f} minutes."
            context.notify(NoticeKind.UNIT_SILENT, message, unit_id=unit.id)


def _serve_then_redeploy(context: DispatchContext, unit: Unit) -> None:
    serve_queue(context)
    if unit.free:
        redeploy(context, unit)


def _stand(context: DispatchContext, unit: Unit, state: UnitState, point: Point | None) -> None:
    standing = Trip.standing(point or unit.position(context.now), context.now)
    context.change(unit, state, standing)
