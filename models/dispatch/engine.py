"""The dispatch engine: the state machine of one area's calls and units, live or replayed.

Each event is handled in two steps. First it is recorded: by `calls`, `unit_status`, or `alarms`
and `duty` for the passing of time. Then the engine settles what follows, always in this order:

    breaks ─▶ assignment (calls get units) ─▶ redeployment (freed units get stations) ─▶ move-ups

`state` says which module may change what. The only clock read is the stopwatch for `compute_ms`.
"""

import math
from collections.abc import Callable

from ..core.events import (
    Event,
    Forecast,
    Incident,
    Plan,
    RefreshTables,
    RoadSpeeds,
    Tick,
    UnitStatus,
)
from ..core.machine import Output
from ..core.records.dispatch import Decision, UnitState
from ..fleet.calls import REMEMBER_S
from ..fleet.report import FleetReport
from ..fleet.units import FREE
from . import alarms, assignment, breaks, calls, duty, jobs, redeployment, starting, unit_status
from .context import DispatchContext
from .events import CatchingUp, CaughtUp, ExtraUnit, Hurry, Recalled
from .queue_order import held_until
from .state import load, save

MOVE_UP_EVERY_S = 900.0
"""A tick prompts a look for move-ups after this long without one. Other events do so at once."""


class DispatchEngine:
    """Takes calls, unit reports, forecasts and plans, and gives decisions, moves and notices.

    Its first event must be a `Forecast`. Live, each tick also gives a `FleetReport`.
    """

    def __init__(self, context: DispatchContext) -> None:
        self.context = context

    def handle(self, event: Event, now: float) -> list[Output]:
        context, state, kind = self.context, self.context.state, type(event)
        if kind is CatchingUp and not state.catching_up:
            state.catching_up, state.behind_since = True, state.now
            state.seen_before = state.calls.seen
        if now > state.now:
            self._advance(now)
        if kind is Hurry:
            state.hurry = True
            return self._take_output()
        was_free = type(event) is UnitStatus and self._is_free(event.id)
        reconsider = self._record(event)
        if state.forecast:
            self._settle()
            if type(event) is UnitStatus:
                reconsider = was_free != self._is_free(event.id)
            if reconsider:
                self._look_for_move_ups()
            if state.hurry and kind in (Incident, CaughtUp) and not state.catching_up:
                state.hurry = False
        if context.live and kind is Tick:
            context.out.append(self.report())
        return self._take_output()

    @property
    def next_due(self) -> float:
        """When a rule next falls due, so that a replay can send `Wake` at that very moment."""
        context, due = self.context, math.inf
        state, rules = context.state, context.rules
        if (rules.breaks or rules.end_of_shift_s) and state.duty_due > state.now:
            due = state.duty_due
        if rules.breaks:
            due = min(due, breaks.next_due(context, rules.breaks))
        if state.calls.queue and (waiting := state.calls.waiting()):
            moments = [need.opened_at for call in waiting for need in call.needs]
            moments += [held_until(context, c) for c in waiting if c.id in state.held.could_go]
            due = min([due, *(moment for moment in moments if moment > state.now)])
        return due

    def start_fleet(self, stations: dict[str, str | None]) -> list[Output]:
        """Put units on duty at once, each at its stated station or else at a home of the policy."""
        starting.start_fleet(self.context, stations)
        duty.review(self.context)
        self._settle()
        return self._take_output()

    def change_shifts(
        self, reports: list[UnitStatus], now: float, share_homes: Callable[[], None]
    ) -> list[Output]:
        """Take in simulated crews that come and go at one moment, and only then place any."""
        context, state = self.context, self.context.state
        if now > state.now:
            self._advance(now)
        for report in reports:
            unit_status.take_status(context, report)
        share_homes()
        self._settle()
        self._look_for_move_ups()
        return self._take_output()

    def stop_fleet(self) -> list[Output]:
        """End a replay with a last row for each unit, which counts the drive that it was on."""
        for unit in self.context.state.fleet.in_service():
            self.context.stand(unit, UnitState.WAITING)
        breaks.note_changes(self.context)
        duty.close_all(self.context)
        return self._take_output()

    def resume(self, now: float) -> list[Output]:
        """After downtime, give up the calls that are too old by `now`, without moving the clock."""
        context, before = self.context, self.context.now
        if context.live and now - before > context.dispatch.too_old_s:
            context.state.now = now
            if context.simulated or not context.state.catching_up:
                catching_up, context.state.catching_up = context.state.catching_up, False
                calls.expire_calls(context, unwatched_from=0)
                context.state.catching_up = catching_up
            context.state.now = before
        return self._take_output()

    def report(self) -> FleetReport:
        return self.context.picture.report(self.context.state, with_calls=self.context.live)

    def snapshot(self) -> bytes:
        return save(self.context.state, self.context.travel.snapshot())

    def restore(self, snapshot: bytes) -> None:
        self.context.state, travel = load(
            snapshot, self.context.state, self.context.dispatch.too_old_s
        )
        self.context.travel.restore(travel)
        for unit in self.context.state.fleet.units.values():
            unit.type = unit.type or self.context.roster.type_of(unit.id)

    def _look_for_move_ups(self) -> None:
        context, state = self.context, self.context.state
        if context.advising and not state.hurry:
            state.looked_at = state.now
            if context.policy.moves_up:
                redeployment.move_up(context)

    def _is_free(self, unit_id: str) -> bool:
        unit = self.context.state.fleet.units.get(unit_id)
        return unit is not None and unit.state in FREE

    def _advance(self, now: float) -> None:
        context, state = self.context, self.context.state
        elapsed_s = now - state.now
        if context.live:
            context.out = self.resume(now)
        state.now = now
        if context.policy.moves_up and elapsed_s < math.inf:
            redeployment.earn_moves(context, elapsed_s)
        if now >= state.duty_due:
            duty.review(context)
        if not context.simulated and not state.catching_up:
            alarms.review(context)

    def _record(self, event: Event) -> bool:
        """Whether the event is a reason to look for move-ups."""
        context, state = self.context, self.context.state
        if type(event) is Tick:  # the three common kinds come first, since `match` is slow
            self._tick()
            return state.now >= state.looked_at + MOVE_UP_EVERY_S
        if type(event) is UnitStatus:
            unit_status.take_status(context, event)
            return False
        if type(event) is Incident:
            calls.take_call(context, event)
            return True
        match event:
            case Forecast() if not state.forecast or (
                event.window_start >= state.forecast.window_start
            ):
                state.forecast = event
            case Plan() if not state.plan or event.time >= state.plan.time:
                state.plan = event
                return True
            case RoadSpeeds() | RefreshTables():
                context.travel.update(event, context.now)
            case Recalled(decision):
                self._recall(decision)
            case ExtraUnit():
                calls.add_need(context, event)
            case CaughtUp() if state.catching_up:
                self._catch_up()
                return True
        return False

    def _settle(self) -> None:
        """After every event, no call waits while a unit that may take it is free."""
        context, state = self.context, self.context.state
        if context.rules.breaks and context.advising:
            breaks.review(context, context.rules.breaks)
        if state.unplaced and not state.catching_up:
            redeployment.place_units(context, only_joined=True)
        if state.calls.queue or state.calls.regraded:
            assignment.serve_queue(context)
        if state.catching_up:
            return
        if state.breaks:
            breaks.note_changes(context)
        if state.unplaced:
            redeployment.place_units(context)
        if state.calls.just_queued:
            alarms.announce_waiting(context)

    def _tick(self) -> None:
        state = self.context.state
        state.calls.forget_old(state.now)
        if self.context.live and not state.catching_up:
            calls.expire_calls(self.context)
            for decision in list(state.recalled.values()):
                if decision.decided_at < state.now - REMEMBER_S:
                    del state.recalled[decision.incident_id]

    def _catch_up(self) -> None:
        """After a short gap, a call that we had already seen has been waiting under our eyes."""
        context, state = self.context, self.context.state
        state.catching_up = False
        if not context.simulated:
            jobs.conclude_backlog(context)
            alarms.end_overdue_holds(context)
            alarms.review(context)
        was_down = context.now - state.behind_since > context.dispatch.too_old_s
        calls.expire_calls(context, unwatched_from=0 if was_down else state.seen_before + 1)
        calls.ask_for_locations(context, state.seen_before + 1)

    def _recall(self, decision: Decision) -> None:
        book = self.context.state.calls
        call = book.open.get(decision.incident_id)
        if decision.incident_id not in book.over and not (call and call.sent_unit_id):
            self.context.state.recalled[decision.incident_id] = decision

    def _take_output(self) -> list[Output]:
        out, self.context.out = self.context.out, []
        return out
