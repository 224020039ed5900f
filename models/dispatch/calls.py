"""Follows messages about calls: the first report, repeats, updates, cancellation and expiry.

Dispatch runs on its own clock, so no message's timestamp can move it.

- A repeat changes nothing. A finished call's id is remembered for 7 days, and a newer `open`
  message under it gets a `call_updated` notice and no decision.
- Of a new place, priority or type, the latest by `time` wins. The queue is reordered, and the call
  takes the response plan that now matches.
- A call with no usable location (missing, out of range, `0, 0`, or over 50 km from every station)
  is decided when one comes, and given up after a day.
- A call that finds no unit waits. With a status feed it is announced again after 5 minutes, then
  10, and so on.
- `cancelled`, even ahead of the call itself, takes it from the queue and frees a held unit. A unit
  that has confirmed is busy until it says otherwise. `closed` does the same as an ordinary end, and
  the time on scene is learned.
- A time over 5 minutes ahead is taken as now. A call older than `dispatch.too_old_s` is recorded,
  and gets no unit.
- A call on which dispatch itself fails is set aside until its place changes.
"""

import math

from ..core.events import CallStatus, Incident
from ..core.geo import metres_between
from ..core.records.dispatch import NoticeKind, UnitState
from ..core.types import DAY_S
from ..fleet.calls import Need, OpenCall
from . import jobs
from .context import DispatchContext
from .events import CLOCK_SKEW_S, ExtraUnit
from .nearest import minutes
from .needs import planned_needs
from .outcomes import record_call


def take_call(context: DispatchContext, incident: Incident) -> None:
    book = context.state.calls
    if past := book.over.get(incident.id):
        if _reports_anew(context, incident, past.dated_at):
            book.over[incident.id] = past._replace(dated_at=incident.time)
    elif call := book.open.get(incident.id):
        _update(context, call, incident)
    else:
        _open(context, incident)


def add_need(context: DispatchContext, extra: ExtraUnit) -> None:
    if call := context.state.calls.open.get(extra.incident_id):
        call.needs.append(Need((), context.now + extra.after_s, job=extra.job))
        context.state.calls.requeue(call)


def expire_calls(context: DispatchContext, unwatched_from: float = math.inf) -> None:
    """Give up calls that nobody has touched for a day, and old uncovered ones that went unwatched.

    Those are the calls whose number is `unwatched_from` or more.
    """
    for call in list(context.state.calls.open.values()):
        if call.unit_ids:
            continue
        age_s = context.now - max(call.time, call.updated_at)
        undecided = call.queued or call.sent_unit_id is None
        outdated = (
            call.number >= unwatched_from and undecided and age_s > context.dispatch.too_old_s
        )
        if outdated or (age_s > DAY_S and (call.sent_unit_id or not call.queued)):
            _expire(context, call)


def ask_for_locations(context: DispatchContext, first_number: int) -> None:
    """After a backlog, say which of its calls are still without a place."""
    for call in context.state.calls.open.values():
        if call.number >= first_number and not (call.point or call.unit_ids or call.called_off):
            _ask_for_location(context, call, "no usable location")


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
    is_recent = context.now - incident.time <= context.dispatch.too_old_s
    context.notify(NoticeKind.CALL_UPDATED, message, incident.id, in_backlog=is_recent)
    return True


def _open(context: DispatchContext, incident: Incident) -> None:
    state, now = context.state, context.now
    if incident.time > now + CLOCK_SKEW_S:
        message = f"Call {incident.id} is dated in the future, and is taken as coming in now."
        context.notify(NoticeKind.FUTURE_TIME, message, incident.id)
    book, priority = state.calls, incident.priority or context.dispatch.default_priority
    book.seen += 1
    call = OpenCall(incident.id, book.seen, min(incident.time, now), None, priority, incident.type)
    call.needs = planned_needs(context, call)
    _note_date(context, call, incident)
    book.open[call.id] = call
    if (point := incident.point) and context.area.serves(point):
        call.point = point
        record_call(context, call)
    if not context.simulated:
        jobs.take_early_work(context, call)

    if call.id not in book.open:
        return
    if call.point and call.id in state.recalled:
        book.requeue(call)
    elif incident.status is not CallStatus.OPEN and (call.unit_ids or context.reading_reports):
        jobs.call_off(context, call, incident.status is CallStatus.CANCELLED)
    elif incident.status is not CallStatus.OPEN:
        jobs.close(context, call)
    elif call.unit_ids or call.finished:
        book.requeue(call)
    elif context.live and not state.catching_up and now - call.time > context.dispatch.too_old_s:
        _expire(context, call)
    elif call.point is None:
        why = "a location outside the area" if incident.point else "no usable location"
        _ask_for_location(context, call, why)
    else:
        _queue(context, call)


def _ask_for_location(context: DispatchContext, call: OpenCall, why: str) -> None:
    message = f"Call {call.id} has {why}. It gets a unit as soon as its location comes."
    context.notify(NoticeKind.NO_LOCATION, message, call.id)


def _update(context: DispatchContext, call: OpenCall, incident: Incident) -> None:
    """The latest message wins. An overtaken one can still supply a missing location."""
    latest = incident.time >= call.updated_at
    if call.called_off:
        _reports_anew(context, incident, call.dated_at)
    _note_date(context, call, incident)
    if incident.status is not CallStatus.OPEN:
        if not call.called_off and (latest or incident.time >= call.time):
            jobs.call_off(context, call, incident.status is CallStatus.CANCELLED)
        return
    changes = _regrade(context, call, incident) if latest else []
    point = incident.point if incident.point and context.area.serves(incident.point) else None
    if point and point != call.point and (latest or call.point is None):
        before, call.point, call.set_aside = call.point, point, False
        changes.append(
            f"has moved {metres_between(before, point):.0f} m" if before else "is located"
        )
        if before is None and not call.recorded:
            record_call(context, call)
        for unit in context.units_on(call):
            if unit.state is UnitState.RESPONDING:
                context.change(unit, unit.state, context.trip_to(call, unit, turnout=False))
        if before is None and call.sent_unit_id is None:
            _queue(context, call)
    context.state.calls.requeue(call)
    if changes and call.unit_id:
        message = f"Call {call.id} {' and '.join(changes)}. {call.unit_id} stays assigned."
        context.notify(NoticeKind.CALL_UPDATED, message, call.id, call.unit_id)


def _regrade(context: DispatchContext, call: OpenCall, incident: Incident) -> list[str]:
    """Take a new priority or type, and the response plan that goes with it."""
    plan, priority = context.plan_of(call), call.priority
    call.priority, call.type = incident.priority or priority, incident.type or call.type
    if call.priority < priority:
        call.announced = False
    if context.plan_of(call) is not plan and not call.called_off:
        context.state.calls.regraded.append(call.id)
        if context.plan_of(call).send != plan.send:
            call.announced = False
            jobs.change_needs(context, call, planned_needs(context, call))
    return [] if call.priority == priority else [f"is now priority {call.priority}"]


def _queue(context: DispatchContext, call: OpenCall) -> None:
    """A likely second report is flagged, and served all the same."""
    context.state.calls.requeue(call)
    settings = context.dispatch
    for other in reversed(context.state.calls.open.values()):
        if other is call or not other.point or not call.point:
            continue
        if not context.live and call.time - other.time > settings.duplicate_within_s:
            return  # a replay's calls come nearly in order, so the rest are older still
        apart_m, apart_s = metres_between(call.point, other.point), abs(call.time - other.time)
        if apart_m < settings.duplicate_within_m and apart_s <= settings.duplicate_within_s:
            message = (
                f"Call {call.id} may repeat call {other.id}: "
                f"they are {apart_m:.0f} m and {minutes(apart_s)} apart."
            )
            context.notify(NoticeKind.POSSIBLE_DUPLICATE, message, call.id)
            return


def _expire(context: DispatchContext, call: OpenCall) -> None:
    age_min = (context.now - call.time) / 60
    message = f"Call {call.id} is {age_min:,.0f} minutes old. It is recorded, and gets no unit."
    context.notify(NoticeKind.TOO_OLD, message, call.id)
    jobs.close(context, call)
