"""Draws dispatch's state as a `Situation` for policies, and as a `FleetReport` for the rest."""

import math

import numpy as np

from ..core.area import Area, place_at
from ..core.events import Forecast, Plan
from ..core.records.dispatch import UnitState
from ..core.types import Floats, Ints, Point
from ..fleet.calls import OpenCall
from ..fleet.clearing import free_in_s
from ..fleet.driving import Responding
from ..fleet.report import CallReport, FleetReport, UnitReport
from ..fleet.service_times import Slices
from ..fleet.units import SENDABLE, Unit
from ..policy.fleet_mix import FleetMix
from ..policy.limits import Allowance
from ..policy.situation import NO_STATION, Demand, Situation
from ..travel.protocol import TravelTables
from .drawn import DrawnSituation, DrawnUnits, Moment, hospital_places
from .state import DispatchState
from .unit_table import SURE_TO_CLEAR_THERE, UnitTable


class Picture:
    """Reads one area's state, and changes none of it."""

    def __init__(
        self, area: Area, responding: Responding, mix: FleetMix, seed: int, table: UnitTable
    ) -> None:
        self._area, self._travel, self._table = area, responding.travel, table
        self._rules = rules = responding.rules
        self._has_shift_rules = bool(rules.breaks or rules.end_of_shift_s)
        self._fixed = {
            "area": area,
            "turnout_s": responding.usual_turnout_s,
            "seed": seed,
            "mix": mix,
            "demand_of": self._demand_of,
        }
        self._demand: tuple[Forecast, Demand] | None = None
        self._below_s: tuple[list[Slices], Floats] = [], np.empty(0)
        self._drawn: tuple[object, DrawnUnits] | None = None
        self._plan: tuple[Plan | None, list[str], Ints] = None, [], np.empty(0, np.int64)

    def situation(self, state: DispatchState, allowance: Allowance) -> Situation:
        if state.forecast is None:
            raise RuntimeError("dispatch needs a Forecast before any other event")
        table, tables, slices = self._table, self._travel.tables(), state.service.slices
        situation = object.__new__(DrawnSituation)
        units = self._units(state, tables)  # which brings the table up to date
        vars(situation).update(
            self._fixed,
            now=state.now,
            tables=tables,
            units=units,
            moves_left=state.moves_left,
            allowance=allowance,
            forecast=state.forecast,
            slices=slices,
            mean_service_s=slices.mean_s,
            ambulances=len(table.ambulances) or 1,
            free_ambulances=len(table.sendable),
        )
        return situation

    def report(self, state: DispatchState, with_calls: bool) -> FleetReport:
        return FleetReport(
            state.now,
            [self._unit_report(state, unit) for unit in state.fleet.units.values()],
            [_call_report(call) for call in state.calls.open.values()] if with_calls else [],
            state.service.quantiles_s,
        )

    def _units(self, state: DispatchState, tables: TravelTables) -> DrawnUnits:
        """The last that were drawn, if nothing has changed since."""
        table, clearing = self._table, state.clearing
        table.refresh(state)
        key, planned = (state.now, table.writes, tables), self._planned(state.plan)
        if self._drawn and self._drawn[0] == key and self._drawn[1].planned is planned:
            return self._drawn[1]
        if (stages := clearing.stages(state.service)) != self._below_s[0]:
            self._below_s = stages, np.array([stage.below_s for stage in stages])
        moment = Moment(
            float(state.now),
            self._area,
            tables,
            table.rows.copy(),
            table.routes.copy(),
            self._below_s[1],
            float(clearing.transport_share),
            self._has_shift_rules or bool(state.breaks),
        )
        units = object.__new__(DrawnUnits)
        vars(units).update(ids=table.ids, planned=planned, moment=moment)
        self._drawn = key, units
        return units

    def _demand_of(self, forecast: Forecast) -> Demand:
        if self._demand is None or self._demand[0] is not forecast:
            self._demand = forecast, Demand.on(self._area, forecast)
        return self._demand[1]

    def _planned(self, plan: Plan | None) -> Ints:
        ids, index = self._table.ids, self._area.station_index
        if self._plan[0] is not plan or self._plan[1] is not ids:
            wanted = dict(zip(plan.unit_ids, plan.station_ids, strict=True)) if plan else {}
            stations = [index.get(wanted.get(unit_id, ""), NO_STATION) for unit_id in ids]
            self._plan = plan, ids, np.array(stations, np.int64)
        return self._plan[2]

    def _unit_report(self, state: DispatchState, unit: Unit) -> UnitReport:
        now, duty = state.now, unit.duty
        stopped = unit.state is UnitState.MOVING and now >= unit.trip.end
        resting = unit.id in state.breaks
        return UnitReport(
            unit.id,
            UnitState.WAITING if stopped else unit.state,
            *unit.trip.position(now),
            unit.station_id,
            unit.home_id,
            unit.incident_id,
            0.0 if unit.state in SENDABLE else self._free_in_s(state, unit),
            unit.type,
            self._rules.type_of(unit.type).tied_to_station,
            unit.urgent_only,
            max(self._table.break_ends_at(state, unit) - now, 1.0) if resting else 0.0,
            max(duty.end - now, 0.0) if duty and duty.known else None,
            self._clears_at(state, unit) if unit.attendance else None,
            unit.doubtful,
            unit.held_until is not None,
        )

    def _free_in_s(self, state: DispatchState, unit: Unit) -> float:
        until, since, usual_s, stage = state.clearing.ending(unit, self._rules, self._area)
        below_s = state.clearing.stages(state.service)[stage].below_s
        return free_in_s(until, since, usual_s, below_s, state.now)

    def _clears_at(self, state: DispatchState, unit: Unit) -> Point:
        area, goal = self._area, unit.trip.goal
        if not area.hospitals:
            return goal
        may = self._table.with_patient(unit)
        if may != SURE_TO_CLEAR_THERE and may * state.clearing.transport_share < 0.5:
            return goal
        scene, named = np.array([[place_at(area, goal)], [self._table.hospital(unit)]])
        place = hospital_places(area, self._travel.tables(), scene, named)[0]
        return Point(float(area.place_lat[place]), float(area.place_lon[place]))


def _call_report(call: OpenCall) -> CallReport:
    lat, lon = call.point or (None, None)
    unmet = [need.types for need in call.needs if need.unit_id is None and not call.called_off]
    others = [unit_id for unit_id in call.unit_ids if unit_id != call.unit_id]
    alarms = call.alarms if call.alarm_at < math.inf else 0
    more = tuple(others), tuple(unmet), alarms
    return CallReport(call.id, call.time, lat, lon, call.priority, call.unit_id, *more)
