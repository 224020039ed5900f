"""Notices what has not happened: advice that nobody confirmed, uncovered calls, silent units.

- An advised unit is held for `dispatch.hold_s`, and any busy status confirms. If none comes, it is
  freed and the call gets a unit that has not been tried. The alarm's `level` rises until a unit
  takes the call. After five tries, fresh advice comes only with each alarm. A more urgent call may
  take a unit that such a call holds.
- A unit that did not answer is passed over until it reports, for 2 hours at most; after two calls
  in a row, for `dispatch.too_old_s`. It is not blamed if the call ends with no unit, or if three
  units in turn do not answer.
- A unit that says nothing for `dispatch.silent_after_s` is passed over too. If every free unit is
  passed over, one is advised all the same, and any other that comes free replaces it.
- A unit that has not set off for its station after twice `dispatch.hold_s`, or is long overdue
  there, is taken to stay where it is.
"""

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
"""When more units than this have not answered one call, the fault is not taken as theirs."""
PROMPT_TRIES = 5
"""After this many have not answered, a call gets fresh advice only with each alarm."""
BLAME_S = 7_200.0
"""The longest that a unit is passed over for not answering. A feed may report only changes."""
_MOST_DOUBLINGS = 5


def review(context: DispatchContext) -> None:
    """With real crews, on every event that is not part of a backlog."""
    now = context.now
    for unit in context.in_service():
        if unit.held_until is not None and now > unit.held_until + OVERDUE_S:
            unit.held_until = now + CATCH_UP_S
        elif unit.held_until is not None and now >= unit.held_until:
            _lapse(context, unit)
        if unit.unanswered:
            _review_blame(context, unit)
            context.table.touch(unit)
        if not unit.silent and now - unit.heard_at > context.dispatch.silent_after_s:
            unit.silent = True
            context.table.touch(unit)
            message = f"{unit.id} has not reported for {(now - unit.heard_at) / 60:,.0f} minutes."
            context.notify(NoticeKind.UNIT_SILENT, message, unit_id=unit.id)
    for call in context.state.calls.open.values():
        if call.overrides:
            overrides.review(context, call)
        if now >= call.alarm_at and not any(unit.held_until for unit in context.units_on(call)):
            _remind(context, call)


def end_overdue_holds(context: DispatchContext) -> None:
    """Once a backlog is read, a hold that has run out is known to be unconfirmed."""
    for unit in context.in_service():
        if unit.held_until is not None:
            unit.held_until = max(unit.held_until, context.now)


def announce_waiting(context: DispatchContext) -> None:
    """Say once, of each call that has just joined the queue, that it is still there."""
    book = context.state.calls
    for call_id in book.just_queued:
        call = book.open.get(call_id)
        if call is None or not call.queued:
            continue
        unmet = [n for n in call.needs if n.wants_advice and n.unit_id is None and n.job is None]
        if unmet and not context.simulated and call.alarm_at == math.inf:
            call.alarms, call.alarm_at = 1, context.now + FIRST_REMINDER_S
        if not unmet or call.announced:
            continue
        call.announced = True
        if not call.unit_ids and not call.attended:
            context.notify(NoticeKind.WAITING, _why_waiting(context, call), call.id)
        if any(need.types for need in unmet):
            wanted = " and ".join(in_words(need.types) for need in unmet)
            message = f"Priority {call.priority} call {call.id} still needs {wanted}. None is free."
            context.notify(NoticeKind.NEED_OPEN, message, call.id)
    book.just_queued.clear()


def _why_waiting(context: DispatchContext, call: OpenCall) -> str:
    if call.id in context.state.held.could_go:
        return f"Priority {call.priority} call {call.id} is held."
    why = (
        "no unit that may take it is free" if context.state.fleet.any_free() else "no unit is free"
    )
    return f"Priority {call.priority} call {call.id} is waiting: {why}."


def _lapse(context: DispatchContext, unit: Unit) -> None:
    """End a hold. The need gets fresh advice, unless the dispatcher has chosen otherwise."""
    call = context.state.calls.open[unit.incident_id or ""]
    need, ambulances = call.need_of(unit.id), _ambulances_on(context, call)
    jobs.release(context, unit, Cause.NO_ANSWER)
    call.tried.append(unit.id)
    unit.spoken, cause, level = False, None, 1
    message = f"Nobody confirmed {unit.id} for call {call.id} within {context.dispatch.hold_s:g} s."
    message += " It is no longer held."
    if need:
        need.lapses += 1
        message += f" The call still needs {in_words(need.types)}."
        own_choice = any(other.id not in call.advised for other in ambulances)
        if own_choice or (ambulances and need.lapses >= UNITS_BLAMED):
            need.left = True
        if need.left or need.lapses > UNITS_BLAMED:
            _absolve_all(context, call)
        else:
            unit.unanswered, unit.unanswered_at = unit.unanswered + 1, context.now
            unit.unanswered_id, cause = call.id, Cause.NO_ANSWER
    if need is call.needs[0] and need and not ambulances:
        need.left, call.announced = need.lapses >= PROMPT_TRIES, True
        level = _raise_alarm(context, call, context.dispatch.hold_s / 2)
    context.notify(NoticeKind.UNCONFIRMED, message, call.id, unit.id, cause=cause, level=level)
    context.state.calls.requeue(call)


def _review_blame(context: DispatchContext, unit: Unit) -> None:
    """A call that ended with no unit was ignored, so its units are not at fault."""
    since_s = context.now - unit.unanswered_at
    if since_s > (context.dispatch.too_old_s if unit.heard_at > unit.unanswered_at else BLAME_S):
        unit.unanswered = 0
    elif unit.unanswered_id in context.state.calls.unserved:
        unit.unanswered, unit.unanswered_id = unit.unanswered - 1, None


def _absolve_all(context: DispatchContext, call: OpenCall) -> None:
    for unit in context.state.fleet.units.values():
        if unit.unanswered and unit.unanswered_id == call.id:
            unit.unanswered, unit.unanswered_id = unit.unanswered - 1, None
            context.table.touch(unit)


def _raise_alarm(context: DispatchContext, call: OpenCall, first_s: float) -> int:
    """Set the next one, at twice the last interval. Returns this one's level."""
    call.alarms += 1
    call.alarm_at = context.now + first_s * 2 ** min(max(call.alarms - 1, 1), _MOST_DOUBLINGS)
    return call.alarms


def _remind(context: DispatchContext, call: OpenCall) -> None:
    lead = call.needs[0]
    if call.called_off or lead.unit_id or _ambulances_on(context, call):
        call.alarm_at = math.inf
        return
    call.announced, lead.left = True, context.shadow and lead.left
    context.state.calls.requeue(call)
    waited = f"{(context.now - call.time) / 60:,.0f} minutes"
    if call.tried or call.set_aside:
        level = _raise_alarm(context, call, context.dispatch.hold_s / 2)
        message = f"Nobody has taken priority {call.priority} call {call.id}, after {waited}."
        context.notify(NoticeKind.UNCONFIRMED, message, call.id, level=level)
    else:
        level = _raise_alarm(context, call, FIRST_REMINDER_S)
        message = f"{_why_waiting(context, call)} It has waited {waited}."
        context.notify(NoticeKind.WAITING, message, call.id, level=level)


def _ambulances_on(context: DispatchContext, call: OpenCall) -> list[Unit]:
    """Those that have confirmed."""
    units = context.units_on(call)
    return [unit for unit in units if unit.held_until is None and context.transports(unit)]
