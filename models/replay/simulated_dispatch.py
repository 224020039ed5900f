"""The desk with simulated crews. They feed back on each other, so they are one machine."""

import math
from collections.abc import Sequence
from typing import Any

from msgspec import Struct

from ..core.archive import Shift
from ..core.events import Event, Forecast, UnitStatus
from ..core.machine import pack, unpack
from ..dispatch.engine import DispatchEngine
from ..dispatch.redeployment import share_homes
from ..simulation.crews.simulator import CrewSimulator, CrewSimulatorState, ServiceTime


class EndOfCalls(Event, frozen=True):
    """No more calls will come: run on until every open one is served."""


class _SimulatedSnapshot(Struct, rename={"engine": "desk", "crews": "field"}):
    """The keys are those of checkpoint format 1."""

    engine: bytes
    crews: CrewSimulatorState


class SimulatedDispatch:
    """The fleet goes on duty at the first `Forecast`. Reports from outside are not followed."""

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
        self._shares_homes = not any(shift.station_id for shift in shifts) and any(
            math.isfinite(shift.start) or math.isfinite(shift.end) for shift in shifts
        )
        self._homes: dict[int, list[int]] = {}
        self._homed: list[str] = []

    def handle(self, event: Any, now: float) -> list[Any]:
        out = self.engine.resume(now) if self.engine.context.live else []
        self._run_until(now, out)
        match event:
            case ServiceTime():
                self._crews.state.service_s[event.incident_id] = event.service_s
            case EndOfCalls():
                self._finish(now, out)
            case UnitStatus():
                pass
            case _:
                self._pass_on(self.engine.handle(event, now), out)
        if isinstance(event, Forecast) and not self._crews.state.crews:
            stations = self._crews.start(self._shifts, self._outages, now)
            self._pass_on(self.engine.start_fleet(stations), out)
        return out

    def _run_until(self, now: float, out: list[Any]) -> None:
        while self._crews.next_due <= now:
            time = self._crews.next_due
            self._step(out)
            if self._shares_homes and self._crews.next_due > time:
                self._share_homes()

    def _share_homes(self) -> None:
        """On a roster that names no station, each size of fleet has the policy's homes for it."""
        context = self.engine.context
        on_duty = [unit.id for unit in context.state.fleet.in_service()]
        if on_duty and on_duty != self._homed:
            if len(on_duty) not in self._homes:
                self._homes[len(on_duty)] = context.policy.homes.plan(
                    context.situation()[0]
                ).tolist()
            share_homes(context, self._homes[len(on_duty)])
        self._homed = on_duty

    def _step(self, out: list[Any]) -> None:
        if report := self._crews.step():
            self._pass_on(self.engine.handle(report, report.time), out)

    def _finish(self, now: float, out: list[Any]) -> None:
        calls = self.engine.context.state.calls
        self._crews.work_overtime(now)
        while calls.open and self._crews.state.agenda:
            self._step(out)
        out += self.engine.stop_fleet()

    def _pass_on(self, records: list[Any], out: list[Any]) -> None:
        self._crews.observe(records)
        out += records

    def snapshot(self) -> bytes:
        return pack(_SimulatedSnapshot(self.engine.snapshot(), self._crews.state))

    def restore(self, snapshot: bytes) -> None:
        saved: _SimulatedSnapshot = unpack(snapshot, _SimulatedSnapshot)
        self.engine.restore(saved.engine)
        self._crews.state = saved.crews
