"""What the parts of the desk share: its fixed surroundings, its state, and its output so far."""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from msgspec import Struct
from msgspec import field as struct_field
from msgspec.structs import replace

from ..allocation.settings import AllocationSettings
from ..core.area import Area
from ..core.events import Forecast, Plan
from ..core.records.dispatch import Decision, IncidentRow, Notice, NoticeKind, UnitChange, UnitState
from ..fleet.calls import CallBook, OpenCall
from ..fleet.service_times import ServiceTimes
from ..fleet.units import FREE, Fleet, Unit
from ..policy.protocols import Policy
from ..policy.situation import NO_STATION, Demand, Situation, Units
from ..travel.protocol import TravelModel, Trip
from .settings import DispatchSettings

_place_at = lru_cache(4_096)(Area.place_at)
"""Most units are where they were at the last event."""


class DispatchState(Struct):
    """Everything that a snapshot keeps. `recalled` holds published decisions yet to be honoured."""

    service: ServiceTimes
    fleet: Fleet = struct_field(default_factory=Fleet)
    calls: CallBook = struct_field(default_factory=CallBook)
    recalled: dict[str, Decision] = {}
    forecast: Forecast | None = None
    plan: Plan | None = None
    moves_left: float = 0.0
    looked_at: float = -math.inf
    hurry: bool = False
    now: float = -math.inf


@dataclass
class DispatchContext:
    """`live` is off in a replay, where no event is late and no time is ever skipped.

    `simulated` says that the crews are ours: they always confirm, and are never silent.
    """

    area: Area
    travel: TravelModel
    policy: Policy
    state: DispatchState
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
        plan, index = state.plan, area.station_index
        planned = dict(zip(plan.unit_ids, plan.station_ids, strict=True)) if plan else {}
        values: list[float] = []  # one array for all: this runs several times for each call
        for unit in units:
            point, free = unit.trip.position(now), unit.state in FREE
            values += (
                point[0],
                point[1],
                0.0 if free else unit.free_in_s(now, state.service),
                free,
                free and unit.rests_until <= now and not unit.silent,
                _place_at(area, point if free else unit.trip.goal),
                index.get(unit.station_id or "", NO_STATION),
                index.get(unit.home_id or "", NO_STATION),
                index.get(planned.get(unit.id, ""), NO_STATION),
            )
        table = np.array(values, np.float64).reshape(-1, 9).T.copy()
        lat, lon, free_in_s = table[:3]
        free, movable = table[3:5] > 0
        place, station, home, wanted = table[5:].astype(np.int64)
        tables = self.travel.tables()
        if area.hospitals:
            hospitals = area.hospital_places
            nearest = hospitals[tables.respond_s[hospitals[:, None], place].argmin(0)]
            place = np.where(free, place, nearest)
        ids = [unit.id for unit in units]
        arrays = Units(ids, free, movable, lat, lon, place, station, home, wanted, free_in_s)
        situation = Situation(
            now,
            area,
            tables,
            self.demand,
            arrays,
            np.array(state.service.quantiles_s),
            self.turnout_s,
            self.seed,
            state.moves_left,
        )
        return situation, units
