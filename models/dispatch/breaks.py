"""Meal breaks: one whole break in each shift, begun within its window.

Early in the window a break is taken at a station, when no call waits and cover holds. In the last
third the unit is kept for it: it takes only priority 1 calls and goes to the nearest station. At
the last moment the break begins wherever the unit is. An interrupted break is owed again.

Breaks are staggered within each type. With k units still to have theirs, and t left for them,

    at once = ⌈1.5 k × length / t⌉

Simulated crews do as they are told. A real crew is on a break when it says so.
"""

import math

from ..core.records.dispatch import Break, NoticeKind, UnitState
from ..fleet.settings import BreakRules
from ..fleet.shifts import Duty
from ..fleet.units import Unit
from . import redeployment
from .context import DispatchContext
from .needs import fits

PRESSING_SHARE = 1 / 3
SPARE_SHARE = 1 / 3
"""Early in its window, a unit starts a break only while this share of its type stays free."""
SHORT_BY_S = 60.0
"""A real crew's break counts as whole when it is no more than this short."""
ANSWER_S = 600.0
"""How long a real crew is given to begin an advised break, before it is advised again."""


def note_change(context: DispatchContext, unit: Unit, time: float) -> None:
    """Open or close the unit's break, to match its state. Unconfirmed advice ends none."""
    taken, rules, duty = context.state.breaks, context.rules.breaks, unit.duty
    if unit.state is UnitState.ON_BREAK:
        if unit.id not in taken:
            taken[unit.id] = time
            context.table.touch(unit)
        if duty:
            duty.break_pending = False
    elif unit.id in taken and unit.held_until is None:
        since = taken.pop(unit.id)
        context.table.touch(unit)
        if rules:
            whole = time >= since + rules.length_s - SHORT_BY_S * (not context.simulated)
        else:
            whole = unit.attendance is None
        context.out.append(Break(unit.id, since, max(time, since), not whole))
        if duty and whole:
            duty.had_break = True


def note_changes(context: DispatchContext) -> None:
    for unit_id in list(context.state.breaks):
        note_change(context, context.state.fleet.units[unit_id], context.now)


def review(context: DispatchContext, rules: BreakRules) -> None:
    """End the breaks that have run their length, and begin those that should begin now."""
    now, units = context.now, context.in_service()
    for unit_id, since in list(context.state.breaks.items()):
        if context.simulated and now >= since + rules.length_s:
            unit = context.state.fleet.units[unit_id]
            context.stand(unit, UnitState.WAITING)
            note_change(context, unit, now)
            redeployment.after_break(context, unit)
    owed = []
    for unit in units:
        if (duty := unit.duty) and not duty.had_break and unit.id not in context.state.breaks:
            opens, closes = duty.break_window(rules)
            if duty.break_pending and now > closes:
                duty.break_pending = False
                context.table.touch(unit)
            if opens <= now <= closes:
                owed.append((closes, opens, unit, duty))
    owed.sort(key=lambda each: each[0])
    for closes, opens, unit, duty in owed:
        if unit.free and now >= duty.break_advised_at + ANSWER_S:
            peers = [other for other in units if other.type == unit.type and other is not unit]
            waiting = sum(
                other.type == unit.type
                and by <= closes + rules.length_s
                and not _is_resting(context, other)
                for by, _, other, _ in owed
            )
            _consider(context, rules, unit, duty, peers, waiting, (opens, closes))


def next_due(context: DispatchContext, rules: BreakRules) -> float:
    now = context.now
    moments = [since + rules.length_s for since in context.state.breaks.values()]
    for unit in context.in_service():
        if unit.duty and not unit.duty.had_break:
            opens, closes = unit.duty.break_window(rules)
            moments += opens, _pressing_from(opens, closes), closes
            if unit.free and opens <= unit.trip.end <= closes:
                moments.append(unit.trip.end)
            if unit.duty.break_pending:
                moments.append(closes + 1)
    return min((moment for moment in moments if moment > now), default=math.inf)


def _pressing_from(opens: float, closes: float) -> float:
    return closes - PRESSING_SHARE * (closes - opens)


def _consider(
    context: DispatchContext,
    rules: BreakRules,
    unit: Unit,
    duty: Duty,
    peers: list[Unit],
    waiting: int,
    window: tuple[float, float],
) -> None:
    now, (opens, closes) = context.now, window
    resting = [peer for peer in peers if _is_resting(context, peer)]
    at_once = math.ceil(
        1.5 * (waiting + len(resting)) * rules.length_s / max(closes - now, rules.length_s)
    )
    last_moment = now >= closes - ANSWER_S * (not context.simulated)
    calls = [
        call
        for call in context.state.calls.waiting()
        if any(need.wants_advice and fits(context, unit.type, need.types) for need in call.needs)
    ]
    if any(call.priority == 1 for call in calls):
        return
    if not (duty.break_pending or last_moment or len(resting) < at_once):
        return
    at_station = redeployment.is_at_a_station(context, unit)
    if now < _pressing_from(opens, closes):
        spare = sum(peer.free and not peer.urgent_only for peer in peers)
        if at_station and not calls and spare >= SPARE_SHARE * len(peers):
            _begin(context, unit, duty, rules)
    elif at_station or last_moment:
        _begin(context, unit, duty, rules)
    elif not duty.break_pending:
        duty.break_pending = True
        context.table.touch(unit)
        redeployment.ask_for_station(context, unit)


def _is_resting(context: DispatchContext, unit: Unit) -> bool:
    """On a break, kept for one, or just advised to take one."""
    duty = unit.duty
    return unit.id in context.state.breaks or (
        duty is not None
        and unit.free
        and not duty.had_break
        and (duty.break_pending or context.now < duty.break_advised_at + ANSWER_S)
    )


def _begin(context: DispatchContext, unit: Unit, duty: Duty, rules: BreakRules) -> None:
    if context.simulated:
        context.stand(unit, UnitState.ON_BREAK)
        note_change(context, unit, context.now)
        return
    duty.break_advised_at = context.now
    left_min = (duty.break_window(rules)[1] - context.now) / 60
    message = f"{unit.id} can take its break now. Its window closes in {left_min:.0f} minutes."
    context.notify(NoticeKind.BREAK_DUE, message, unit_id=unit.id, advised=True)
