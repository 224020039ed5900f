"""Notices what has not happened: advice that nobody confirmed, uncovered calls, silent units."""

import math

from ..core.records.dispatch import Cause, NoticeKind
from ..fleet.calls import OpenCall
from ..fleet.units import Unit
from . import jobs, overrides
from .context import DispatchContext
from .needs import in_words

OVERDUE_S = 3.0
CATCH_UP_S = 15.0
"""An overdue hold ran out while dispatch was down. It gets this long for its report to be read."""
FIRST_REMINDER_S = 300.0
"""A call that still waits for a free unit is announced again after this, then twice this."""
UNITS_BLAMED = 2
"""When more units than this have not answered one call, the fault is no longer taken as theirs."""
_MOST_DOUBLINGS = 5


def review(context: DispatchContext) -> None:
    """With real crews, on every event that is not part of a backlog."""
    now, settings = context.now, context.dispatch
    for unit in context.state.fleet.in_service():
        if unit.held_until is not None and now > unit.held_until + OVERDUE_S:
            unit.held_until = now + CATCH_UP_S
        elif unit.held_until is not None and now >= unit.held_until:
            _lapse(context, unit)
        if unit.unanswered and unit.heard_at > unit.unanswered_at < now - settings.too_old_s:
            unit.unanswered = 0
        if not unit.silent and now - unit.heard_at > settings.silent_after_s:
            unit.silent = True
            message = f"{unit.id} has not reported for {(now - unit.heard_at) / 60:,.0f} minutes."
            context.notify(NoticeKind.UNIT_SILENT, message, unit_id=unit.id)
    for call in context.state.calls.open.values():
        if call.overrides:
            overrides.review(context, call)
        if now >= call.alarm_at and not any(unit.held_until for unit in context.units_on(call)):
            _remind(context, call)


def end_overdue_holds(context: DispatchContext) -> None:
    """Once a backlog is read, a hold that has run out is known to be unconfirmed."""
    for unit in context.state.fleet.in_service():
        if unit.held_until is not None:
            unit.held_until = max(unit.held_until, context.now)


def announce_waiting(context: DispatchContext) -> None:
    """Say once, of each call that has just joined the queue, that it is still there."""
    book = context.state.calls
    for call_id in book.just_queued:
        call = book.open.get(call_id)
        if call is None or not call.queued or call.announced:
            continue
        unmet = [n for n in call.needs if n.wants_advice and n.unit_id is None and n.job is None]
        if not unmet:
            continue
        call.announced = True
        if not context.simulated and not call.alarms:
            call.alarms, call.alarm_at = 1, context.now + FIRST_REMINDER_S
        if not call.unit_ids and not call.finished:
            context.notify(NoticeKind.WAITING, _why_waiting(context, call), call.id)
        if any(need.types for need in unmet):
            wanted = " and ".join(in_words(need.types) for need in unmet)
            message = f"Priority {call.priority} call {call.id} still needs {wanted}. None is free."
            context.notify(NoticeKind.NEED_OPEN, message, call.id)
    book.just_queued.clear()


def _why_waiting(context: DispatchContext, call: OpenCall) -> str:
    why = (
        "no unit that may take it is free" if context.state.fleet.any_free() else "no unit is free"
    )
    return f"Priority {call.priority} call {call.id} is waiting: {why}."


def _lapse(context: DispatchContext, unit: Unit) -> None:
    """End a hold. Unless an ambulance is on the call, it gets fresh advice and a louder alarm."""
    now, hold_s = context.now, context.dispatch.hold_s
    call = context.state.calls.open[unit.incident_id or ""]
    need, lapsed = call.need_of(unit.id), f"Nobody confirmed {unit.id} for call {call.id}"
    jobs.release(context, unit, Cause.NO_ANSWER)
    call.tried.append(unit.id)
    if need is not call.needs[0] or _has_ambulance(context, call):
        still = f" The call still needs {in_words(need.types)}." if need else ""
        message = f"{lapsed} within {hold_s:g} s. The unit is no longer held.{still}"
        context.notify(NoticeKind.UNCONFIRMED, message, call.id, unit.id)
        if need and _has_ambulance(context, call):  # the dispatcher has chosen otherwise
            need.left = True
    else:
        cause = Cause.NO_ANSWER if len(call.tried) <= UNITS_BLAMED else None
        if cause:
            unit.unanswered, unit.unanswered_at, unit.spoken = unit.unanswered + 1, now, False
        call.alarms, call.announced, call.alarm_at = call.alarms + 1, True, now + hold_s
        message = (
            f"{lapsed} within {hold_s:g} s. It is no longer held, and the call still needs one."
        )
        context.notify(
            NoticeKind.UNCONFIRMED, message, call.id, unit.id, cause=cause, level=call.alarms
        )
    _keep_advising(context, call)
    context.state.calls.requeue(call)


def _remind(context: DispatchContext, call: OpenCall) -> None:
    lead = call.needs[0]
    if call.called_off or lead.unit_id or _has_ambulance(context, call):
        call.alarm_at = math.inf
        return
    call.alarms += 1
    call.announced, lead.left = True, False
    _keep_advising(context, call)
    context.state.calls.requeue(call)
    untaken = bool(call.tried) or call.set_aside or lead.left
    first_s = context.dispatch.hold_s / 2 if untaken else FIRST_REMINDER_S
    call.alarm_at = context.now + first_s * 2 ** min(call.alarms - 1, _MOST_DOUBLINGS)
    waited = f"{(context.now - call.time) / 60:,.0f} minutes"
    if untaken:
        message = f"Nobody has taken priority {call.priority} call {call.id}, after {waited}."
        context.notify(NoticeKind.UNCONFIRMED, message, call.id, level=call.alarms)
    else:
        message = f"{_why_waiting(context, call)} It has waited {waited}."
        context.notify(NoticeKind.WAITING, message, call.id, level=call.alarms)


def _keep_advising(context: DispatchContext, call: OpenCall) -> None:
    """A call that has ignored advice for `dispatch.too_old_s` holds no more units. Alarms go on."""
    since = context.now if call.decided_at is None else call.decided_at
    if call.tried and context.now - since > context.dispatch.too_old_s:
        for need in call.needs:
            need.left = True


def _has_ambulance(context: DispatchContext, call: OpenCall) -> bool:
    units = context.units_on(call)
    return any(unit.held_until is None and context.transports(unit) for unit in units)
