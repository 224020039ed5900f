"""The desk with simulated crews. They feed back on each other, so they are one machine."""

import math
from collections.abc import Sequence
from typing import Any

from msgspec import Struct

from ..archive import Shift
from ..dispatch.desk import Desk
from ..dispatch.posting import share_homes
from ..events import Event, Forecast, UnitStatus
from ..machine import pack, unpack
from .field import Field, FieldState, ServiceTime


class EndOfCalls(Event, frozen=True):
    """No more calls will come: run on until every open one is served."""


class _Snapshot(Struct):
    desk: bytes
    field: FieldState


class SimulatedDesk:
    """The fleet goes on duty at the first `Forecast`. Reports from outside are not followed."""

    def __init__(
        self, desk: Desk, field: Field, shifts: Sequence[Shift], outages: Sequence[Shift] = ()
    ) -> None:
        self.desk = desk
        self._field = field
        self._shifts = shifts
        self._outages = outages
        self._shares_homes = not any(shift.station_id for shift in shifts) and any(
            math.isfinite(shift.start) or math.isfinite(shift.end) for shift in shifts
        )
        self._homes: dict[int, list[int]] = {}
        self._homed: list[str] = []

    def handle(self, event: Any, now: float) -> list[Any]:
        out = self.desk.resume(now) if self.desk.room.live else []
        self._run_until(now, out)
        match event:
            case ServiceTime():
                self._field.state.service_s[event.incident_id] = event.service_s
            case EndOfCalls():
                self._finish(now, out)
            case UnitStatus():
                pass
            case _:
                self._pass_on(self.desk.handle(event, now), out)
        if isinstance(event, Forecast) and not self._field.state.crews:
            stations = self._field.start(self._shifts, self._outages, now)
            self._pass_on(self.desk.start_fleet(stations), out)
        return out

    def _run_until(self, now: float, out: list[Any]) -> None:
        while self._field.next_due <= now:
            time = self._field.next_due
            self._step(out)
            if self._shares_homes and self._field.next_due > time:
                self._share_homes()

    def _share_homes(self) -> None:
        """On a roster that names no station, each size of fleet has the policy's homes for it."""
        room = self.desk.room
        on_duty = [unit.id for unit in room.state.fleet.in_service()]
        if on_duty and on_duty != self._homed:
            if len(on_duty) not in self._homes:
                self._homes[len(on_duty)] = room.policy.homes.plan(room.situation()[0]).tolist()
            share_homes(room, self._homes[len(on_duty)])
        self._homed = on_duty

    def _step(self, out: list[Any]) -> None:
        if report := self._field.step():
            self._pass_on(self.desk.handle(report, report.time), out)

    def _finish(self, now: float, out: list[Any]) -> None:
        calls = self.desk.room.state.calls
        self._field.work_overtime(now)
        while calls.open and self._field.state.agenda:
            self._step(out)
        out += self.desk.stop_fleet()

    def _pass_on(self, records: list[Any], out: list[Any]) -> None:
        self._field.observe(records)
        out += records

    def snapshot(self) -> bytes:
        return pack(_Snapshot(self.desk.snapshot(), self._field.state))

    def restore(self, snapshot: bytes) -> None:
        saved: _Snapshot = unpack(snapshot, _Snapshot)
        self.desk.restore(saved.desk)
        self._field.state = saved.field
