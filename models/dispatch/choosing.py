"""Chooses the units for one call: one for each open need, a stand-in and a first responder."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..core.records.dispatch import UnitRole
from ..core.types import Floats
from ..fleet.calls import Need, OpenCall
from ..fleet.units import Unit
from ..policy.protocols import Choice
from .advice import Pick
from .context import DispatchContext
from .diversion import divert_for
from .eligibility import candidates, etas_s, last_of_their_kind, may_go, narrowed
from .nearest import NearestUnit, minutes, nearest_choice
from .needs import fits, in_words
from .queue_order import as_seen


def picks(context: DispatchContext, call: OpenCall) -> Iterator[Pick]:
    """Each is sent before the next is chosen.

    The need that fewest types can meet goes first, but never takes the lead's last unit.
    """
    lead, filled_lead = call.needs[0], None
    now = context.state.now
    wanted = [need for need in call.needs if need.wants_advice and need.opened_at <= now]
    if len(wanted) > 1:
        wanted.sort(key=lambda need: len(need.types) or np.inf)
    lead_wanted = lead.wants_advice
    while wanted:
        at = 0 if wanted[0] is lead else next((i for i, n in enumerate(wanted) if n is lead), 0)
        is_scarce = at and len(candidates(context, call, lead)) == 1
        need = wanted.pop(at if is_scarce else 0)
        if pick := _pick_for(context, call, need):
            filled_lead = pick if need is lead else filled_lead
            yield pick
    if not (context.dispatch.response_plans and lead_wanted):
        return
    if not filled_lead and lead.unit_id is None and (pick := _stand_in(context, call, True)):
        yield pick
    if pick := _first_responder(context, call, filled_lead):
        yield pick
    if not (filled_lead or call.unit_ids) and (pick := _stand_in(context, call, False)):
        yield pick


def picks_after_upgrade(context: DispatchContext, call: OpenCall) -> Iterator[Pick]:
    """A call that has its lead may now be due a first responder."""
    if not context.shadow and (pick := _first_responder(context, call, None)):
        yield pick


def _pick_for(context: DispatchContext, call: OpenCall, need: Need) -> Pick | None:
    free = candidates(context, call, need)
    if need.provisional and (not free or free[0].doubtful or free[0].id in call.tried):
        return None
    may_divert = context.dispatch.diversion and not (context.state.hurry or context.shadow)
    if may_divert and need is call.needs[0] and (pick := divert_for(context, call, need, free)):
        return pick
    return _pick(context, call, need, free, need.types) if free else None


def _pick(
    context: DispatchContext,
    call: OpenCall,
    need: Need | None,
    free: list[Unit],
    types: Sequence[str] = (),
) -> Pick:
    """The policy chooses the lead. Every other unit is the nearest that the rules allow."""
    units = context.in_service()
    all_s = etas_s(context, free, call)
    eta_s, nearest = narrowed(context, all_s, call, types), int(all_s.argmin())
    if need is call.needs[0]:
        choice = _choose(context, call, eta_s)
    else:
        choice = nearest_choice(context.table.ids, eta_s, "nearest")
    nearer = ""
    if eta_s.item(nearest) == np.inf:
        resting = units[nearest].id in context.state.breaks
        why = "its break" if resting else "calls that need its type"
        nearer = f" {units[nearest].id} is nearer, and is spared for {why}."
    if not context.simulated and need is call.needs[0]:
        nearer += _passed_over(context, units, call, eta_s[choice.unit])
    if nearer or types:
        reason = choice.reason.replace("nearest free unit", "nearest suitable unit") + nearer
        choice = choice._replace(reason=reason)
    chosen_s, nearest_s = eta_s.item(choice.unit), all_s.item(nearest)
    return Pick(units[choice.unit], need, choice, chosen_s, units[nearest].id, nearest_s)


def _passed_over(context: DispatchContext, units: list[Unit], call: OpenCall, eta_s: float) -> str:
    """A remark on a nearer unit that may not answer, so that the dispatcher can try it."""
    doubted = [
        u for u in units if u.free and u.doubtful and fits(context, u.type, call.needs[0].types)
    ]
    doubted_s = etas_s(context, doubted, call)
    if doubted_s.min() >= eta_s:
        return ""
    unit = units[int(doubted_s.argmin())]
    why = "has not reported lately" if unit.silent else "did not answer its last call"
    return f" {unit.id} is {minutes(doubted_s.min())} away, but {why}."


def _choose(context: DispatchContext, call: OpenCall, eta_s: Floats) -> Choice:
    ids, policy = context.table.ids, context.policy
    if policy.limits.district_loss_s < np.inf:
        context.state.ledger.watch_districts(context.situation()[0], policy.limits)
    if context.state.hurry:
        return nearest_choice(ids, eta_s, "fallback", "There was no time to search.")
    if type(policy.dispatcher) is NearestUnit:  # it reads nothing of a situation, so none is drawn
        return nearest_choice(ids, eta_s, "nearest")
    situation, seen = context.situation()[0], as_seen(context, call)
    try:
        choice = policy.dispatcher.choose(situation, seen, eta_s)
        if choice.unit < 0 or eta_s.item(choice.unit) == np.inf:
            raise ValueError(f"it chose unit {choice.unit}, which is not free")
    except Exception as error:
        context.fall_back(error, "the nearest unit goes", call.id)
        return nearest_choice(ids, eta_s, "fallback", "The search failed.")
    return choice


def _stand_in(context: DispatchContext, call: OpenCall, ambulance: bool) -> Pick | None:
    """A unit to start on a call whose lead is not free: an ambulance, or failing that any unit."""
    allowed = context.plan_of(call).stand_in
    if allowed is None and not ambulance and call.priority > 1:
        return None
    on_it = [context.transports(unit) for unit in context.units_on(call)]
    on_it += [job.transports for job in call.attended]
    if any(on_it) or (on_it and not ambulance) or (context.shadow and call.advised):
        return None

    kept: set[str] = set()

    def fitting(unit: Unit) -> bool:
        listed = allowed is None or unit.type in allowed
        return context.transports(unit) == ambulance and listed and unit.id not in kept

    if allowed is None and call.priority > 1 and may_go(context, call, fitting):
        units = context.in_service()
        last = last_of_their_kind(context, call, call.needs[0].types)
        kept.update(units[index].id for index in np.flatnonzero(last))
    wanted = in_words(call.needs[0].types)
    return _other(context, call, fitting, "stand_in", f"starts while the call waits for {wanted}")


def _first_responder(context: DispatchContext, call: OpenCall, lead: Pick | None) -> Pick | None:
    types, units = context.plan_of(call).first_responder, context.units_on(call)
    if not types or any(
        job.role is UnitRole.FIRST_RESPONDER or not job.stood_down for job in call.finished
    ):
        return None
    if any(unit.type in types or (unit.attendance and unit.attendance.attended) for unit in units):
        return None
    pick = _other(context, call, lambda u: u.type in types, "first_responder", "would be first")
    others_s = [unit.trip.end - context.now for unit in units] + ([lead.eta_s] if lead else [])
    return pick if pick and pick.eta_s < min(others_s, default=np.inf) else None


def _other(
    context: DispatchContext, call: OpenCall, fitting: Callable[[Unit], bool], method: str, why: str
) -> Pick | None:
    """A unit that meets no need is not worth breaking a meal for, unless it is the only one."""
    free = may_go(context, call, lambda u: fitting(u) and (u.free or not call.unit_ids))
    if not free:
        return None
    pick = _pick(context, call, None, free)
    reason = f"{pick.unit.id} {why}, and is {minutes(pick.eta_s)} away."
    return pick._replace(choice=pick.choice._replace(method=method, reason=reason))
