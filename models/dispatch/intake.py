"""The life of a call: first report, repeats, updates, cancellation and expiry."""

from ..events import CallStatus, Incident
from ..fleet.calls import OpenCall
from ..geo import metres_between
from ..records.dispatch import NoticeKind, UnitState
from ..types import DAY_S
from .crews import CLOCK_SKEW_S, follow_dispatcher, release
from .nearest import minutes
from .room import Room
from .sending import respond


def take_call(room: Room, incident: Incident) -> None:
    calls = room.state.calls
    if past := calls.over.get(incident.id):
        if _reports_anew(room, incident, past.dated_at):
            calls.over[incident.id] = past._replace(dated_at=incident.time)
    elif call := calls.open.get(incident.id):
        _update(room, call, incident)
    else:
        _open(room, incident)


def _note_date(room: Room, call: OpenCall, incident: Incident) -> None:
    if incident.time <= room.now + CLOCK_SKEW_S:
        call.dated_at = max(call.dated_at, incident.time)
        call.updated_at = max(call.updated_at, min(incident.time, room.now))


def _reports_anew(room: Room, incident: Incident, dated_at: float) -> bool:
    """A call that we take as over may have been reopened, or its id reused. Say so."""
    is_new = dated_at < incident.time <= room.now + CLOCK_SKEW_S
    if incident.status is not CallStatus.OPEN or not is_new:
        return False
    message = (
        f"Call {incident.id} was over, and is reported as open again. It gets no recommendation: "
        "check that it is covered, or send it under a new id."
    )
    room.notify(NoticeKind.CALL_UPDATED, message, incident.id)
    return True


def _open(room: Room, incident: Incident) -> None:
    calls, time = room.state.calls, min(incident.time, room.now)
    if incident.time > room.now + CLOCK_SKEW_S:
        message = f"Call {incident.id} is dated in the future, and is taken as coming in now."
        room.notify(NoticeKind.FUTURE_TIME, message, incident.id)
    calls.seen += 1
    priority = incident.priority or room.dispatch.default_priority
    call = OpenCall(incident.id, calls.seen, time, None, priority, incident.type)
    _note_date(room, call, incident)
    calls.open[call.id] = call
    if incident.point and room.area.serves(incident.point):
        call.point = incident.point
        room.record(call)

    if unit := next(room.state.fleet.working_on(call.id), None):  # its unit reported first
        follow_dispatcher(room, call, unit)
    elif call.point and call.id in room.state.recalled:
        calls.enqueue(call)
    elif incident.status is not CallStatus.OPEN:
        room.close(call)
    elif room.now - time > room.dispatch.too_old_s:
        _expire(room, call)
    elif call.point is None:
        why = "a location outside the area" if incident.point else "no usable location"
        message = f"Call {call.id} has {why}. It gets a unit as soon as its location comes."
        room.notify(NoticeKind.NO_LOCATION, message, call.id)
    else:
        _queue(room, call)


def _update(room: Room, call: OpenCall, incident: Incident) -> None:
    """The latest message wins. An overtaken one can still supply a missing location."""
    latest = incident.time >= call.updated_at
    if call.called_off:
        _reports_anew(room, incident, call.dated_at)
    _note_date(room, call, incident)
    if incident.status is not CallStatus.OPEN:
        if latest or incident.time >= call.time:
            _call_off(room, call, incident.status)
        return
    changes = []
    if latest and incident.priority and incident.priority != call.priority:
        call.priority = incident.priority
        changes.append(f"is now priority {call.priority}")
        if call.queued:
            room.state.calls.enqueue(call)
    point = incident.point if incident.point and room.area.serves(incident.point) else None
    unit = room.state.fleet.units.get(call.unit_id or "")
    if point and point != call.point and (latest or call.point is None):
        before, call.point = call.point, point
        changes.append(
            f"has moved {metres_between(before, point):.0f} m" if before else "is located"
        )
        if unit and unit.state is UnitState.RESPONDING:
            respond(room, unit, point, turnout=False)
        if before is None:
            room.record(call)
            if call.sent_unit_id is None:
                _queue(room, call)
    if changes and unit:
        message = f"Call {call.id} {' and '.join(changes)}. {unit.id} stays assigned."
        room.notify(NoticeKind.CALL_UPDATED, message, call.id, unit.id)


def _queue(room: Room, call: OpenCall) -> None:
    """A likely second report is flagged, and served all the same."""
    room.state.calls.enqueue(call)
    settings = room.dispatch
    for other in reversed(room.state.calls.open.values()):
        if other is call or not other.point or not call.point:
            continue
        if not room.live and call.time - other.time > settings.duplicate_within_s:
            return  # a replay's calls come in order, so the rest are older still
        apart_m, apart_s = metres_between(call.point, other.point), abs(call.time - other.time)
        if apart_m < settings.duplicate_within_m and apart_s <= settings.duplicate_within_s:
            message = (
                f"Call {call.id} may repeat call {other.id}: "
                f"they are {apart_m:.0f} m and {minutes(apart_s)} apart."
            )
            room.notify(NoticeKind.POSSIBLE_DUPLICATE, message, call.id)
            return


def _call_off(room: Room, call: OpenCall, status: CallStatus) -> None:
    """A held unit is released. One that has confirmed stays busy until it says otherwise."""
    if call.called_off:
        return
    call.called_off, call.queued = True, False
    unit = room.state.fleet.units.get(call.unit_id or "")
    if unit or status is CallStatus.CANCELLED:
        message = f"Call {call.id} is {status}." + (f" {unit.id} can stand down." if unit else "")
        room.notify(NoticeKind.CANCELLED, message, call.id, call.unit_id)
    if unit is None or unit.held_until is not None:
        room.close(call)
        if unit:
            release(room, unit)


def announce_waiting(room: Room) -> None:
    """Say once, of each call that has just joined the queue, that it is still there."""
    calls = room.state.calls
    for call_id in calls.just_queued:
        if (call := calls.open.get(call_id)) and call.queued and not call.announced:
            call.announced = True
            message = f"Priority {call.priority} call {call.id} is waiting: no unit is free."
            room.notify(NoticeKind.WAITING, message, call.id)
    calls.just_queued.clear()


def expire_calls(room: Room, after_downtime: bool) -> None:
    """Give up calls that nobody has touched for a day, and old undecided ones after downtime."""
    for call in list(room.state.calls.open.values()):
        age_s = room.now - max(call.time, call.updated_at)
        undecided = call.queued or call.sent_unit_id is None
        outdated = after_downtime and undecided and age_s > room.dispatch.too_old_s
        if outdated or (call.unit_id is None and not call.queued and age_s > DAY_S):
            _expire(room, call)


def _expire(room: Room, call: OpenCall) -> None:
    age_min = (room.now - call.time) / 60
    message = f"Call {call.id} is {age_min:,.0f} minutes old. It is recorded, and gets no unit."
    room.notify(NoticeKind.TOO_OLD, message, call.id)
    room.close(call)
