"""The dispatch engine: the state machine of one area's calls and units, live or replayed.

A call comes in through `calls`, gets its unit in `assignment`, and is followed in `unit_status`
until the unit clears and `redeployment` gives it a station. The only clock read is the stopwatch
for `compute_ms`.
"""

import math
from typing import Any

from msgspec import Struct

from ..core.events import (
    Forecast,
    Incident,
    Plan,
    RefreshTables,
    RoadSpeeds,
    Tick,
    UnitStatus,
)
from ..core.machine import pack, unpack
from ..core.records.dispatch import Decision, UnitState
from ..fleet.calls import REMEMBER_S
from ..fleet.report import FleetReport
from ..travel.protocol import Trip
from . import assignment, calls, redeployment, unit_status
from .context import DispatchContext, DispatchState
from .events import Hurry, Recalled

MOVE_UP_EVERY_S = 900.0
"""A tick prompts a look for move-ups after this long without one. Other events do so at once."""


class _EngineSnapshot(Struct):
    state: DispatchState
    travel: bytes


class DispatchEngine:
    """Its first event is a `Forecast`. Live, each tick gives a `FleetReport`."""

    def __init__(self, context: DispatchContext) -> None:
        self.context = context

    def handle(self, event: Any, now: float) -> list[Any]:
        context, state = self.context, self.context.state
        self._advance(now)
        reconsider = False
        match event:
            case UnitStatus():
                reconsider = self._take_status(event)
            case Incident():
                calls.take_call(context, event)
                reconsider = True
            case Tick():
                self._tick()
                reconsider = now >= state.looked_at + MOVE_UP_EVERY_S
            case Forecast() if not state.forecast or (
                event.window_start >= state.forecast.window_start
            ):
                state.forecast = event
            case Plan() if not state.plan or event.time >= state.plan.time:
                state.plan, reconsider = event, True
            case RoadSpeeds() | RefreshTables():
                context.travel.update(event, now)
            case Hurry():
                state.hurry = True
                return []
            case Recalled(decision):
                self._recall(decision)
        if state.forecast:
            self._settle(event, reconsider)
        if context.live and isinstance(event, Tick):
            context.out.append(self.report())
        return self._take_output()

    def start_fleet(self, stations: dict[str, str | None]) -> list[Any]:
        """Put units on duty at once, each at its stated station or else at a home of the policy."""
        redeployment.start_fleet(self.context, stations)
        return self._take_output()

    def stop_fleet(self) -> list[Any]:
        """End a replay with a last row for each unit, which counts the drive that it was on."""
        context = self.context
        for unit in context.state.fleet.in_service():
            context.change(
                unit, UnitState.WAITING, Trip.standing(unit.position(context.now), context.now)
            )
        return self._take_output()

    def resume(self, now: float) -> list[Any]:
        """After downtime, give up the calls that are too old by `now`, without moving the clock."""
        state, before = self.context.state, self.context.state.now
        if self.context.live and now - before > self.context.dispatch.too_old_s:
            state.now = now
            calls.expire_calls(self.context, after_downtime=True)
            state.now = before
        return self._take_output()

    def report(self) -> FleetReport:
        state = self.context.state
        return FleetReport(
            state.now,
            [unit.report(state.now, state.service) for unit in state.fleet.units.values()],
            [call.report() for call in state.calls.open.values()] if self.context.live else [],
            state.service.quantiles_s,
        )

    def _advance(self, now: float) -> None:
        context, elapsed_s = self.context, now - self.context.state.now
        if elapsed_s <= 0:
            return
        context.out = self.resume(now)
        context.state.now = now
        if context.policy.moves_up and elapsed_s < math.inf:
            redeployment.earn_moves(context, elapsed_s)
        if not context.simulated:
            unit_status.check_on_units(context)

    def _take_status(self, report: UnitStatus) -> bool:
        """Whether the unit became free or stopped being so."""
        unit = self.context.state.fleet.units.get(report.id)
        was_free = unit is not None and unit.free
        unit_status.take_status(self.context, report)
        unit = self.context.state.fleet.units.get(report.id)
        return was_free != (unit is not None and unit.free)

    def _tick(self) -> None:
        state = self.context.state
        state.calls.forget_old(state.now)
        if self.context.live:
            calls.expire_calls(self.context, after_downtime=False)
            for decision in list(state.recalled.values()):
                if decision.decided_at < state.now - REMEMBER_S:
                    del state.recalled[decision.incident_id]

    def _recall(self, decision: Decision) -> None:
        book = self.context.state.calls
        call = book.open.get(decision.incident_id)
        if decision.incident_id not in book.over and not (call and call.sent_unit_id):
            self.context.state.recalled[decision.incident_id] = decision

    def _settle(self, event: Any, reconsider: bool) -> None:
        """After every event, no call waits while a unit is free."""
        context = self.context
        assignment.serve_queue(context)
        calls.announce_waiting(context)
        if reconsider and not context.state.hurry:
            context.state.looked_at = context.now
            redeployment.move_up(context)
        if isinstance(event, Incident):
            context.state.hurry = False

    def _take_output(self) -> list[Any]:
        out, self.context.out = self.context.out, []
        return out

    def snapshot(self) -> bytes:
        return pack(_EngineSnapshot(self.context.state, self.context.travel.snapshot()))

    def restore(self, snapshot: bytes) -> None:
        saved: _EngineSnapshot = unpack(snapshot, _EngineSnapshot)
        self.context.state = saved.state
        self.context.travel.restore(saved.travel)
