"""Follows each unit's shift: its start, its last stretch, its end and any overtime.

A shift comes from the unit's own `shift_end`, else from the roster, else it is taken to last
12 hours. In its last `fleet.end_of_shift_s` the unit is homeward: it takes only priority 1 calls,
is not moved up, and waits at its base.
"""

import math

from ..core.records.dispatch import ShiftWorked, UnitState
from ..fleet.shifts import SHIFT_S, Duty
from ..fleet.units import SENDABLE, Unit
from . import redeployment
from .context import DispatchContext

EARLY_S = 1_800.0
"""A real crew may book on this long before its shift."""
LINGER_S = 3_600.0
"""A real unit that is still in service this long after its shift is taken to have a new crew."""
_OFF_A_JOB = SENDABLE | {UnitState.OUT_OF_SERVICE}


def review(context: DispatchContext) -> None:
    """Bring every shift up to now. None needs it before `duty_due`."""
    context.state.duty_due = math.inf
    for unit in context.state.fleet.units.values():
        _advance(context, unit)


def update(context: DispatchContext, unit: Unit, said_end: float | None) -> None:
    """After a status report, which may say when the shift ends."""
    duty, now = unit.duty, context.state.now
    if duty and said_end is not None and said_end != duty.end and said_end > now:
        if duty.known and now >= duty.end - EARLY_S and said_end - duty.end > SHIFT_S / 2:
            _close(context, unit, duty)  # a new crew, and not an extension
        else:
            duty.end, duty.known, duty.homeward = said_end, True, False
    if duty and duty.last_state is not unit.state:
        was_on_job = duty.last_state not in _OFF_A_JOB
        if was_on_job or unit.state is UnitState.OUT_OF_SERVICE:
            duty.worked_until = unit.reported_at
        duty.last_state = unit.state
    _advance(context, unit, said_end)


def close_all(context: DispatchContext) -> None:
    """At the end of a replay."""
    for unit in context.state.fleet.units.values():
        if unit.duty:
            _close(context, unit, unit.duty)


def _advance(context: DispatchContext, unit: Unit, said_end: float | None = None) -> None:
    state, duty = context.state, unit.duty
    now = state.now
    if duty and now < state.duty_due <= duty.end - context.rules.end_of_shift_s:
        return
    on = unit.state is not UnitState.OUT_OF_SERVICE
    linger_s = 1.0 if context.simulated else LINGER_S
    if duty and now >= duty.end and (not on or unit.state in SENDABLE):
        follows = context.roster.shift_at(unit.id, now)
        relieved = follows is not None and follows.start > duty.start
        if not on or not duty.known or relieved or now >= duty.end + linger_s:
            _close(context, unit, duty)
    if unit.duty is None and on:
        _open(context, unit, said_end, follows_on=duty is not None)
    if (duty := unit.duty) is None:
        return
    last_stretch = duty.end - context.rules.end_of_shift_s
    if duty.known and not duty.homeward and last_stretch < duty.end and now >= last_stretch:
        duty.homeward = True
        context.table.touch(unit)
        if unit.free:
            redeployment.ask_for_station(context, unit)
    for moment in (last_stretch, duty.end, duty.end + linger_s):
        if now < moment < state.duty_due:
            state.duty_due = moment


def _open(context: DispatchContext, unit: Unit, said_end: float | None, follows_on: bool) -> None:
    now = context.now
    shift = context.roster.shift_at(unit.id, now, 0.0 if context.simulated else EARLY_S)
    start, end = (shift.start, shift.end) if shift else (now, math.inf)
    start = start if math.isfinite(start) else now
    end = said_end if said_end is not None and said_end > now else end
    known, station_id = math.isfinite(end), shift.station_id if shift else None
    if not known and start + SHIFT_S <= now:
        start = now
    unit.duty = Duty(start, end if known else start + SHIFT_S, known, station_id, now, unit.state)
    context.table.touch(unit)
    redeployment.begin_shift(context, unit, station_id)
    if shift and shift.unit_type:
        unit.type = shift.unit_type
    if follows_on and context.rules.end_of_shift_s and unit.free:
        home = context.area.station_index.get(station_id or "")
        redeployment.ask_for_station(context, unit, home=home)


def _close(context: DispatchContext, unit: Unit, duty: Duty) -> None:
    now, rules = context.now, context.rules.breaks
    off = unit.state is UnitState.OUT_OF_SERVICE
    ended_at = min(max(duty.worked_until, duty.start if off else duty.end), now)
    opens, closes = duty.break_window(rules) if rules else (math.inf, -math.inf)
    break_due = duty.had_break or duty.seen_from <= opens <= closes <= ended_at
    context.out.append(
        ShiftWorked(
            unit.id,
            unit.type,
            duty.station_id or unit.home_id,
            duty.start,
            duty.end if duty.known else None,
            ended_at,
            max(ended_at - duty.end, 0.0) if duty.known else 0.0,
            break_due,
            duty.had_break,
        )
    )
    unit.duty = None
    context.table.touch(unit)
