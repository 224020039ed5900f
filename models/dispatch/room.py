"""What the parts of the desk share: its fixed surroundings, its state, and its output so far."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from msgspec import Struct
from msgspec import field as struct_field
from msgspec.structs import replace

from ..allocation.settings import AllocationSettings
from ..area import Area
from ..events import Forecast, Plan
from ..fleet.calls import CallBook, OpenCall
from ..fleet.units import Fleet, Unit, station_indices
from ..forecast.service import ServiceTimes
from ..policy import Policy
from ..records.dispatch import Decision, IncidentRow, Notice, NoticeKind, UnitChange, UnitState
from ..situation import Demand, Situation, Units
from ..travel.protocol import TravelModel, Trip
from .settings import DispatchSettings


class DeskState(Struct):
    """Everything that a snapshot keeps. `recalled` holds published decisions yet to be honoured."""

    service: ServiceTimes
    fleet: Fleet = struct_field(default_factory=Fleet)
    calls: CallBook = struct_field(default_factory=CallBook)
    recalled: dict[str, Decision] = {}
    forecast: Forecast | None = None
    plan: Plan | None = None
    moves_left: float = 0.0
    hurry: bool = False
    now: float = -math.inf


@dataclass
class Room:
    """`live` is off in a replay, where no event is late and no time is ever skipped.

    `simulated` says that the crews are ours: they always confirm, and are never silent.
    """

    area: Area
    travel: TravelModel
    policy: Policy
    state: DeskState
    dispatch: DispatchSettings = field(default_factory=DispatchSettings)
    allocation: AllocationSettings = field(default_factory=AllocationSettings)
    turnout_s: float = 0.0
    seed: int = 0
    live: bool = False
    simulated: bool = True
    out: list[Any] = field(default_factory=list)
    _demand: tuple[Forecast, Demand] | None = None

    @property
    def now(self) -> float:
        return self.state.now

    @property
    def demand(self) -> Demand:
        forecast = self.state.forecast
        if forecast is None:
            raise RuntimeError("the desk needs a Forecast before any other event")
        if self._demand is None or self._demand[0] is not forecast:
            self._demand = forecast, Demand.on(self.area, forecast)
        return self._demand[1]

    def notify(
        self,
        kind: NoticeKind,
        message: str,
        incident_id: str | None = None,
        unit_id: str | None = None,
    ) -> None:
        self.out.append(Notice(self.now, kind, message, incident_id, unit_id))

    def change(self, unit: Unit, state: UnitState, trip: Trip) -> None:
        """Put the unit in a state. One that it passed through within this event leaves no row."""
        row = unit.enter(state, trip, self.now)
        for at, earlier in enumerate(self.out):
            if type(earlier) is UnitChange and earlier.unit_id == unit.id:
                driven_km = row.driven_km + earlier.driven_km
                row = replace(row, driven_km=driven_km, previous_state=earlier.previous_state)
                del self.out[at]
                break
        self.out.append(row)

    def record(self, call: OpenCall) -> None:
        """Give the call its row: once it is located, or when it closes without having been."""
        lat, lon = call.point or (None, None)
        cell_id = self.area.cell_id_at(call.point) if call.point else None
        self.out.append(
            IncidentRow(call.id, call.time, lat, lon, call.priority, cell_id, call.type)
        )

    def close(self, call: OpenCall) -> None:
        if published := self.state.recalled.pop(call.id, None):
            self.out.append(published)
        if call.point is None:
            self.record(call)
        self.state.calls.close(call, self.now)

    def situation(self) -> tuple[Situation, list[Unit]]:
        """The present as policies see it, and the units behind its arrays."""
        state, area, now = self.state, self.area, self.state.now
        units = state.fleet.in_service()
        points = [unit.trip.position(now) for unit in units]
        free = [unit.free for unit in units]
        plan = state.plan
        planned = dict(zip(plan.unit_ids, plan.station_ids, strict=True)) if plan else {}
        arrays = Units(
            ids=[unit.id for unit in units],
            free=np.array(free, np.bool_),
            movable=np.array([u.free and u.rests_until <= now for u in units], np.bool_),
            lat=np.array([point[0] for point in points]),
            lon=np.array([point[1] for point in points]),
            place=np.array(
                [
                    area.place_at(point if is_free else unit.trip.goal)
                    for unit, point, is_free in zip(units, points, free, strict=True)
                ],
                np.int64,
            ),
            station=station_indices(area, [unit.station_id for unit in units]),
            home=station_indices(area, [unit.home_id for unit in units]),
            planned=station_indices(area, [planned.get(unit.id) for unit in units]),
            free_in_s=np.array([unit.free_in_s(now, state.service) for unit in units]),
        )
        situation = Situation(
            now,
            area,
            self.travel.tables(),
            self.demand,
            arrays,
            state.service.quantiles_s,
            self.turnout_s,
            self.seed,
            state.moves_left,
            plan.time if plan else None,
        )
        return situation, units
