"""Takes a unit that is on its way to a less urgent call, if it is much nearer than any free one.

A call loses its unit at most once. A policy's triage judges whether that is worth it. With none,
another unit must be free to take over, and must not lose more time than is saved.
"""

import numpy as np

from ..core.records.dispatch import UnitState
from ..fleet.calls import Need, OpenCall
from ..fleet.units import Unit
from ..policy.protocols import Choice
from ..policy.triage import Diversion
from .advice import Pick
from .context import DispatchContext
from .eligibility import etas_s
from .nearest import minutes
from .needs import fits
from .queue_order import waiting_call, without_lead
from .settings import for_priority


def divert_for(
    context: DispatchContext, call: OpenCall, need: Need, free: list[Unit]
) -> Pick | None:
    """`free` are the units that could meet the need without a diversion."""
    calls = context.state.calls.open
    divertible = [
        unit
        for unit in context.state.fleet.units.values()
        if unit.state is UnitState.RESPONDING
        and (job := calls.get(unit.incident_id or ""))
        and job.needs[0].unit_id == unit.id
        and job.priority > call.priority
        and job.point
        and not (job.diverted or job.called_off or unit.doubtful or unit.id in call.tried)
        and unit.may_take(call.priority)
        and fits(context, unit.type, need.types)
    ]
    if not divertible or not (free or context.policy.triage):
        return None
    units = context.in_service()
    turned_s = etas_s(context, divertible, call)
    free_s = etas_s(context, free, call)
    best = int(turned_s.argmin())
    unit, eta_s, saved_s = units[best], float(turned_s[best]), free_s.min() - turned_s[best]
    job = calls[unit.incident_id or ""]
    if saved_s < context.dispatch.diversion_gain_s:
        return None
    bound_for = waiting_call(context, job)
    offer = Diversion(best, eta_s, max(unit.trip.end - context.now, 0.0), bound_for)
    why = _worth_it(context, call, offer, saved_s)
    if why is None:
        return None
    job.diverted = True
    nearest, nearest_s = (units[int(free_s.argmin())], free_s.min()) if free else (unit, eta_s)
    ahead = f"{saved_s:.0f} s ahead of {nearest.id}" if free else "and no unit is free"
    reason = (
        f"{unit.id} is diverted from priority {job.priority} call {job.id}: it is "
        f"{minutes(eta_s)} away, {ahead}. {why}"
    )
    choice = Choice(best, "diversion", reason.rstrip())
    return Pick(unit, need, choice, eta_s, nearest.id, float(nearest_s), diverted=True)


def _worth_it(
    context: DispatchContext, call: OpenCall, offer: Diversion, saved_s: float
) -> str | None:
    if (triage := context.policy.triage) is None:
        lost_s = np.min(offer.bound_for.eta_s) - offer.arrives_in_s
        allowed_s = for_priority(context.dispatch.max_extra_delay_s, offer.bound_for.call.priority)
        return "" if lost_s <= saved_s + allowed_s else None
    calls = [call, *(other for other in without_lead(context) if other is not call)]
    try:
        waiting = [waiting_call(context, each) for each in calls]
        return triage.divert(context.situation()[0], waiting, offer)
    except Exception as error:
        context.fall_back(error, "no unit is diverted", call.id)
        return None
