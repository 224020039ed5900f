"""Serves the queue: while a call waits and a unit is free, one goes."""

from time import perf_counter

import numpy as np

from ..core.records.dispatch import Decision, NoticeKind, Reassignment, UnitState
from ..core.types import Bools, Floats, Point
from ..fleet.calls import OpenCall
from ..fleet.units import Unit
from ..policy.protocols import Call, Choice
from ..policy.situation import Situation
from ..travel.protocol import Trip
from .context import DispatchContext
from .nearest import minutes, nearest_choice
from .redeployment import fall_back
from .settings import for_priority

_CAUSES = {
    "override": "the dispatcher's choice",
    "diversion": "which was diverted to a more urgent call",
    "unit_lost": "which can no longer go",
}


def serve_queue(context: DispatchContext) -> None:
    calls, fleet = context.state.calls, context.state.fleet
    while (call := calls.first_waiting()) and call.point:
        if _honour_published(context, call) or _divert_for(context, call, call.point):
            continue
        if not fleet.any_free():
            return
        _decide(context, call, call.point)


def _decide(context: DispatchContext, call: OpenCall, point: Point) -> None:
    started = perf_counter()
    situation, units = context.situation()
    heard = situation.units.free & ~np.array([unit.silent for unit in units])
    eta_s = _etas_s(context, situation, heard if heard.any() else situation.units.free, point)
    choice = _choose(
        context, situation, Call(call.id, point, context.area.cell_at(point), call.priority), eta_s
    )
    unit, nearest = units[choice.unit], int(eta_s.argmin())
    reason = choice.reason
    if call.announced:
        reason += f" The call waited {minutes(context.now - call.time)}."
    if unit.silent:
        reason += " No free unit has reported lately: check that it is there."
    decision = Decision(
        call.id,
        context.now,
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
    recommend(context, call, unit, decision)


def _etas_s(context: DispatchContext, situation: Situation, among: Bools, goal: Point) -> Floats:
    eta_s, units = np.full(len(among), np.inf), situation.units
    drive_s = context.travel.respond_s(units.lat[among], units.lon[among], goal, context.now)
    eta_s[among] = drive_s + context.turnout_s
    return eta_s


def _choose(context: DispatchContext, situation: Situation, call: Call, eta_s: Floats) -> Choice:
    ids = situation.units.ids
    if context.state.hurry:
        return nearest_choice(ids, eta_s, "fallback", "There was no time to search.")
    try:
        choice = context.policy.dispatcher.choose(situation, call, eta_s)
        if choice.unit < 0 or eta_s[choice.unit] == np.inf:
            raise ValueError(f"it chose unit {choice.unit}, which is not free")
    except Exception as error:
        fall_back(context, error, "the nearest unit goes", call.id)
        return nearest_choice(ids, eta_s, "fallback", "The search failed.")
    return choice


def _honour_published(context: DispatchContext, call: OpenCall) -> bool:
    """Repeat a decision that was published before a crash, in place of making another."""
    decision = context.state.recalled.pop(call.id, None)
    if decision is None or call.sent_unit_id:
        return False
    unit = context.state.fleet.units.get(decision.unit_id)
    if unit and unit.free and context.now - decision.decided_at <= context.dispatch.too_old_s:
        recommend(context, call, unit, decision)
    else:  # its unit has moved on, so the decision stands without holding anyone
        context.out.append(decision)
        call.queued, call.sent_unit_id = False, decision.unit_id
    return True


def _divert_for(context: DispatchContext, call: OpenCall, point: Point) -> bool:
    """Take a unit on its way to a less urgent call, if it is much nearer than any free one.

    A call loses its unit at most once, and only while another unit is free to take over.
    """
    if not context.dispatch.diversion or context.state.hurry or not context.state.fleet.any_free():
        return False
    started = perf_counter()
    situation, units = context.situation()
    jobs = [context.state.calls.open.get(unit.incident_id or "") for unit in units]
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
    eta_s = _etas_s(context, situation, divertible | situation.units.free, point)
    best = int(np.where(divertible, eta_s, np.inf).argmin())
    nearest = int(np.where(situation.units.free, eta_s, np.inf).argmin())
    saved_s, unit, job = eta_s[nearest] - eta_s[best], units[best], jobs[best]
    if job is None or job.point is None or saved_s < context.dispatch.diversion_gain_s:
        return False
    lost_s = _etas_s(context, situation, situation.units.free, job.point).min() - (
        unit.trip.end - context.now
    )
    if lost_s > saved_s + for_priority(context.dispatch.max_extra_delay_s, job.priority):
        return False
    job.unit_id, job.diverted = None, True
    context.state.calls.enqueue(job)
    reason = (
        f"{unit.id} is diverted from priority {job.priority} call {job.id}: it is "
        f"{minutes(eta_s[best])} away, {saved_s:.0f} s ahead of {units[nearest].id}."
    )
    decision = Decision(
        call.id,
        context.now,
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
    recommend(context, call, unit, decision)
    return True


def recommend(context: DispatchContext, call: OpenCall, unit: Unit, decision: Decision) -> None:
    """Hold the unit for the call. Only a call's first unit is a decision."""
    if call.sent_unit_id is None:
        context.out.append(decision)
    else:
        reassign(context, call, unit, "diversion" if call.diverted else "unit_lost")
    assign(context, call, unit)
    unit.held_until = None if context.simulated else context.now + context.dispatch.hold_s
    respond(context, unit, call.point)


def reassign(context: DispatchContext, call: OpenCall, unit: Unit, cause: str) -> None:
    before = call.sent_unit_id or ""
    context.out.append(Reassignment(call.id, context.now, before, unit.id, cause))
    message = f"{unit.id} takes call {call.id} in place of {before}, {_CAUSES[cause]}."
    context.notify(NoticeKind.REASSIGNED, message, call.id, unit.id)


def assign(context: DispatchContext, call: OpenCall, unit: Unit) -> None:
    call.queued, call.dispatched_at = False, context.now
    call.unit_id = call.sent_unit_id = unit.id
    unit.incident_id = call.id


def respond(
    context: DispatchContext,
    unit: Unit,
    goal: Point | None,
    turnout: bool = True,
    origin: Point | None = None,
) -> None:
    """Start the drive to a scene. With no known scene, the unit is busy where it stands."""
    here, start = origin or unit.position(context.now), context.now + context.turnout_s * turnout
    trip = (
        context.travel.trip(here, goal, start, True) if goal else Trip.standing(here, context.now)
    )
    context.change(unit, UnitState.RESPONDING, trip)
