"""Follows what units report. Their status is the truth, whatever we advised.

A report only records what happened. What follows from it, a call to take or a station to go to,
is settled afterwards by the engine.

- A report older than the unit's last status is ignored, except for a stage of its present job that
  was keyed in late.
- A unit joins, and is given a station, when it first reports `available`. A `station_id` that it
  names as it clears is its home, and a later change of it is followed.
- A free unit is where it last reported. Once given a station, it is taken to be driving there until
  it reports a position.
- If another unit reports the call, ours is freed. That is an `override`, unless ours also reports
  the call within `dispatch.hold_s`. The first ambulance to arrive gives the response time.
- If a unit goes out of service or to another call before it arrives, the call returns to the queue.
  If it is `available` again without having arrived, the call stays open, and gets fresh advice
  after `dispatch.hold_s` if the unit could not have got there yet.
- A transport with no `on_scene` leaves the call without a response time.
- A unit that is `dispatched` with no `incident_id` is taken to be on the nearest call that nobody
  has confirmed, until it arrives over 1 km from there.
"""

from ..core.events import Status, UnitStatus
from ..core.geo import metres_between
from ..core.limits import MAX_UNITS
from ..core.records.dispatch import Cause, NoticeKind, UnitState
from ..core.records.inputs import Reject
from ..core.types import Point
from ..fleet.calls import OpenCall
from ..fleet.units import Attendance, Unit
from ..travel.protocol import Trip
from . import breaks, duty, jobs, overrides, redeployment
from .context import DispatchContext
from .events import CLOCK_SKEW_S
from .needs import fits
from .state import Unplaced

AT_SCENE_M = 1_000.0
"""A unit on scene that names no call is not taken to be at one farther away than this."""
_OFF_A_JOB = (Status.AVAILABLE, Status.ON_BREAK, Status.OUT_OF_SERVICE)
_PAST_THE_DRIVE = (Status.ON_SCENE, Status.TRANSPORTING, Status.AT_HOSPITAL)


def take_status(context: DispatchContext, report: UnitStatus) -> None:
    unit = context.state.fleet.units.get(report.id) or _enrol(context, report)
    if unit is None:
        return
    context.table.touch(unit)  # a situation may be drawn before the report is wholly taken in
    now, point = context.state.now, report.point
    time, before = min(report.time, now), (unit.reported_at, unit.located_at)
    if time < unit.located_at or (point and not context.area.serves(point)):
        point = None
    elif point:
        unit.located_at = time
    if report.status is None:
        unit.heard_at, unit.silent = now, False
        _moved(context, unit, point)
    elif time >= unit.reported_at:
        unit.reported_at, unit.heard_at, unit.silent, unit.spoken = time, now, False, True
        if report.type:
            _take_type(context, unit, report.type)
        _change_status(context, unit, report, point)
        said_type = report.type and unit.type
        duty.update(context, unit, report.shift_end)
        unit.type = said_type or unit.type  # its own word comes before the roster's
        breaks.note_change(context, unit, time)
    elif report.status in _PAST_THE_DRIVE:
        _keyed_in_late(context, unit, report, time)
    if report.time > now + CLOCK_SKEW_S:
        unit.reported_at, unit.located_at = before
    context.table.touch(unit)


def _enrol(context: DispatchContext, report: UnitStatus) -> Unit | None:
    units = context.state.fleet.units
    if len(units) >= MAX_UNITS:
        reason = f"the area already has the limit of {MAX_UNITS:,} units"
        context.out.append(Reject("units", report.id, reason, repr(report)))
        context.notify(NoticeKind.REFUSED, f"{report.id} is left out: {reason}.", None, report.id)
        return None
    somewhere = Trip.standing(context.area.stations[0].point, context.now)
    unit = units[report.id] = Unit(report.id, UnitState.OUT_OF_SERVICE, somewhere)
    unit.type = context.roster.type_of(unit.id)
    redeployment.credit_new_unit(context)
    if context.rules.types and not (unit.type or report.type):
        message = (
            f"{unit.id} has no type, so it meets no need that names one. "
            "Give it a type in the roster or in its messages."
        )
        context.notify(NoticeKind.ASSUMED, message, unit_id=unit.id, in_backlog=True)
    return unit


def _take_type(context: DispatchContext, unit: Unit, said: str) -> None:
    """A type that the scenario lacks is reported once, and counts as a plain ambulance."""
    if said == unit.type:
        return
    known = {name.casefold(): name for name in context.rules.types}
    unit.type = known.get(said.casefold(), said)
    if known and said.casefold() not in known:
        message = (
            f"{unit.id} reports the type {said!r}, which is not in fleet.types. It is taken for an "
            f"ambulance that meets no need of a response plan. "
            f"The types are: {', '.join(known.values())}."
        )
        context.notify(NoticeKind.ASSUMED, message, unit_id=unit.id, in_backlog=True)


def _change_status(
    context: DispatchContext, unit: Unit, report: UnitStatus, point: Point | None
) -> None:
    if report.status not in _OFF_A_JOB:
        _busy(context, unit, report, point)
        return
    unit.says_busy = False
    if report.status is Status.OUT_OF_SERVICE:
        if unit.state is not UnitState.OUT_OF_SERVICE:
            lost = None if context.simulated else Cause.UNIT_LOST  # ours finish a job first
            jobs.leave(context, unit, lost, unit.reported_at)
            context.stand(unit, UnitState.OUT_OF_SERVICE, point)
    elif unit.held_until is not None and (
        report.status is Status.AVAILABLE or unit.id in context.state.breaks
    ):
        _moved(context, unit, point)  # it has not heard of the call yet
    elif report.status is Status.AVAILABLE:
        _available(context, unit, point, report.station_id)
    elif unit.state is not UnitState.ON_BREAK:
        jobs.leave(context, unit, Cause.UNIT_LOST, unit.reported_at)
        context.stand(unit, UnitState.ON_BREAK, point)
    else:
        _moved(context, unit, point)


def _available(
    context: DispatchContext, unit: Unit, point: Point | None, station_id: str | None
) -> None:
    area, was_free, joins = context.area, unit.free, unit.state is UnitState.OUT_OF_SERVICE
    station, rested = area.station_index.get(station_id or ""), unit.state is UnitState.ON_BREAK
    is_news = context.simulated or joins or (was_free and station_id != unit.said_station_id)
    unit.said_station_id = station_id or unit.said_station_id
    if was_free:
        _moved(context, unit, point)
    else:
        jobs.leave(context, unit, None, unit.reported_at)
        if point is None and joins and station is not None:
            point = area.stations[station].point
        context.stand(unit, UnitState.WAITING, point)
    if station is not None and is_news:
        redeployment.follow_report(context, unit, station, is_home=not was_free)
    elif joins:
        redeployment.ask_for_station(context, unit, Unplaced.JOINED if point else Unplaced.NOWHERE)
    elif rested:
        redeployment.after_break(context, unit)
    elif not was_free:
        redeployment.ask_for_station(context, unit, home=station)


def _moved(context: DispatchContext, unit: Unit, point: Point | None) -> None:
    """Take a new position, in whatever state the unit is."""
    if point is None:
        return
    if unit.state is UnitState.OUT_OF_SERVICE:
        unit.trip = Trip.standing(point, context.now)
    elif unit.state is UnitState.RESPONDING:
        call = context.state.calls.open.get(unit.incident_id or "")
        turnout = unit.held_until is not None
        context.change(unit, unit.state, context.trip_to(call, unit, turnout, point))
    elif unit.state is UnitState.TRANSPORTING and unit.attendance:
        _transport(context, unit, unit.attendance, point)
    elif point != unit.position(context.now):
        context.stand(unit, UnitState.WAITING if unit.free else unit.state, point)
    if unit.free:
        redeployment.check_progress(context, unit, point)


def _busy(context: DispatchContext, unit: Unit, report: UnitStatus, point: Point | None) -> None:
    job, time, held = unit.attendance, unit.reported_at, unit.held_until is not None
    on_its_way = report.status is Status.DISPATCHED
    if job and held and on_its_way and job.diverted_from == (report.incident_id or ""):
        return  # it has not heard of the diversion yet
    if job and _is_another_job(context, unit, job, report, point):
        jobs.leave(context, unit, Cause.UNIT_LOST, time)
        job, held = None, False
    is_new = job is None or (unit.incident_id is None and report.incident_id is not None)
    job = job or jobs.begin(context, unit, time)
    if held and on_its_way:
        job.dispatched_at = time
    if report.incident_id:
        unit.incident_id, job.assumed = report.incident_id, False
    elif is_new and report.status in (Status.DISPATCHED, Status.ON_SCENE):
        _assume_call(context, unit, job, on_its_way, point)
    unit.says_busy, unit.unanswered = True, 0
    call = context.state.calls.open.get(unit.incident_id or "")
    if not on_its_way:
        _note_stage(context, unit, job, report, time)
        if report.status is Status.ON_SCENE:
            context.stand(unit, UnitState.ON_SCENE, point or (call.point if call else None))
        else:
            _transport(context, unit, job, point)
    elif job.attended:  # a vehicle's position report may lag behind its crew's status
        _moved(context, unit, point)
    elif is_new or point:
        context.change(unit, UnitState.RESPONDING, context.trip_to(call, unit, is_new, point))
        if is_new and call and call.point:
            job.eta_s = unit.trip.end - context.now
    jobs.confirm(context, unit)


def _is_another_job(
    context: DispatchContext, unit: Unit, job: Attendance, report: UnitStatus, point: Point | None
) -> bool:
    if report.incident_id:
        return unit.incident_id not in (None, report.incident_id)
    if report.status is Status.DISPATCHED:
        return unit.state is UnitState.TRANSPORTING
    call = context.state.calls.open.get(unit.incident_id or "")
    arrives = report.status is Status.ON_SCENE and not job.attended
    return job.assumed and arrives and call is not None and _metres_to(call, point) > AT_SCENE_M


def _assume_call(
    context: DispatchContext, unit: Unit, job: Attendance, on_its_way: bool, point: Point | None
) -> None:
    """Take a unit that names no call to be on the most likely one that nobody has confirmed."""
    here = point or unit.position(context.now)
    calls = [
        call
        for call in context.state.calls.open.values()
        if call.time <= unit.reported_at + CLOCK_SKEW_S
        and not (call.called_off or call.finished)
        and fits(context, unit.type, call.needs[0].types)
        and all(
            _gives_way(call, other, unit, here, context.now) for other in context.units_on(call)
        )
        and (on_its_way or (point and _metres_to(call, point) <= AT_SCENE_M))
    ]
    if call := min(calls, key=lambda call: _metres_to(call, here), default=None):
        for other in [each for each in context.units_on(call) if each.held_until is None]:
            jobs.leave(context, other, Cause.UNIT_LOST, context.now)
            jobs.begin(context, other, other.reported_at)
            overrides.correct(call, other.id, unit.id)
        unit.incident_id, job.assumed = call.id, True
        message = (
            f"{unit.id} is busy but names no call. It is taken to be on call {call.id}: check "
            "that it is, and send incident_id with each status."
        )
        context.notify(NoticeKind.ASSUMED, message, call.id, unit.id, in_backlog=True)


def _gives_way(call: OpenCall, other: Unit, unit: Unit, here: Point, now: float) -> bool:
    """Whether `other` is only advised for the call, or is a less likely guess than `unit`."""
    job = other.attendance
    if other.held_until is not None:
        return True
    if job is None or job.attended or not job.assumed or other.id in call.advised:
        return False
    return unit.id in call.advised or _metres_to(call, here) < _metres_to(call, other.position(now))


def _metres_to(call: OpenCall, point: Point | None) -> float:
    return metres_between(call.point, point) if call.point and point else 0.0


def _note_stage(
    context: DispatchContext, unit: Unit, job: Attendance, report: UnitStatus, time: float
) -> None:
    """Each stage keeps its earliest report. Only `on_scene` is an arrival."""
    job.attended = True
    if report.status is Status.ON_SCENE:
        later = job.left_scene_at, job.at_hospital_at, unit.arrived_at
        if all(stage is None or time < stage for stage in later):
            unit.arrived_at = time
    elif report.status is Status.TRANSPORTING:
        job.left_scene_at = min(time, job.left_scene_at or time)
    else:
        job.at_hospital_at = min(time, job.at_hospital_at or time)
    if report.hospital_id in context.area.hospital_index:
        job.hospital_id = report.hospital_id


def _keyed_in_late(context: DispatchContext, unit: Unit, report: UnitStatus, time: float) -> None:
    """A stage of the present job counts even when a later report has overtaken it."""
    job, call = unit.attendance, context.state.calls.open.get(report.incident_id or "")
    if call and call.id != unit.incident_id and report.status is Status.ON_SCENE:
        jobs.amend_arrival(context, call, unit.id, time)
    if job is None or not unit.says_busy or unit.held_until is not None:
        return
    named = report.incident_id is not None and report.incident_id == unit.incident_id
    if not named and (report.incident_id or time < job.dispatched_at):
        return
    _note_stage(context, unit, job, report, time)
    if report.status is not Status.ON_SCENE:
        _transport(context, unit, job, None)
    elif unit.state is UnitState.RESPONDING:
        call = context.state.calls.open.get(unit.incident_id or "")
        context.stand(unit, UnitState.ON_SCENE, call.point if call else None)
    jobs.confirm(context, unit)


def _transport(context: DispatchContext, unit: Unit, job: Attendance, point: Point | None) -> None:
    """Until it names its hospital or gets there, a unit is taken to head for the nearest."""
    area = context.area
    at = area.hospital_index.get(job.hospital_id or "")
    named = None if at is None else area.hospitals[at]
    if job.at_hospital_at is not None or not area.hospitals:
        context.stand(
            unit, UnitState.TRANSPORTING, point or (named and named.point) or unit.trip.goal
        )
        return
    here = point or unit.position(context.now)
    hospital = named or context.travel.tables().nearest_hospital(area, here)
    trip = context.travel.trip(here, hospital.point, context.now, True)
    context.change(unit, UnitState.TRANSPORTING, trip)
