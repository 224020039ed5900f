"""Serves the queue: while a call waits and a unit is free, one goes."""

from time import perf_counter

import numpy as np

from ..fleet.calls import OpenCall
from ..fleet.units import Unit
from ..policy import Call, Choice
from ..records.dispatch import Decision, NoticeKind, Reassignment, UnitState
from ..situation import Situation
from ..travel.protocol import Trip
from ..types import Bools, Floats, Point
from .nearest import minutes, nearest_choice
from .posting import fall_back
from .room import Room
from .settings import for_priority

_CAUSES = {
    "override": "the dispatcher's choice",
    "diversion": "which was diverted to a more urgent call",
    "unit_lost": "which can no longer go",
}


def serve_queue(room: Room) -> None:
    calls, fleet = room.state.calls, room.state.fleet
    while (call := calls.first_waiting()) and call.point:
        if _honour_published(room, call) or _divert_for(room, call, call.point):
            continue
        if not fleet.any_free():
            return
        _decide(room, call, call.point)


def _decide(room: Room, call: OpenCall, point: Point) -> None:
    started = perf_counter()
    situation, units = room.situation()
    heard = situation.units.free & ~np.array([unit.silent for unit in units])
    eta_s = _etas_s(room, situation, heard if heard.any() else situation.units.free, point)
    choice = _choose(
        room, situation, Call(call.id, point, room.area.cell_at(point), call.priority), eta_s
    )
    unit, nearest = units[choice.unit], int(eta_s.argmin())
    reason = choice.reason
    if call.announced:
        reason += f" The call waited {minutes(room.now - call.time)}."
    if unit.silent:
        reason += " No free unit has reported lately: check that it is there."
    decision = Decision(
        call.id,
        room.now,
        unit.id,
        float(eta_s[choice.unit]),
        units[nearest].id,
        float(eta_s[nearest]),
        choice.method,
        reason,
        (perf_counter() - started) * 1000,
        call.priority,
        choice.alternatives,
        situation.demand.model_versions,
    )
    recommend(room, call, unit, decision)


def _etas_s(room: Room, situation: Situation, among: Bools, goal: Point) -> Floats:
    eta_s, units = np.full(len(among), np.inf), situation.units
    drive_s = room.travel.respond_s(units.lat[among], units.lon[among], goal, room.now)
    eta_s[among] = drive_s + room.turnout_s
    return eta_s


def _choose(room: Room, situation: Situation, call: Call, eta_s: Floats) -> Choice:
    ids = situation.units.ids
    if room.state.hurry:
        return nearest_choice(ids, eta_s, "fallback", "There was no time to search.")
    try:
        choice = room.policy.dispatcher.choose(situation, call, eta_s)
        if choice.unit < 0 or eta_s[choice.unit] == np.inf:
            raise ValueError(f"it chose unit {choice.unit}, which is not free")
    except Exception as error:
        fall_back(room, error, "the nearest unit goes", call.id)
        return nearest_choice(ids, eta_s, "fallback", "The search failed.")
    return choice


def _honour_published(room: Room, call: OpenCall) -> bool:
    """Repeat a decision that was published before a crash, in place of making another."""
    decision = room.state.recalled.pop(call.id, None)
    if decision is None or call.sent_unit_id:
        return False
    unit = room.state.fleet.units.get(decision.unit_id)
    if unit and unit.free and room.now - decision.decided_at <= room.dispatch.too_old_s:
        recommend(room, call, unit, decision)
    else:  # its unit has moved on, so the decision stands without holding anyone
        room.out.append(decision)
        call.queued, call.sent_unit_id = False, decision.unit_id
    return True


def _divert_for(room: Room, call: OpenCall, point: Point) -> bool:
    """Take a unit on its way to a less urgent call, if it is much nearer than any free one.

    A call loses its unit at most once, and only while another unit is free to take over.
    """
    if not room.dispatch.diversion or room.state.hurry or not room.state.fleet.any_free():
        return False
    started = perf_counter()
    situation, units = room.situation()
    jobs = [room.state.calls.open.get(unit.incident_id or "") for unit in units]
    divertible = np.array(
        [
            unit.state is UnitState.RESPONDING
            and job is not None
            and job.unit_id == unit.id
            and job.priority > call.priority
            and not job.diverted
            for unit, job in zip(units, jobs, strict=True)
        ]
    )
    if not divertible.any():
        return False
    eta_s = _etas_s(room, situation, divertible | situation.units.free, point)
    best = int(np.where(divertible, eta_s, np.inf).argmin())
    nearest = int(np.where(situation.units.free, eta_s, np.inf).argmin())
    saved_s, unit, job = eta_s[nearest] - eta_s[best], units[best], jobs[best]
    if job is None or job.point is None or saved_s < room.dispatch.diversion_gain_s:
        return False
    lost_s = _etas_s(room, situation, situation.units.free, job.point).min() - (
        unit.trip.end - room.now
    )
    if lost_s > saved_s + for_priority(room.dispatch.max_extra_delay_s, job.priority):
        return False
    job.unit_id, job.diverted = None, True
    room.state.calls.enqueue(job)
    reason = (
        f"{unit.id} is diverted from priority {job.priority} call {job.id}: it is "
        f"{minutes(eta_s[best])} away, {saved_s:.0f} s ahead of {units[nearest].id}."
    )
    decision = Decision(
        call.id,
        room.now,
        unit.id,
        float(eta_s[best]),
        units[nearest].id,
        float(eta_s[nearest]),
        "diversion",
        reason,
        (perf_counter() - started) * 1000,
        call.priority,
        model_versions=situation.demand.model_versions,
    )
    recommend(room, call, unit, decision)
    return True


def recommend(room: Room, call: OpenCall, unit: Unit, decision: Decision) -> None:
    """Hold the unit for the call. Only a call's first unit is a decision."""
    if call.sent_unit_id is None:
        room.out.append(decision)
    else:
        reassign(room, call, unit, "diversion" if call.diverted else "unit_lost")
    assign(room, call, unit)
    unit.held_until = None if room.simulated else room.now + room.dispatch.hold_s
    respond(room, unit, call.point)


def reassign(room: Room, call: OpenCall, unit: Unit, cause: str) -> None:
    before = call.sent_unit_id or ""
    room.out.append(Reassignment(call.id, room.now, before, unit.id, cause))
    message = f"{unit.id} takes call {call.id} in place of {before}, {_CAUSES[cause]}."
    room.notify(NoticeKind.REASSIGNED, message, call.id, unit.id)


def assign(room: Room, call: OpenCall, unit: Unit) -> None:
    call.queued, call.dispatched_at = False, room.now
    call.unit_id = call.sent_unit_id = unit.id
    unit.incident_id = call.id


def respond(
    room: Room, unit: Unit, goal: Point | None, turnout: bool = True, origin: Point | None = None
) -> None:
    """Start the drive to a scene. With no known scene, the unit is busy where it stands."""
    here, start = origin or unit.position(room.now), room.now + room.turnout_s * turnout
    trip = room.travel.trip(here, goal, start, True) if goal else Trip.standing(here, room.now)
    room.change(unit, UnitState.RESPONDING, trip)
