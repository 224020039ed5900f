"""Serves the queue: while a call has an open need and a fitting unit is free, one goes."""

from collections.abc import Callable, Iterator
from time import perf_counter

from ..core.records.dispatch import Cause, NoticeKind
from ..core.records.inputs import Reject
from ..fleet.calls import OpenCall
from ..policy.triage import Triage
from . import advice, choosing, jobs, outcomes
from .advice import Pick
from .context import DispatchContext
from .eligibility import candidates
from .needs import fits, make_room
from .queue_order import next_turn
from .state import Held


def serve_queue(context: DispatchContext) -> None:
    """In a backlog, only decisions that were already published are repeated."""
    state = context.state
    if state.recalled:
        for call in state.calls.waiting():
            _honour_published(context, call)
    if state.catching_up:
        return
    if state.calls.queue:
        _serve_waiting(context)
    while state.calls.regraded:
        call = state.calls.open.get(state.calls.regraded.pop())
        if call and call.unit_ids and call.point and not (call.called_off or call.set_aside):
            _serve(context, call, picking=choosing.picks_after_upgrade)


def _serve_waiting(context: DispatchContext) -> None:
    state = context.state
    if not context.simulated:
        _free_units_held_in_vain(context)
    triage = None if state.hurry or context.shadow else context.policy.triage
    if triage and state.fleet.any_sendable():
        _serve_by_triage(context, triage)
    elif state.held.call_ids:
        state.held = Held()
    may_divert = bool(triage and context.dispatch.diversion and state.calls.just_queued)
    again = True
    while again and (may_divert or state.fleet.any_sendable()):
        again = False
        for call in state.calls.waiting():
            picks = [] if call.id in state.held.could_go else _serve(context, call)
            again = context.dispatch.diversion and any(pick.diverted for pick in picks)
            if again or (picks and not may_divert and not state.fleet.any_sendable()):
                break


def _free_units_held_in_vain(context: DispatchContext) -> None:
    """A call with no unit to be had takes one that is held for a lesser, ignored call."""
    book = context.state.calls
    ignored = [call for call in book.open.values() if call.tried and call.unit_ids]
    for call in book.waiting() if ignored else ():
        lead = call.needs[0]
        held = [
            (unit, other)
            for other in ignored
            for unit in context.units_on(other)
            if other.priority > call.priority
            and unit.held_until is not None
            and not (unit.says_busy or unit.id in call.tried)
            and unit.may_take(call.priority)
            and fits(context, unit.type, lead.types)
        ]
        if held and lead.unit_id is None and not lead.left and not candidates(context, call, lead):
            unit, other = held[0]
            message = (
                f"{unit.id} is no longer advised for call {other.id}: a more urgent one needs it."
            )
            context.notify(NoticeKind.STAND_DOWN, message, other.id, unit.id)
            jobs.release(context, unit, Cause.DIVERSION)
            book.requeue(other)


def _serve_by_triage(context: DispatchContext, triage: Triage) -> None:
    """Triage orders the calls with no lead. A further unit keeps its call's place in the queue."""
    while context.state.fleet.any_sendable():
        for call in context.state.calls.waiting():
            if call.needs[0].unit_id:
                _serve(context, call)
            elif candidates(context, call, call.needs[0]):
                break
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
    context: DispatchContext,
    call: OpenCall,
    remark: str = "",
    started: float | None = None,
    picking: Callable[[DispatchContext, OpenCall], Iterator[Pick]] | None = None,
) -> list[Pick]:
    """Live, a call that makes this fail is set aside, so that those behind it are served."""
    started, picks, is_first = started or perf_counter(), [], call.sent_unit_id is None
    try:
        for pick in (picking or choosing.picks)(context, call):
            advice.send(context, call, pick)
            picks.append(pick)
    except Exception as error:
        if not context.live:
            raise
        _set_aside(context, call, error)
    if picks and is_first:
        advice.decide(context, call, picks, remark, (perf_counter() - started) * 1000)
    if picks and context.shadow:
        call.stop_advising()
    context.state.calls.requeue(call)
    return picks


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
