"""Gives out advice on a call: its one decision, and after that a notice for each further unit."""

from functools import partial
from typing import NamedTuple

from ..core.records.dispatch import Cause, Decision, NoticeKind, Reassignment
from ..fleet.calls import Need, OpenCall
from ..fleet.units import Unit
from ..policy.protocols import Choice
from . import jobs
from .context import DispatchContext
from .nearest import minutes
from .needs import in_words

_CAUSES = {
    Cause.DIVERSION: "which was diverted to a more urgent call",
    Cause.UNIT_LOST: "which can no longer go",
    Cause.NO_ANSWER: "which did not answer",
}


class Pick(NamedTuple):
    """A unit chosen for a call. With no `need`, it is a first responder or a stand-in."""

    unit: Unit
    need: Need | None
    choice: Choice
    eta_s: float
    nearest_id: str
    nearest_eta_s: float
    diverted: bool = False


def send(context: DispatchContext, call: OpenCall, pick: Pick) -> None:
    """Hold the unit. If the call already has its decision, say what has changed."""
    need, unit = pick.need, pick.unit
    before = need.last_unit_id if need else None
    cause = need and (Cause.NO_ANSWER if need.provisional else need.cause)
    jobs.advise(context, call, unit, need)
    if call.sent_unit_id is None or (need and need.job is not None):
        return
    if before:
        cause = cause if cause and cause in _CAUSES else Cause.UNIT_LOST
        context.out.append(Reassignment(call.id, context.now, before, unit.id, cause))
        kind = NoticeKind.REASSIGNED
        message = f"{unit.id} takes call {call.id} in place of {before}, {_CAUSES[cause]}."
    else:
        kind, cause = NoticeKind.FURTHER_UNIT, cause or Cause.NEED
        why = f"It needs {in_words(need.types)}." if need else pick.choice.reason
        message = f"Send {unit.id} to call {call.id}, {minutes(pick.eta_s)} away. {why}"
    context.notify(kind, message, call.id, unit.id, cause=cause, from_unit_id=before, advised=True)


def decide(
    context: DispatchContext, call: OpenCall, picks: list[Pick], remark: str, compute_ms: float
) -> None:
    """Make the call's decision from its first picks. It names the lead, if that is among them."""
    first, *also = sorted(picks, key=partial(_place_in_plan, call)) if len(picks) > 1 else picks
    reason = f"{first.choice.reason} {remark}".rstrip()
    if call.announced:
        reason += f" The call waited {minutes(context.now - call.needs[0].opened_at)}."
    if call.hold_reason:
        reason += f" It was held: {call.hold_reason}"
    if first.unit.doubtful:
        reason += " No free unit has reported lately: check that it is there."
    if also:
        reason += f" Send {' and '.join(pick.unit.id for pick in also)} too."
    call.sent_unit_id, call.decided_at, call.advised_eta_s = first.unit.id, context.now, first.eta_s
    context.out.append(
        Decision(
            call.id,
            context.now,
            first.unit.id,
            first.eta_s,
            first.nearest_id,
            first.nearest_eta_s,
            first.choice.method,
            reason,
            compute_ms,
            call.priority,
            first.choice.alternatives,
            forecast.model_versions if (forecast := context.state.forecast) else "",
            tuple(pick.unit.id for pick in also) if also else (),
        )
    )


def _place_in_plan(call: OpenCall, pick: Pick) -> int:
    return next((i for i, need in enumerate(call.needs) if need is pick.need), len(call.needs))
