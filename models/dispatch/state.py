"""All that the dispatch engine has learned or decided, and its snapshot.

Each part of the state has one module that changes it:

| State | Changed by |
|---|---|
| A call's place, priority and needs | `calls` |
| What a unit last said: its type, stage times and when it was heard | `unit_status` |
| Which unit is on which call, holds, overrides, and the closing of calls | `jobs` |
| Which calls are `held` | `queue_order` |
| Alarms, and which units do not answer | `alarms` |
| A unit's `duty` | `duty`, and `breaks` for its break |
| A unit's station and home, `unplaced`, and the budgets | `redeployment` and `starting` |
| The clock, the forecast and the plan | `engine` |

Any of them may start a unit's next state or drive, through `DispatchContext.change`.
"""

import math
from enum import StrEnum

from msgspec import Struct, field

from ..allocation.ledger import Ledger
from ..core.errors import InputError
from ..core.events import Forecast, Plan
from ..core.machine import pack, unpack
from ..core.records.dispatch import Decision, UnitRole, UnitState
from ..fleet.calls import CallBook, Need
from ..fleet.clearing import Clearing
from ..fleet.service_times import ServiceTimes
from ..fleet.units import FREE, Attendance, Fleet

FORMAT = 2


class Unplaced(StrEnum):
    """Why a unit needs a station: it has cleared, or has joined with or without a position."""

    CLEARED = "cleared"
    JOINED = "joined"
    NOWHERE = "nowhere"


class Held(Struct):
    """Triage's last answer, if that was to hold: the queue then, and the units that were free."""

    call_ids: list[str] = []
    free_ids: list[str] = []
    could_go: list[str] = []
    until: float = -math.inf


class DispatchState(Struct):
    """Everything that a snapshot keeps.

    `recalled` holds published decisions yet to be honoured. `breaks` has the start of each break
    that is being taken. No shift needs attention before `duty_due`. The latest backlog is of
    what came after `behind_since`, when `seen_before` calls were known.
    """

    service: ServiceTimes
    fleet: Fleet = field(default_factory=Fleet)
    calls: CallBook = field(default_factory=CallBook)
    recalled: dict[str, Decision] = {}
    forecast: Forecast | None = None
    plan: Plan | None = None
    moves_left: float = 0.0
    looked_at: float = -math.inf
    hurry: bool = False
    now: float = -math.inf
    clearing: Clearing = field(default_factory=Clearing.expecting)
    catching_up: bool = False
    behind_since: float = -math.inf
    seen_before: int = 0
    unplaced: dict[str, Unplaced] = {}
    breaks: dict[str, float] = {}
    duty_due: float = -math.inf
    held: Held = field(default_factory=Held)
    ledger: Ledger = field(default_factory=Ledger)


class _SnapshotFormat(Struct):
    format: int = 1


class _EngineSnapshot(Struct):
    state: DispatchState
    travel: bytes
    format: int = 1


def save(state: DispatchState, travel: bytes) -> bytes:
    return pack(_EngineSnapshot(state, travel, FORMAT))


def load(snapshot: bytes, fresh: DispatchState, too_old_s: float) -> tuple[DispatchState, bytes]:
    """The state, and the travel model's own snapshot. `fresh` supplies what an old one lacks."""
    found = unpack(snapshot, _SnapshotFormat).format
    if found > FORMAT:
        raise InputError(
            f"dispatch's state is in format {found}, and this Sirenflow reads up to format "
            f"{FORMAT}. Upgrade Sirenflow."
        )
    saved: _EngineSnapshot = unpack(snapshot, _EngineSnapshot)
    if found == 1:
        saved.state.clearing = fresh.clearing
        _upgrade(saved.state, unpack(snapshot, _Format1).state.calls.open, too_old_s)
    return saved.state, saved.travel


class _Format1Call(Struct):
    unit_id: str | None = None
    dispatched_at: float | None = None


class _Format1Book(Struct):
    open: dict[str, _Format1Call] = {}


class _Format1State(Struct):
    calls: _Format1Book


class _Format1(Struct):
    state: _Format1State


def _upgrade(state: DispatchState, earlier: dict[str, _Format1Call], too_old_s: float) -> None:
    """In format 1 a call has one need, and names only the unit that meets it."""
    state.calls.queue.sort()
    for unit in state.fleet.units.values():
        if unit.state not in FREE and unit.state is not UnitState.OUT_OF_SERVICE:
            unit.attendance = Attendance(min(unit.trip.start, unit.arrived_at or math.inf))
            unit.attendance.attended = unit.arrived_at is not None
    for call in state.calls.open.values():
        was, need = earlier[call.id], Need((), call.time, last_unit_id=call.sent_unit_id)
        call.needs, call.decided_at = [need], was.dispatched_at
        call.unit_ids = [unit.id for unit in state.fleet.working_on(call.id)]
        call.advised = [call.sent_unit_id] if call.sent_unit_id else []
        call.cancelled = call.called_off
        need.left = call.called_off
        lead = state.fleet.units.get(was.unit_id or "")
        if lead and lead.attendance:
            need.unit_id, need.filled_at, need.met = (
                lead.id,
                was.dispatched_at,
                lead.attendance.attended,
            )
            need.advised_id = None if lead.held_until is None else lead.id
            lead.attendance.role = UnitRole.LEAD
            lead.attendance.dispatched_at = was.dispatched_at or lead.attendance.dispatched_at
        elif call.sent_unit_id and not call.queued and not call.called_off:
            need.left = True  # nobody took it: raise the alarm, if it is recent
            if state.now - call.time <= too_old_s:
                call.tried, call.alarm_at = [call.sent_unit_id], state.now
