"""Dispatch with simulated crews. They feed back on each other, so they are one machine."""

import math
from collections import Counter
from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from ..core.archive import Shift
from ..core.events import Event, Forecast, Incident, UnitStatus
from ..core.machine import Output, pack, unpack
from ..core.records.dispatch import UnitResponse
from ..core.types import DAY_S
from ..dispatch.engine import DispatchEngine
from ..dispatch.events import ExtraUnit, Wake
from ..dispatch.starting import plan_homes, share_homes
from ..fleet.orders import Briefing, StandDown
from ..simulation.crews.rostering import call_in, schedule_shifts, work_overtime
from ..simulation.crews.simulator import CrewSimulator, ServiceTime
from ..simulation.crews.stages import CallStages
from ..simulation.crews.state import CrewSimulatorState

LIVE_ROSTER_S = 2 * DAY_S
"""Live, shifts are put on the crews' agenda only this far ahead, since every snapshot holds it."""


class EndOfCalls(Event, frozen=True):
    """A signal that no more calls will come: run on until every open one is served."""


class _SimulatedSnapshot(Struct, rename={"engine": "desk", "crews": "field"}):
    """The keys are those of checkpoint format 1."""

    engine: bytes
    crews: CrewSimulatorState


class SimulatedDispatch:
    """A dispatch engine, and the simulated crews that act on its advice.

    The fleet goes on duty at the first `Forecast`. Unit reports from outside are not followed.
    """

    def __init__(
        self,
        engine: DispatchEngine,
        crews: CrewSimulator,
        shifts: Sequence[Shift],
        outages: Sequence[Shift] = (),
    ) -> None:
        self.engine = engine
        self._crews = crews
        self._shifts = shifts
        self._outages = outages
        kind = engine.context.rules.type_of
        placed = [shift for shift in shifts if not kind(shift.unit_type).tied_to_station]
        self._changes_shifts = any(math.isfinite(s.start) or math.isfinite(s.end) for s in shifts)
        self._shares_homes = self._changes_shifts and not any(s.station_id for s in placed)
        self._homes: dict[frozenset[tuple[str | None, int]], dict[str | None, list[int]]] = {}
        self._homed: list[str] = []

    def handle(self, event: Event, now: float) -> list[Output]:
        state, live = self._crews.state, self.engine.context.live
        out = self.engine.resume(now) if live else []
        if now + LIVE_ROSTER_S / 2 > state.rostered_until:
            since, state.rostered_until = state.rostered_until, now + LIVE_ROSTER_S
            more = [shift for shift in self._shifts if since < shift.start <= state.rostered_until]
            schedule_shifts(state, more, since)
        while self._step(now, out):
            pass
        if type(event) is ServiceTime:
            state.service_s[event.incident_id] = event.service_s
        elif type(event) is CallStages:
            state.jobs[event.incident_id] = event.jobs
        elif type(event) is EndOfCalls:
            self._finish(now, out)
        elif type(event) is not UnitStatus and (outputs := self.engine.handle(event, now)):
            self._pass_on(outputs, out)
        if type(event) is Incident:
            self._ask_for_extras(event.id, now, out)
            self._forget_closed()
        elif type(event) is Forecast and not state.crews:
            self._start(now, out)
        return out

    def _start(self, now: float, out: list[Output]) -> None:
        state = self._crews.state
        if self.engine.context.live and self._changes_shifts:
            state.rostered_until = now + LIVE_ROSTER_S
        shifts = [shift for shift in self._shifts if shift.start <= state.rostered_until]
        self._pass_on(self.engine.start_fleet(self._crews.start(shifts, self._outages, now)), out)

    def _ask_for_extras(self, incident_id: str, now: float, out: list[Output]) -> None:
        for number, job in enumerate(self._crews.state.jobs.get(incident_id, ())):
            if number and job.extra_after_s is not None:
                extra = ExtraUnit(incident_id, number, job.extra_after_s)
                self._pass_on(self.engine.handle(extra, now), out)

    def _forget_closed(self) -> None:
        state, over = self._crews.state, self.engine.context.state.calls.over
        for known in (state.service_s, state.jobs, state.en_route_at):
            for incident_id in over.keys() & known.keys() if known else ():
                del known[incident_id]

    def _step(self, until: float, out: list[Output]) -> bool:
        """Do the next thing that is due by `until`, if any. At a tie the crews go first."""
        crews_due, engine_due = self._crews.next_due, self.engine.next_due
        time = crews_due if crews_due < engine_due else engine_due
        if time > until or time == math.inf:
            return False
        if crews_due > engine_due:
            self._pass_on(self.engine.handle(Wake(), time), out)
            return True
        if self._shares_homes and (reports := self._crews.change_shifts()):
            self._pass_on(self.engine.change_shifts(reports, time, self._share_homes), out)
        elif self._crews.next_due == time and (report := self._crews.step()):
            self._pass_on(self.engine.handle(report, report.time), out)
        elif engine_due == time and self._crews.next_due > time:
            self._pass_on(self.engine.handle(Wake(), time), out)
        if self._shares_homes and self._crews.next_due > time:
            self._share_homes()
        return True

    def _share_homes(self) -> None:
        """On a roster that names no station, each size of fleet has the policy's homes for it."""
        context = self.engine.context
        units, on_duty = context.in_service(), context.table.ids
        if on_duty and on_duty != self._homed:
            size = frozenset(Counter(unit.type for unit in units).items())
            if size not in self._homes:
                self._homes[size] = plan_homes(context)
            share_homes(context, self._homes[size])
        self._homed = on_duty

    def _finish(self, now: float, out: list[Output]) -> None:
        """Crews stay on. If that is not enough for a call, those who are off are called in."""
        context, state = self.engine.context, self._crews.state
        work_overtime(state)
        idle_since = now
        while context.state.calls.open:
            stuck = not state.agenda and bool(context.state.calls.waiting())
            called_in = stuck and call_in(state, max(now, context.now))
            until = math.inf if state.agenda else context.now + DAY_S
            if not called_in and not self._step(until, out):
                break
            idle_since = context.now if state.agenda else idle_since
            if context.now > idle_since + DAY_S:  # only the clock of breaks is still running
                break
        out += self.engine.stop_fleet()

    def _pass_on(self, outputs: list[Output], out: list[Output]) -> None:
        self._crews.observe(outputs)
        for item in outputs:
            if type(item) is UnitResponse:
                left = self._crews.state.en_route_at.get(item.incident_id, {}).get(item.unit_id)
                moved = left is not None and left <= item.cleared_at
                out.append(replace(item, en_route_at=left) if moved else item)
            elif type(item) is not Briefing and type(item) is not StandDown:
                out.append(item)

    def snapshot(self) -> bytes:
        return pack(_SimulatedSnapshot(self.engine.snapshot(), self._crews.state))

    def restore(self, snapshot: bytes) -> None:
        saved: _SimulatedSnapshot = unpack(snapshot, _SimulatedSnapshot)
        self.engine.restore(saved.engine)
        self._crews.state = saved.crews
