"""The life of a call: first report, repeats, updates, cancellation and expiry."""

from ..core.events import CallStatus, Incident
from ..core.geo import metres_between
from ..core.records.dispatch import NoticeKind, UnitState
from ..core.types import DAY_S
from ..fleet.calls import OpenCall
from .assignment import respond
from .context import DispatchContext
from .nearest import minutes
from .unit_status import CLOCK_SKEW_S, follow_dispatcher, release


def take_call(context: DispatchContext, incident: Incident) -> None:
    calls = context.state.calls
    if past := calls.over.get(incident.id):
        if _reports_anew(context, incident, past.dated_at):
            calls.over[incident.id] = past._replace(dated_at=incident.time)
    elif call := calls.open.get(incident.id):
        _update(context, call, incident)
    else:
        _open(context, incident)


def _note_date(context: DispatchContext, call: OpenCall, incident: Incident) -> None:
    if incident.time <= context.now + CLOCK_SKEW_S:
        call.dated_at = max(call.dated_at, incident.time)
        call.updated_at = max(call.updated_at, min(incident.time, context.now))


def _reports_anew(context: DispatchContext, incident: Incident, dated_at: float) -> bool:
    """A call that we take as over may have been reopened, or its id reused. Say so."""
    is_new = dated_at < incident.time <= context.now + CLOCK_SKEW_S
    if incident.status is not CallStatus.OPEN or not is_new:
        return False
    message = (
        f"Call {incident.id} was over, and is reported as open again. It gets no recommendation: "
        "check that it is covered, or send it under a new id."
    )
    context.notify(NoticeKind.CALL_UPDATED, message, incident.id)
    return True


def _open(context: DispatchContext, incident: Incident) -> None:
    calls, time = context.state.calls, min(incident.time, context.now)
    if incident.time > context.now + CLOCK_SKEW_S:
        message = f"Call {incident.id} is dated in the future, and is taken as coming in now."
        context.notify(NoticeKind.FUTURE_TIME, message, incident.id)
    calls.seen += 1
    priority = incident.priority or context.dispatch.default_priority
    call = OpenCall(incident.id, calls.seen, time, None, priority, incident.type)
    _note_date(context, call, incident)
    calls.open[call.id] = call
    if incident.point and context.area.serves(incident.point):
        call.point = incident.point
        context.record(call)

    if unit := next(context.state.fleet.working_on(call.id), None):  # its unit reported first
        follow_dispatcher(context, call, unit)
    elif call.point and call.id in context.state.recalled:
        calls.enqueue(call)
    elif incident.status is not CallStatus.OPEN:
        context.close(call)
    elif context.now - time > context.dispatch.too_old_s:
        _expire(context, call)
    elif call.point is None:
        why = "a location outside the area" if incident.point else "no usable location"
        message = f"Call {call.id} has {why}. It gets a unit as soon as its location comes."
        context.notify(NoticeKind.NO_LOCATION, message, call.id)
    else:
        _queue(context, call)


def _update(context: DispatchContext, call: OpenCall, incident: Incident) -> None:
    """The latest message wins. An overtaken one can still supply a missing location."""
    latest = incident.time >= call.updated_at
    if call.called_off:
        _reports_anew(context, incident, call.dated_at)
    _note_date(context, call, incident)
    if incident.status is not CallStatus.OPEN:
        if latest or incident.time >= call.time:
            _call_off(context, call, incident.status)
        return
    changes = []
    if latest and incident.priority and incident.priority != call.priority:
        call.priority = incident.priority
        changes.append(f"is now priority {call.priority}")
        if call.queued:
            context.state.calls.enqueue(call)
    point = incident.point if incident.point and context.area.serves(incident.point) else None
    unit = context.state.fleet.units.get(call.unit_id or "")
    if point and point != call.point and (latest or call.point is None):
        before, call.point = call.point, point
        changes.append(
            f"has moved {metres_between(before, point):.0f} m" if before else "is located"
        )
        if unit and unit.state is UnitState.RESPONDING:
            respond(context, unit, point, turnout=False)
        if before is None:
            context.record(call)
            if call.sent_unit_id is None:
                _queue(context, call)
    if changes and unit:
        message = f"Call {call.id} {' and '.join(changes)}. {unit.id} stays assigned."
        context.notify(NoticeKind.CALL_UPDATED, message, call.id, unit.id)


def _queue(context: DispatchContext, call: OpenCall) -> None:
    """A likely second report is flagged, and served all the same."""
    context.state.calls.enqueue(call)
    settings = context.dispatch
    for other in reversed(context.state.calls.open.values()):
        if other is call or not other.point or not call.point:
            continue
        if not context.live and call.time - other.time > settings.duplicate_within_s:
            return  # a replay's calls come in order, so the rest are older still
        apart_m, apart_s = metres_between(call.point, other.point), abs(call.time - other.time)
        if apart_m < settings.duplicate_within_m and apart_s <= settings.duplicate_within_s:
            message = (
                f"Call {call.id} may repeat call {other.id}: "
                f"they are {apart_m:.0f} m and {minutes(apart_s)} apart."
            )
            context.notify(NoticeKind.POSSIBLE_DUPLICATE, message, call.id)
            return


def _call_off(context: DispatchContext, call: OpenCall, status: CallStatus) -> None:
    """A held unit is released. One that has confirmed stays busy until it says otherwise."""
    if call.called_off:
        return
    call.called_off, call.queued = True, False
    unit = context.state.fleet.units.get(call.unit_id or "")
    if unit or status is CallStatus.CANCELLED:
        message = f"Call {call.id} is {status}." + (f" {unit.id} can stand down." if unit else "")
        context.notify(NoticeKind.CANCELLED, message, call.id, call.unit_id)
    if unit is None or unit.held_until is not None:
        context.close(call)
        if unit:
            release(context, unit)


def announce_waiting(context: DispatchContext) -> None:
    """Say once, of each call that has just joined the queue, that it is still there."""
    calls = context.state.calls
    for call_id in calls.just_queued:
        if (call := calls.open.get(call_id)) and call.queued and not call.announced:
            call.announced = True
            message = f"Priority {call.priority} call {call.id} is waiting: no unit is free."
            context.notify(NoticeKind.WAITING, message, call.id)
    calls.just_queued.clear()


def expire_calls(context: DispatchContext, after_downtime: bool) -> None:
    """Give up calls that nobody has touched for a day, and old undecided ones after downtime."""
    for call in list(context.state.calls.open.values()):
        age_s = context.now - max(call.time, call.updated_at)
        undecided = call.queued or call.sent_unit_id is None
        outdated = after_downtime and undecided and age_s > context.dispatch.too_old_s
        if outdated or (call.unit_id is None and not call.queued and age_s > DAY_S):
            _expire(context, call)


def _expire(context: DispatchContext, call: OpenCall) -> None:
    age_min = (context.now - call.time) / 60
    message = f"Call {call.id} is {age_min:,.0f} minutes old. It is recorded, and gets no unit."
    context.notify(NoticeKind.TOO_OLD, message, call.id)
    context.close(call)
