"""Runs the planner when a plan is due: on a schedule, or when fleet or demand has changed."""

import math
from dataclasses import dataclass, field

import numpy as np
from msgspec import Struct
from msgspec import field as struct_field

from ..core.area import Area
from ..core.events import Event, Forecast, Plan, RefreshTables, RoadSpeeds
from ..core.machine import Output, pack, unpack
from ..core.records.dispatch import PlanRow, UnitState
from ..core.types import Floats, Ints, Point
from ..fleet.report import FleetReport, UnitReport
from ..fleet.units import FREE, SENDABLE
from ..policy.fleet_mix import ALIKE, FleetMix
from ..policy.protocols import Planner
from ..policy.situation import NO_STATION, Demand, Situation, Units
from ..travel.protocol import TravelModel

SHIFTED_SHARE = 0.2
"""Demand has shifted when this share of it lies in other cells than at the last plan."""


class PlanningState(Struct):
    """What a snapshot of `Planning` keeps."""

    forecast: Forecast | None = None
    plan: Plan | None = None
    planned_share: Floats = struct_field(default_factory=lambda: np.empty(0))
    shifted: bool = False
    travel: bytes = b""


@dataclass
class Planning:
    """The state machine that makes plans: `Forecast` and `FleetReport` in, `Plan` and rows out."""

    area: Area
    travel: TravelModel
    planner: Planner | None
    every_s: float
    turnout_s: float = 0.0
    seed: int = 0
    mix: FleetMix = ALIKE
    state: PlanningState = field(default_factory=PlanningState)

    def handle(self, event: Event, now: float) -> list[Output]:
        state = self.state
        if isinstance(event, Forecast):
            state.forecast = event
            share = event.expected / max(event.expected.sum(), 1e-12)
            state.shifted = share.shape != state.planned_share.shape or bool(
                np.abs(share - state.planned_share).sum() / 2 > SHIFTED_SHARE
            )
        elif isinstance(event, RoadSpeeds | RefreshTables):
            self.travel.update(event, now)
        elif isinstance(event, FleetReport) and self.planner and state.forecast:
            units = [u for u in event.units if u.state is not UnitState.OUT_OF_SERVICE]
            if self.due(event.time, [unit.id for unit in units]):
                return self._plan(self.planner, state.forecast, event, units)
        return []

    def due(self, time: float, in_service: list[str]) -> bool:
        last = self.state.plan
        return bool(in_service) and (
            last is None
            or self.state.shifted
            or math.floor(time / self.every_s) > math.floor(last.time / self.every_s)
            or last.unit_ids != in_service
        )

    def _plan(
        self, planner: Planner, forecast: Forecast, report: FleetReport, units: list[UnitReport]
    ) -> list[Output]:
        situation = Situation(
            report.time,
            self.area,
            self.travel.tables(),
            Demand.on(self.area, forecast),
            self._arrays(units),
            np.array(report.service_s),
            self.turnout_s,
            self.seed,
            mix=self.mix,
        )
        stations = [self.area.stations[station].id for station in planner.plan(situation)]
        ids, versions = situation.units.ids, forecast.model_versions
        self.state.plan = Plan(report.time, planner.method, ids, stations, versions)
        self.state.planned_share = forecast.expected / max(forecast.expected.sum(), 1e-12)
        self.state.shifted = False
        rows = zip(ids, stations, strict=True)
        return [
            self.state.plan,
            *(PlanRow(report.time, planner.method, *r, versions) for r in rows),
        ]

    def _arrays(self, units: list[UnitReport]) -> Units:
        area, last = self.area, self.state.plan
        planned = dict(zip(last.unit_ids, last.station_ids, strict=True)) if last else {}
        tied, late = np.array([(unit.tied, unit.urgent_only) for unit in units]).T.copy()
        clears_at = [unit.clears_at or Point(unit.lat, unit.lon) for unit in units]
        return Units(
            ids=[unit.id for unit in units],
            free=np.array([unit.state in SENDABLE for unit in units]),
            movable=np.array([unit.state in FREE for unit in units]) & ~tied & ~late,
            lat=np.array([unit.lat for unit in units]),
            lon=np.array([unit.lon for unit in units]),
            place=np.array([area.place_at(point) for point in clears_at], np.int64),
            station=_station_indices(area, [unit.station_id for unit in units]),
            home=_station_indices(area, [unit.home_id for unit in units]),
            planned=_station_indices(area, [planned.get(unit.id) for unit in units]),
            free_in_s=np.array([unit.free_in_s for unit in units]),
            type=np.array([self.mix.type_index(unit.type) for unit in units], np.int64),
            tied=tied,
            urgent_only=late,
            break_left_s=np.array([unit.break_left_s for unit in units], np.float64),
            off_in_s=np.array([math.inf if u.off_in_s is None else u.off_in_s for u in units]),
        )

    def snapshot(self) -> bytes:
        self.state.travel = self.travel.snapshot()
        return pack(self.state)

    def restore(self, snapshot: bytes) -> None:
        self.state = unpack(snapshot, PlanningState)
        self.travel.restore(self.state.travel)


def _station_indices(area: Area, station_ids: list[str | None]) -> Ints:
    """A station that the scenario no longer has counts as none."""
    index = area.station_index
    return np.array([index.get(s or "", NO_STATION) for s in station_ids], np.int64)
