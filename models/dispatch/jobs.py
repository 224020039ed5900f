"""Puts units on calls and takes them off, and closes a call when its work is done.

No other module changes which unit is on which call.
"""

import math

from msgspec.structs import replace

from ..core.records.dispatch import (
    Cause,
    NoticeKind,
    UnitRole,
    UnitState,
)
from ..core.types import Point
from ..fleet.calls import Need, OpenCall
from ..fleet.orders import Briefing, StandDown
from ..fleet.units import FREE, Attendance, Unit
from ..travel.protocol import Trip
from . import outcomes, overrides, redeployment
from .context import DispatchContext
from .needs import fits, make_room, role_of

_UNTIL_THE_LEAD = UnitRole.FIRST_RESPONDER, UnitRole.STAND_IN
_OF_THE_PLAN = UnitRole.LEAD, UnitRole.SUPPORT, *_UNTIL_THE_LEAD


def begin(context: DispatchContext, unit: Unit, dispatched_at: float) -> Attendance:
    """Start a job for the unit, before it is known to be on any call."""
    if context.rules.types:
        units = context.table.can_be_sent(context.state)
        free_units = sum(context.transports(other) for other in units if other.state in FREE)
    else:
        free_units = context.table.count_free(context.state)
    unit.attendance, unit.move = Attendance(dispatched_at, free_units=free_units), None
    context.table.touch(unit)
    return unit.attendance


def advise(context: DispatchContext, call: OpenCall, unit: Unit, need: Need | None) -> None:
    """Hold a unit for the call, to meet a need, or else as a first responder or a stand-in."""
    trip, now = context.trip_to(call, unit), context.state.now
    call.advised.append(unit.id)
    if context.shadow:
        return
    diverted_from = unit.incident_id
    if diverted_from:
        leave(context, unit, Cause.DIVERSION, now)
    if need and need.unit_id:  # provisional advice gives way
        release(context, context.state.fleet.units[need.unit_id])
    job = begin(context, unit, now)
    job.eta_s, job.diverted_from = trip.end - now, diverted_from
    unit.incident_id = call.id
    unit.held_until = None if context.simulated else now + context.dispatch.hold_s
    call.unit_ids.append(unit.id)
    if need:
        need.fill(unit.id, now)
        need.advised_id = None if context.simulated else unit.id
        need.provisional = unit.doubtful or unit.id in call.tried
    _brief(context, call, unit)
    context.change(unit, UnitState.RESPONDING, trip)
    context.state.calls.requeue(call)


def confirm(context: DispatchContext, unit: Unit) -> None:
    """The unit says that it is on its call, whether or not we advised it."""
    was_held, unit.held_until = unit.held_until is not None, None
    book, job = context.state.calls, unit.attendance
    call = book.open.get(unit.incident_id or "") or book.revive(unit.incident_id or "")
    if call is None or job is None:
        return
    joins = unit.id not in call.unit_ids
    if joins:
        call.unit_ids.append(unit.id)
        if earlier := next(
            (j for j in call.finished if j.unit_id == unit.id and j.stood_down), None
        ):
            call.finished.remove(earlier)
            job.dispatched_at = earlier.dispatched_at
        outcomes.record_dispatcher(context, call, unit.id, max(unit.trip.end - context.now, 0.0))
    if joins or was_held:
        _place(context, call, unit)
        book.requeue(call)
    if job.attended and (need := call.need_of(unit.id)) and not need.met:
        need.met = True
        if need is call.needs[0]:
            _stand_down(context, call, _UNTIL_THE_LEAD)
    has_patient = job.left_scene_at is not None or job.at_hospital_at is not None
    if has_patient and not (context.simulated or call.needs[0].met) and context.transports(unit):
        call.needs[0].left = True  # no lead is advised to a scene that the patient has left
        lead = context.state.fleet.units.get(call.needs[0].unit_id or "")
        if lead and lead.held_until is not None:
            _stand_down(context, call, (UnitRole.LEAD,))
        book.requeue(call)


def amend_arrival(context: DispatchContext, call: OpenCall, unit_id: str, time: float) -> None:
    """A unit that seemed to have turned back says, late, that it did arrive."""
    for at, job in enumerate(call.finished):
        if (
            job.unit_id == unit_id
            and job.stood_down
            and job.dispatched_at <= time <= job.cleared_at
        ):
            call.finished[at], call.left_by = replace(job, arrived_at=time, stood_down=False), None
            context.out.append(call.finished[at])
            _share_out(context, call)
            outcomes.record_response(context, call)
            conclude(context, call)
            return


def leave(context: DispatchContext, unit: Unit, cause: Cause | None, time: float) -> None:
    """End the unit's job. If it never got there, a `cause` finds the call another unit."""
    state, job = context.state, unit.attendance
    call = state.calls.open.get(unit.incident_id or "")
    done = None
    if job and unit.held_until is None and (job.attended or not job.assumed):
        done = outcomes.unit_response(context, unit, job, time)
        if not (call and call.cancelled):
            state.clearing.learn_one(
                done, state.clearing.times_of(unit, context.rules, state.service)
            )
    expected_at = unit.trip.end
    unit.leave_job()
    context.table.touch(unit)
    if done and done.incident_id and not (call and done.stood_down):
        context.out.append(done)
    if call is None:
        if done and done.incident_id and done.incident_id not in state.calls.over:
            state.calls.early.setdefault(done.incident_id, []).append(done)
        return
    call.unit_ids.remove(unit.id)
    call.finished += [done] if done else []
    if (need := call.need_of(unit.id)) and not need.met:
        need.vacate(cause)
        call.announced = False
        _share_out(context, call)
        if need.unit_id is None and cause is None and not need.left:
            _turned_back(context, call, unit, need, too_soon=time < expected_at)
    outcomes.record_response(context, call)
    conclude(context, call)


def release(context: DispatchContext, unit: Unit, cause: Cause | None = None) -> None:
    """Free a held unit. It never confirmed, so it is where it was when advised.

    One that was to be diverted is still on its earlier call, and is busy until it says otherwise.
    """
    call = context.state.calls.open[unit.incident_id or ""]
    earlier_id = unit.attendance.diverted_from if unit.attendance else None
    call.unit_ids.remove(unit.id)
    if need := call.need_of(unit.id):
        need.vacate(cause)
    unit.leave_job()
    if unit.says_busy:
        unit.incident_id = earlier_id
        begin(context, unit, context.now)
        confirm(context, unit)
        return
    unit.trip = Trip.standing(Point(unit.trip.lat[0], unit.trip.lon[0]), context.now)
    resting = unit.id in context.state.breaks
    context.change(unit, UnitState.ON_BREAK if resting else UnitState.WAITING, unit.trip)
    if not resting and unit.station_id not in context.area.station_index:
        redeployment.ask_for_station(context, unit)


def take_early_work(context: DispatchContext, call: OpenCall) -> None:
    """Take in the units that reported the call before its own message came."""
    call.finished += context.state.calls.early.pop(call.id, [])
    if attended := call.attended:
        outcomes.record_dispatcher(context, call, attended[0].unit_id, attended[0].eta_s or 0.0)
    call.finished[:] = attended
    for unit in list(context.state.fleet.working_on(call.id)):
        if unit.state is UnitState.RESPONDING and unit.attendance:
            context.change(unit, unit.state, context.trip_to(call, unit))
            unit.attendance.eta_s = unit.trip.end - context.now if call.point else None
        confirm(context, unit)
    if attended:
        _share_out(context, call)
        conclude(context, call)


def change_needs(context: DispatchContext, call: OpenCall, needs: list[Need]) -> None:
    """Give the call another plan's needs. If they are all met, units left over are stood down."""
    call.needs = needs + [need for need in call.needs if need.job is not None]
    _share_out(context, call, with_held=True)
    for need in needs:
        need.cause = Cause.UPGRADE if need.unit_id is None else None
    if all(need.unit_id for need in needs):
        _stand_down(context, call, (UnitRole.STAND_IN, UnitRole.EXTRA))
    context.state.calls.requeue(call)


def call_off(context: DispatchContext, call: OpenCall, cancelled: bool) -> None:
    """A held unit is released. A real one that has confirmed is busy until it says otherwise."""
    call.called_off, call.cancelled, call.alarm_at = True, cancelled, math.inf
    call.stop_advising()
    said = f"Call {call.id} is {'cancelled' if cancelled else 'closed'}."
    if cancelled and not call.unit_ids:
        context.notify(NoticeKind.CANCELLED, said, call.id)
    for unit in context.units_on(call):
        held = unit.held_until is not None
        if cancelled or held or context.simulated:
            message = f"{said} {unit.id} can stand down."
            context.notify(NoticeKind.CANCELLED, message, call.id, unit.id)
        if held:
            release(context, unit)
        elif context.simulated:
            context.out.append(StandDown(unit.id, context.now))
    conclude(context, call)


def conclude(context: DispatchContext, call: OpenCall) -> None:
    """After a unit has left: drop needs that no longer matter, and close the call if it is over.

    Once the lead has done its work, no other unit of the plan is needed. With real crews, a call
    is also over when an ambulance of any type has attended and the last unit has cleared.
    """
    lead = call.needs[0]
    done = lead.met and lead.unit_id not in call.unit_ids
    if not done and not context.simulated:
        confirmed = any(unit.held_until is None for unit in context.units_on(call))
        done = not confirmed and any(job.transports for job in call.attended)
    if done:
        _drop_plan(context, call)
        call.alarm_at = math.inf
    context.state.calls.requeue(call)
    if not (call.unit_ids or call.wants_advice or context.reading_reports) and (
        done or call.called_off
    ):
        close(context, call)


def conclude_backlog(context: DispatchContext) -> None:
    """Write the responses and close the calls that were left open while the backlog was read."""
    for call in list(context.state.calls.open.values()):
        if call.finished or call.called_off:
            outcomes.record_response(context, call)
            conclude(context, call)
        left_by, call.left_by = call.left_by, None
        if left_by and not (call.called_off or call.unit_ids or call.attended):
            _tell_turned_back(context, call, left_by)


def close(context: DispatchContext, call: OpenCall) -> None:
    book = context.state.calls
    if published := context.state.recalled.pop(call.id, None):
        context.out.append(published)
        call.sent_unit_id = published.unit_id
    overrides.record_all(context, call)
    outcomes.record_close(context, call)
    book.close(call, context.now)
    if not context.simulated and not call.attended:
        call.recorded, call.called_off, call.finished = True, True, []
        call.stop_advising()
        book.unserved[call.id] = call


def _brief(context: DispatchContext, call: OpenCall, unit: Unit) -> None:
    role, need = role_of(context, call, unit), call.need_of(unit.id)
    if unit.attendance:
        unit.attendance.role = role
        context.table.touch(unit)
    if context.simulated:
        context.out.append(Briefing(unit.id, call.id, call.priority, role, need and need.job))


def _place(context: DispatchContext, call: OpenCall, unit: Unit) -> None:
    """Give a confirmed unit a need, at the cost of one that was only advised."""
    firm = [u.id for u in context.units_on(call) if u.held_until is None and u is not unit]
    need = call.need_of(unit.id) or make_room(context, call, unit, firm)
    displaced_id = need.advised_id if need and need.advised_id != unit.id else None
    overrides.note(context, call, unit, displaced_id)
    if need and unit.attendance:
        if need.unit_id not in (None, unit.id):
            release(context, context.state.fleet.units[need.unit_id])
        need.fill(unit.id, unit.attendance.dispatched_at)
        need.left = call.called_off or context.shadow
    for each in context.units_on(call):
        _brief(context, call, each)
    if context.transports(unit) or need is call.needs[0]:
        call.alarm_at = math.inf


def _share_out(context: DispatchContext, call: OpenCall, with_held: bool = False) -> None:
    """Fill open needs from the units that have attended the call, or are on it with no need."""
    for job in call.finished:
        if not job.stood_down and not call.need_of(job.unit_id):
            open_needs = (need for need in call.needs if need.unit_id is None and need.job is None)
            if need := next((n for n in open_needs if fits(context, job.unit_type, n.types)), None):
                need.unit_id, need.filled_at, need.met = job.unit_id, job.dispatched_at, True
    units = [unit for unit in context.units_on(call) if with_held or unit.held_until is None]
    for unit in sorted(units, key=lambda unit: unit.held_until is not None):
        firm = [need.unit_id for need in call.needs if need.unit_id in call.unit_ids]
        job = unit.attendance
        if (
            job
            and unit.id not in firm
            and (need := make_room(context, call, unit, [*filter(None, firm)]))
        ):
            need.fill(unit.id, job.dispatched_at)
            need.met, need.advised_id = job.attended, unit.id if unit.held_until else None
    for unit in units:
        _brief(context, call, unit)


def _turned_back(
    context: DispatchContext, call: OpenCall, unit: Unit, need: Need, too_soon: bool
) -> None:
    """A unit is free again without having arrived, so the call may have been called off.

    A real call stays open. It gets fresh advice unless the unit was gone long enough to attend.
    """
    need.left = True
    if need is not call.needs[0]:
        return
    if context.simulated:
        call.called_off = call.cancelled = True
        _drop_plan(context, call)
    elif not any(job.transports for job in call.attended):
        call.left_by = unit.id if context.reading_reports else None
        _tell_turned_back(context, call, unit.id)
        if too_soon:
            need.cause, call.alarm_at = Cause.UNIT_LOST, context.now + context.dispatch.hold_s
            call.tried.append(unit.id)


def _tell_turned_back(context: DispatchContext, call: OpenCall, unit_id: str) -> None:
    message = f"{unit_id} left call {call.id} without arriving. Check that it is covered."
    context.notify(NoticeKind.UNCONFIRMED, message, call.id, unit_id)


def _drop_plan(context: DispatchContext, call: OpenCall) -> None:
    for need in call.needs:
        need.left = need.left or need.job is None
    _stand_down(context, call, _OF_THE_PLAN)


def _stand_down(context: DispatchContext, call: OpenCall, roles: tuple[UnitRole, ...]) -> None:
    """Turn back the units in these roles that we sent, and that have not yet arrived."""
    for unit in context.units_on(call):
        job = unit.attendance
        if not job or job.attended or job.role not in roles or job.told_to_stand_down:
            continue
        need = call.need_of(unit.id)
        if unit.id not in call.advised or (need and need.job is not None):
            continue
        job.told_to_stand_down = True
        message = f"{unit.id} is no longer needed at call {call.id}, and can stand down."
        context.notify(NoticeKind.STAND_DOWN, message, call.id, unit.id)
        if unit.held_until is not None:
            release(context, unit)
        elif context.simulated:
            context.out.append(StandDown(unit.id, context.now))
