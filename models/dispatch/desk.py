"""The dispatch desk: the state machine of one area's calls and units, live or replayed.

A call comes in through `intake`, gets its unit in `sending`, and is followed in `crews` until the
unit clears and `posting` gives it a station. The only clock read is the stopwatch for `compute_ms`.
"""

import math
from typing import Any

from msgspec import Struct

from ..events import Event, Forecast, Incident, Plan, RefreshTables, RoadSpeeds, Tick, UnitStatus
from ..fleet.calls import REMEMBER_S
from ..fleet.report import FleetReport
from ..machine import pack, unpack
from ..records.dispatch import Decision, UnitState
from ..travel.protocol import Trip
from . import crews, intake, posting, sending
from .room import DeskState, Room

MOVE_UP_EVERY_S = 900.0
"""A tick prompts a look for move-ups after this long without one. Other events do so at once."""


class Hurry(Event, frozen=True):
    """The next call is behind its deadline: send the nearest unit without a search."""


class Recalled(Event, frozen=True):
    """A decision that was already published. It is repeated as it was when its call comes up."""

    decision: Decision


class _Snapshot(Struct):
    state: DeskState
    travel: bytes


class Desk:
    """Its first event is a `Forecast`. Live, each tick gives a `FleetReport`."""

    def __init__(self, room: Room) -> None:
        self.room = room

    def handle(self, event: Any, now: float) -> list[Any]:
        room, state = self.room, self.room.state
        self._advance(now)
        reconsider = False
        match event:
            case UnitStatus():
                reconsider = self._take_status(event)
            case Incident():
                intake.take_call(room, event)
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
                room.travel.update(event, now)
            case Hurry():
                state.hurry = True
                return []
            case Recalled(decision):
                self._recall(decision)
        if state.forecast:
            self._settle(event, reconsider)
        if room.live and isinstance(event, Tick):
            room.out.append(self.report())
        return self._take_output()

    def start_fleet(self, stations: dict[str, str | None]) -> list[Any]:
        """Put units on duty at once, each at its stated station or else at a home of the policy."""
        posting.start_fleet(self.room, stations)
        return self._take_output()

    def stop_fleet(self) -> list[Any]:
        """End a replay with a last row for each unit, which counts the drive that it was on."""
        room = self.room
        for unit in room.state.fleet.in_service():
            room.change(unit, UnitState.WAITING, Trip.standing(unit.position(room.now), room.now))
        return self._take_output()

    def resume(self, now: float) -> list[Any]:
        """After downtime, give up the calls that are too old by `now`, without moving the clock."""
        state, before = self.room.state, self.room.state.now
        if self.room.live and now - before > self.room.dispatch.too_old_s:
            state.now = now
            intake.expire_calls(self.room, after_downtime=True)
            state.now = before
        return self._take_output()

    def report(self) -> FleetReport:
        state = self.room.state
        return FleetReport(
            state.now,
            [unit.report(state.now, state.service) for unit in state.fleet.units.values()],
            [call.report() for call in state.calls.open.values()] if self.room.live else [],
            state.service.quantiles_s,
        )

    def _advance(self, now: float) -> None:
        room, elapsed_s = self.room, now - self.room.state.now
        if elapsed_s <= 0:
            return
        room.out = self.resume(now)
        room.state.now = now
        if room.policy.moves_up and elapsed_s < math.inf:
            posting.earn_moves(room, elapsed_s)
        if not room.simulated:
            crews.check_on_units(room)

    def _take_status(self, report: UnitStatus) -> bool:
        """Whether the unit became free or stopped being so."""
        unit = self.room.state.fleet.units.get(report.id)
        was_free = unit is not None and unit.free
        crews.take_status(self.room, report)
        unit = self.room.state.fleet.units.get(report.id)
        return was_free != (unit is not None and unit.free)

    def _tick(self) -> None:
        state = self.room.state
        state.calls.forget_old(state.now)
        if self.room.live:
            intake.expire_calls(self.room, after_downtime=False)
            for decision in list(state.recalled.values()):
                if decision.decided_at < state.now - REMEMBER_S:
                    del state.recalled[decision.incident_id]

    def _recall(self, decision: Decision) -> None:
        calls = self.room.state.calls
        call = calls.open.get(decision.incident_id)
        if decision.incident_id not in calls.over and not (call and call.sent_unit_id):
            self.room.state.recalled[decision.incident_id] = decision

    def _settle(self, event: Any, reconsider: bool) -> None:
        """After every event, no call waits while a unit is free."""
        room = self.room
        sending.serve_queue(room)
        intake.announce_waiting(room)
        if reconsider and not room.state.hurry:
            room.state.looked_at = room.now
            posting.move_up(room)
        if isinstance(event, Incident):
            room.state.hurry = False

    def _take_output(self) -> list[Any]:
        out, self.room.out = self.room.out, []
        return out

    def snapshot(self) -> bytes:
        return pack(_Snapshot(self.room.state, self.room.travel.snapshot()))

    def restore(self, snapshot: bytes) -> None:
        saved: _Snapshot = unpack(snapshot, _Snapshot)
        self.room.state = saved.state
        self.room.travel.restore(saved.travel)
