"""Serves the queue: while a call has an open need and a fitting unit is free, one goes."""

from collections.abc import Callable, Iterator, Sequence
from time import perf_counter

import numpy as np

from ..core.records.dispatch import NoticeKind, Role
from ..core.records.inputs import Reject
from ..core.types import Floats
from ..fleet.calls import Need, OpenCall
from ..fleet.units import Unit
from ..policy.protocols import Choice
from ..policy.situation import Situation
from ..policy.triage import Triage
from . import advice, jobs, outcomes
from .advice import Pick
from .context import DispatchContext
from .diversion import divert_for
from .eligibility import among, candidates, etas_s, may_go, narrowed
from .nearest import minutes, nearest_choice
from .needs import in_words, make_room
from .queue_order import as_seen, next_turn
from .state import Held


def serve_queue(context: DispatchContext) -> None:
    """In a backlog, only decisions that were already published are repeated."""
    state = context.state
    if state.recalled:
        for call in state.calls.waiting():
            _honour_published(context, call)
    if state.catching_up or not state.calls.queue:
        return
    triage = None if state.hurry or context.shadow else context.policy.triage
    if triage and state.fleet.any_sendable():
        _serve_by_triage(context, triage)
    else:
        state.held = Held()
    may_divert = bool(triage and context.dispatch.diversion and state.calls.just_queued)
    again = True
    while again and (may_divert or state.fleet.any_sendable()):
        again = False
        for call in state.calls.waiting():
            picks = [] if call.id in state.held.could_go else _serve(context, call)
            again = any(pick.choice.method == "diversion" for pick in picks)
            if again or (picks and not may_divert and not state.fleet.any_sendable()):
                break


def _serve_by_triage(context: DispatchContext, triage: Triage) -> None:
    """Calls that wait only for a further unit are served at once. Triage orders the rest."""
    for call in context.state.calls.waiting():
        if call.needs[0].unit_id:
            _serve(context, call)
    while context.state.fleet.any_sendable():
        started = perf_counter()
        try:
            turn = next_turn(context, triage)
        except Exception:
            if not context.live:
                raise
            return  # the call at fault is found, and set aside, as each is served in order
        if turn is None or not _serve(context, *turn, started):
            return


def _serve(
    context: DispatchContext, call: OpenCall, remark: str = "", started: float | None = None
) -> list[Pick]:
    """Live, a call that makes this fail is set aside, so that those behind it are served."""
    started, picks, is_first = started or perf_counter(), [], call.sent_unit_id is None
    try:
        for pick in _picks(context, call):
            advice.send(context, call, pick)
            picks.append(pick)
    except Exception as error:
        if not context.live:
            raise
        _set_aside(context, call, error)
    if picks and is_first:
        advice.decide(context, call, picks, remark, (perf_counter() - started) * 1000)
    if picks and context.shadow:
        for need in call.needs:
            need.left = True
    context.state.calls.requeue(call)
    return picks


def _picks(context: DispatchContext, call: OpenCall) -> Iterator[Pick]:
    """Each is sent before the next is chosen.

    The need that fewest types can meet goes first, but never takes the lead's last unit.
    """
    lead, filled_lead = call.needs[0], None
    wanted = [need for need in call.needs if need.wants_advice and need.opened_at <= context.now]
    wanted.sort(key=lambda need: len(need.types) or np.inf)
    lead_wanted = lead.wants_advice
    while wanted:
        at = next((at for at, need in enumerate(wanted) if need is lead), 0)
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


def _pick_for(context: DispatchContext, call: OpenCall, need: Need) -> Pick | None:
    free = candidates(context, call, need)
    if need.provisional and (not free or free[0].doubtful):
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
    situation, units = context.situation()
    all_s = etas_s(context, situation, units, among(units, free), call)
    eta_s, nearest = narrowed(context, situation, units, all_s, call, types), int(all_s.argmin())
    if need is call.needs[0]:
        context.state.ledger.watch_districts(situation, context.policy.limits)
        choice = _choose(context, situation, call, eta_s)
    else:
        choice = nearest_choice(situation.units.ids, eta_s, "nearest")
    if eta_s[nearest] == np.inf:
        spared = f"{units[nearest].id} is nearer, and is spared"
        why = (
            "its break" if units[nearest].id in context.state.breaks else "calls that need its type"
        )
        choice = choice._replace(reason=f"{choice.reason} {spared} for {why}.")
    chosen_s, nearest_s = float(eta_s[choice.unit]), float(all_s[nearest])
    return Pick(units[choice.unit], need, choice, chosen_s, units[nearest].id, nearest_s)


def _choose(
    context: DispatchContext, situation: Situation, call: OpenCall, eta_s: Floats
) -> Choice:
    ids = situation.units.ids
    if context.state.hurry:
        return nearest_choice(ids, eta_s, "fallback", "There was no time to search.")
    seen = as_seen(context, call)
    try:
        choice = context.policy.dispatcher.choose(situation, seen, eta_s)
        if choice.unit < 0 or eta_s[choice.unit] == np.inf:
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
    on_it += [job.transports for job in call.finished if not job.stood_down]
    if any(on_it) or (on_it and not ambulance) or (context.shadow and call.advised):
        return None

    def fitting(unit: Unit) -> bool:
        return context.transports(unit) == ambulance and (allowed is None or unit.type in allowed)

    wanted = in_words(call.needs[0].types)
    return _other(context, call, fitting, "stand_in", f"starts while the call waits for {wanted}")


def _first_responder(context: DispatchContext, call: OpenCall, lead: Pick | None) -> Pick | None:
    types, units = context.plan_of(call).first_responder, context.units_on(call)
    if not types or any(
        job.role is Role.FIRST_RESPONDER or not job.stood_down for job in call.finished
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


def _honour_published(context: DispatchContext, call: OpenCall) -> None:
    """Repeat a decision that was published before a crash, in place of making another."""
    decision = context.state.recalled.get(call.id)
    if decision is None:
        return
    if call.sent_unit_id:
        del context.state.recalled[call.id]
        return
    outcomes.record_dispatcher(context, call, decision.unit_id, decision.eta_s)
    is_recent = context.now - decision.decided_at <= context.dispatch.too_old_s
    for unit_id in (decision.unit_id, *decision.also):
        unit = context.state.fleet.units.get(unit_id)
        if unit and unit.free and is_recent and not context.shadow:
            jobs.advise(context, call, unit, make_room(context, call, unit, call.unit_ids))
    lead = call.needs[0]
    if lead.unit_id is None:  # its unit has moved on, so the call gets fresh advice if it is recent
        lead.last_unit_id, lead.left = decision.unit_id, context.shadow or not is_recent
    context.state.calls.requeue(call)


def _set_aside(context: DispatchContext, call: OpenCall, error: Exception) -> None:
    call.set_aside, call.alarms = True, call.alarms + 1
    call.alarm_at = context.now + context.dispatch.hold_s
    failure = f"{type(error).__name__}: {error}"
    reason = f"dispatch failed on it ({failure}). Please report this."
    context.out.append(Reject("incidents", call.id, reason, repr(call)))
    message = (
        f"Priority {call.priority} call {call.id} gets no advice: dispatch failed on it "
        f"({failure}). Send a unit by hand. Other calls are served as usual."
    )
    context.notify(NoticeKind.REFUSED, message, call.id, level=call.alarms)
