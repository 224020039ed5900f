"""Asks a policy's triage whose turn it is, and holds it to the rules of the queue."""

from ..core.records.dispatch import NoticeKind
from ..fleet.calls import OpenCall
from ..policy.protocols import Call
from ..policy.triage import MOST_WAITING, Triage, Turn, WaitingCall, allowed_turns
from .context import DispatchContext
from .eligibility import candidates, etas_s, narrowed
from .settings import for_priority
from .state import Held

ASK_AGAIN_S = 60.0
"""While nothing changes, a held call is not weighed again sooner than this."""


def as_seen(context: DispatchContext, call: OpenCall) -> Call:
    assert call.point
    return Call(call.id, call.point, context.area.cell_at(call.point), call.priority)


def held_until(context: DispatchContext, call: OpenCall) -> float:
    """The moment from which the call may not wait beside a free unit."""
    if call.advised:
        return call.time
    return call.time + for_priority(context.dispatch.max_hold_s, call.priority)


def without_lead(context: DispatchContext) -> list[OpenCall]:
    """The head of the queue, leaving out calls that wait only for a further unit."""
    calls = context.state.calls.waiting()
    return [c for c in calls if c.needs[0].wants_advice and not c.needs[0].unit_id][:MOST_WAITING]


def waiting_call(context: DispatchContext, call: OpenCall) -> WaitingCall:
    types = call.needs[0].types
    free = candidates(context, call, call.needs[0])
    eta_s = etas_s(context, free, call)
    if free:
        eta_s = narrowed(context, eta_s, call, types)
    hold_left_s = max(held_until(context, call) - context.now, 0.0)
    return WaitingCall(as_seen(context, call), context.now - call.time, hold_left_s, eta_s)


def next_turn(context: DispatchContext, triage: Triage) -> tuple[OpenCall, str] | None:
    """The call to serve next, and why. With none, `state.held` has any that are held."""
    state, now, calls = context.state, context.now, without_lead(context)
    before, state.held = state.held, Held()
    if not calls or (len(calls) == 1 and held_until(context, calls[0]) <= now):
        return None
    free = [u.id for u in state.fleet.units.values() if u.free and not u.urgent_only]
    ids = [call.id for call in calls]
    if (
        now < before.until
        and (ids, free) == (before.call_ids, before.free_ids)
        and all(now < held_until(context, call) for call in calls if call.id in before.could_go)
    ):
        state.held = before
        return None
    waiting = [waiting_call(context, call) for call in calls]
    if not any(each.can_go for each in waiting):
        return None
    turns = allowed_turns(waiting, context.dispatch.pass_within_s)
    turn = Turn(turns[0])
    try:
        if len(turns) > 1:
            turn = triage.next_call(context.situation()[0], waiting)
        if turn.call not in turns:
            raise ValueError(f"it gave the turn to {turn.call}, which the queue's rules forbid")
    except Exception as error:
        context.fall_back(error, "calls are served in their order")
        turn = Turn(turns[0])
    if turn.call is not None:
        return calls[turn.call], turn.reason
    could_go = [call for call, each in zip(calls, waiting, strict=True) if each.can_go]
    state.held = Held(ids, free, [call.id for call in could_go], now + ASK_AGAIN_S)
    for call in could_go:
        if call.hold_reason is None:
            message = f"Priority {call.priority} call {call.id} is held. {turn.reason}"
            context.notify(NoticeKind.WAITING, message, call.id)
        call.announced, call.hold_reason = True, turn.reason
    return None
