"""Tells whether the dispatcher overrode the advice, or only sent another unit beside it.

Either crew may acknowledge first. So the dispatcher is told of an override after `GRACE_S`, and
the history gets its row once the advised unit has had `dispatch.hold_s` more to report the call.
"""

from ..core.records.dispatch import Cause, NoticeKind, Reassignment
from ..fleet.calls import OpenCall, Override
from ..fleet.units import Unit
from .context import DispatchContext

GRACE_S = 3.0


def note(context: DispatchContext, call: OpenCall, unit: Unit, displaced_id: str | None) -> None:
    """The unit has confirmed the call, in place of the advised unit `displaced_id` if any."""
    own = next((each for each in call.overrides if each.advised_id == unit.id), None)
    if own and displaced_id:
        own.advised_id = displaced_id
    elif own:
        call.overrides.remove(own)
    elif displaced_id and unit.id in call.advised:
        message = f"{unit.id} has taken call {call.id} after all. {displaced_id} is not needed."
        context.notify(NoticeKind.STAND_DOWN, message, call.id, displaced_id)
    elif displaced_id and not context.shadow:
        call.overrides.append(Override(displaced_id, unit.id, context.now))


def correct(call: OpenCall, guessed_id: str, sent_id: str) -> None:
    for override in call.overrides:
        if override.sent_id == guessed_id:
            override.sent_id = sent_id


def review(context: DispatchContext, call: OpenCall) -> None:
    for override in list(call.overrides):
        waited_s = context.now - override.time
        if waited_s >= context.dispatch.hold_s:
            _record(context, call, override)
        elif waited_s >= GRACE_S:
            _tell(context, call, override)


def record_all(context: DispatchContext, call: OpenCall) -> None:
    for override in list(call.overrides):
        _record(context, call, override)


def _record(context: DispatchContext, call: OpenCall, override: Override) -> None:
    _tell(context, call, override)
    call.overrides.remove(override)
    units = override.advised_id, override.sent_id
    context.out.append(Reassignment(call.id, override.time, *units, Cause.OVERRIDE))


def _tell(context: DispatchContext, call: OpenCall, override: Override) -> None:
    if not override.told:
        override.told, sent, advised = True, override.sent_id, override.advised_id
        message = f"{sent} takes call {call.id} in place of {advised}, the dispatcher's choice."
        kind = NoticeKind.REASSIGNED
        context.notify(kind, message, call.id, sent, cause=Cause.OVERRIDE, from_unit_id=advised)
