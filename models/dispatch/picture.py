"""Draws dispatch's state as a `Situation` for policies, and as a `FleetReport` for the rest."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..core.area import Area
from ..core.events import Plan
from ..core.records.dispatch import UnitRole, UnitState
from ..core.types import Floats, Ints, Point
from ..fleet.calls import OpenCall
from ..fleet.driving import Responding
from ..fleet.report import CallReport, FleetReport, UnitReport
from ..fleet.settings import BreakRules
from ..fleet.units import FREE, SENDABLE, Unit
from ..policy.fleet_mix import FleetMix
from ..policy.limits import Allowance
from ..policy.situation import NO_STATION, Demand, Situation, Units
from .state import DispatchState

_WITH_PATIENT = (UnitRole.LEAD, UnitRole.EXTRA)
_place_at = lru_cache(4_096)(Area.place_at)
"""Most units are where they were at the last event."""


@dataclass
class Picture:
    """Reads one area's state, and changes none of it."""

    area: Area
    responding: Responding
    mix: FleetMix
    seed: int
    _plan: tuple[Plan, dict[str, int]] | None = None

    def situation(
        self, state: DispatchState, demand: Demand, allowance: Allowance
    ) -> tuple[Situation, list[Unit]]:
        area, now, units = self.area, state.now, state.fleet.in_service()
        rules, index = self.responding.rules, area.station_index.get
        planned, ambulances = self._planned(state.plan), state.service
        has_rules = bool(rules.types or rules.breaks or rules.end_of_shift_s or state.breaks)
        values: list[float] = []  # one array for all: this runs several times for each call
        for unit in units:
            trip, free = unit.trip, unit.state in SENDABLE
            point = trip.position(now) if len(trip.lat) > 1 else trip.goal
            if not free:
                times = (
                    state.clearing.times_of(unit, rules, ambulances) if has_rules else ambulances
                )
                free_in_s, movable = state.clearing.free_in_s(unit, now, times, area), False
            elif has_rules or unit.silent or unit.unanswered:
                free_in_s, movable = 0.0, self.may_be_moved(unit, now)
            else:
                free_in_s, movable = 0.0, unit.rests_until <= now
            values += (
                point[0],
                point[1],
                free_in_s,
                free,
                movable,
                _place_at(area, point if free else trip.goal),
                index(unit.station_id or "", NO_STATION),
                index(unit.home_id or "", NO_STATION),
                planned.get(unit.id, NO_STATION),
            )
        table = np.array(values, np.float64).reshape(-1, 9).T.copy()
        lat, lon, free_in_s = table[:3]
        free, movable = table[3:5] > 0
        place, station, home, wanted = table[5:].astype(np.int64)
        tables, more = self.responding.travel.tables(), {}
        if area.hospitals:
            more = {"scene": place, "transport_chance": self._transport_chance(state, units)}
            place = np.where(free, place, self._hospital_places(units, place))
        if rules.types:
            more["type"] = np.array([self.mix.type_index(unit.type) for unit in units], np.int64)
            more["tied"] = np.array([self._tied(unit) for unit in units], np.bool_)
        if rules.breaks or rules.end_of_shift_s or state.breaks:
            more["urgent_only"] = np.array([unit.urgent_only for unit in units], np.bool_)
            more["break_left_s"] = np.array([self._break_left_s(state, unit) for unit in units])
            more["off_in_s"] = np.array([_off_in_s(unit, now) for unit in units])
        ids = [unit.id for unit in units]
        arrays = Units(
            ids, free, movable, lat, lon, place, station, home, wanted, free_in_s, **more
        )
        situation = Situation(
            now,
            area,
            tables,
            demand,
            arrays,
            np.array(state.service.quantiles_s),
            self.responding.usual_turnout_s,
            self.seed,
            state.moves_left,
            self.mix,
            allowance,
        )
        return situation, units

    def _planned(self, plan: Plan | None) -> dict[str, int]:
        if plan is None:
            return {}
        if self._plan is None or self._plan[0] is not plan:
            stations = (self.area.station_index.get(each, NO_STATION) for each in plan.station_ids)
            self._plan = plan, dict(zip(plan.unit_ids, stations, strict=True))
        return self._plan[1]

    def may_be_moved(self, unit: Unit, now: float) -> bool:
        return (
            unit.rests_until <= now
            and unit.state in FREE
            and not (unit.doubtful or unit.urgent_only or self._tied(unit))
        )

    def free_in_s(self, state: DispatchState, unit: Unit) -> float:
        times = state.clearing.times_of(unit, self.responding.rules, state.service)
        return state.clearing.free_in_s(unit, state.now, times, self.area)

    def report(self, state: DispatchState, with_calls: bool) -> FleetReport:
        return FleetReport(
            state.now,
            [self._unit_report(state, unit) for unit in state.fleet.units.values()],
            [_call_report(call) for call in state.calls.open.values()] if with_calls else [],
            state.service.quantiles_s,
        )

    def _unit_report(self, state: DispatchState, unit: Unit) -> UnitReport:
        now, off_in_s = state.now, _off_in_s(unit, state.now)
        stopped = unit.state is UnitState.MOVING and now >= unit.trip.end
        return UnitReport(
            unit.id,
            UnitState.WAITING if stopped else unit.state,
            *unit.position(now),
            unit.station_id,
            unit.home_id,
            unit.incident_id,
            self.free_in_s(state, unit),
            unit.type,
            self._tied(unit),
            unit.urgent_only,
            self._break_left_s(state, unit),
            off_in_s if off_in_s < math.inf else None,
            self._clears_at(state, unit) if unit.attendance else None,
            unit.doubtful,
            unit.held_until is not None,
        )

    def _tied(self, unit: Unit) -> bool:
        return self.responding.rules.type_of(unit.type).tied_to_station

    def _break_left_s(self, state: DispatchState, unit: Unit) -> float:
        if unit.id not in state.breaks:
            return 0.0
        length_s = (self.responding.rules.breaks or BreakRules()).length_s
        return max(state.breaks[unit.id] + length_s - state.now, 1.0)

    def _transport_chance(self, state: DispatchState, units: list[Unit]) -> Floats:
        """That each unit clears at a hospital. It is 1 for a free unit, whose places agree."""
        share, kind = state.clearing.transport_share, self.responding.rules.type_of
        return np.array(
            [
                1.0
                if unit.attendance is None or unit.state is UnitState.TRANSPORTING
                else share * (kind(unit.type).transports and unit.attendance.role in _WITH_PATIENT)
                for unit in units
            ]
        )

    def _hospital_places(self, units: list[Unit], place: Ints) -> Ints:
        """The hospital that each unit has named, or else the one nearest to its `place`."""
        hospitals, tables = self.area.hospital_places, self.responding.travel.tables()
        chosen = tables.to_hospital_s[:, place].argmin(0)
        for index, unit in enumerate(units):
            if unit.attendance and unit.attendance.hospital_id in self.area.hospital_index:
                chosen[index] = self.area.hospital_index[unit.attendance.hospital_id]
        return hospitals[chosen]

    def _clears_at(self, state: DispatchState, unit: Unit) -> Point:
        area, goal = self.area, unit.trip.goal
        if not area.hospitals or self._transport_chance(state, [unit])[0] < 0.5:
            return goal
        place = self._hospital_places([unit], np.array([_place_at(area, goal)]))[0]
        return Point(float(area.place_lat[place]), float(area.place_lon[place]))


def _off_in_s(unit: Unit, now: float) -> float:
    return max(unit.duty.end - now, 0.0) if unit.duty and unit.duty.known else math.inf


def _call_report(call: OpenCall) -> CallReport:
    lat, lon = call.point or (None, None)
    unmet = [need.types for need in call.needs if need.unit_id is None and not call.called_off]
    others = [unit_id for unit_id in call.unit_ids if unit_id != call.unit_id]
    alarms = call.alarms if call.alarm_at < math.inf else 0
    more = tuple(others), tuple(unmet), alarms
    return CallReport(call.id, call.time, lat, lon, call.priority, call.unit_id, *more)
