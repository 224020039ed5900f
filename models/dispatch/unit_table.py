"""The units in service as one table of numbers, rewritten only where a unit has changed.

Whatever changes a unit calls `touch`. Nothing in the table depends on the clock.
"""

import math

import numpy as np

from ..core.area import Area, place_at
from ..core.records.dispatch import UnitRole, UnitState
from ..core.types import Floats, Ints
from ..fleet.clearing import Ending
from ..fleet.settings import BreakRules, FleetRules
from ..fleet.units import FREE, SENDABLE, Unit
from ..policy.fleet_mix import FleetMix
from ..policy.situation import NO_STATION
from ..travel.protocol import Trip
from .state import DispatchState

NO_HOSPITAL = -1
SURE_TO_CLEAR_THERE = -1.0
_WITH_PATIENT = (UnitRole.LEAD, UnitRole.EXTRA)
_OFF_DUTY = UnitState.OUT_OF_SERVICE

LAT, LON, PLACE, STATION, HOME, SENDS, MOVABLE_FROM = range(7)
"""The columns of every table. The first three are for the end of the unit's drive."""
TYPE, TIED, URGENT_ONLY, BREAK_ENDS_AT, OFF_AT, WITH_PATIENT, HOSPITAL = range(7, 14)
"""The columns that a `plain` table lacks."""


class UnitTable:
    """The table `values[column, unit]`, in the order of `units`. Its lists are never edited.

    `drives` has the trip of each unit that may still be on its way, and `endings` has what is known
    of when each busy unit clears.
    """

    def __init__(self, area: Area, rules: FleetRules, mix: FleetMix, simulated: bool) -> None:
        self._area, self._rules, self._mix = area, rules, mix
        self.has_rules = bool(rules.types or rules.breaks or rules.end_of_shift_s)
        self.plain = simulated and not (self.has_rules or area.hospitals)
        self._state: DispatchState | None = None
        self._touched: dict[str, Unit] = {}
        self.units: list[Unit] = []
        self.ids: list[str] = []
        self.index: dict[str, int] = {}
        self.values: Floats = np.empty((0, 0))
        self.drives: dict[int, Trip] = {}
        self.endings: dict[int, Ending] = {}

    def touch(self, unit: Unit) -> None:
        self._touched[unit.id] = unit
        if (unit.state is _OFF_DUTY) is (unit.id in self.index):
            self._state = None

    def in_service(self, state: DispatchState) -> list[Unit]:
        if state is not self._state:
            self._line_up(state)
        return self.units

    def indices(self, units: list[Unit]) -> Ints:
        index = self.index
        return np.array([index[unit.id] for unit in units], np.int64)

    def refresh(self, state: DispatchState) -> None:
        if state is not self._state:
            self._line_up(state)
        for unit_id, unit in self._touched.items():
            if (at := self.index.get(unit_id)) is not None:
                self._write(state, at, unit)
        self._touched.clear()
        now = state.now
        self.drives = {
            at: trip for at, trip in self.drives.items() if now <= trip.start + trip.elapsed_s[-1]
        }

    def movable_from(self, unit: Unit) -> float:
        tied = self.has_rules and self._rules.type_of(unit.type).tied_to_station
        if tied or unit.state not in FREE or unit.doubtful or unit.urgent_only:
            return math.inf
        return unit.rests_until

    def break_ends_at(self, state: DispatchState, unit: Unit) -> float:
        since = state.breaks.get(unit.id)
        return -math.inf if since is None else since + (self._rules.breaks or BreakRules()).length_s

    def with_patient(self, unit: Unit) -> float:
        """Whether a unit might go on to a hospital. One that is free, or bound for one, is sure."""
        if unit.attendance is None or unit.state is UnitState.TRANSPORTING:
            return SURE_TO_CLEAR_THERE
        return self._rules.type_of(unit.type).transports and unit.attendance.role in _WITH_PATIENT

    def hospital(self, unit: Unit) -> int:
        named = unit.attendance and unit.attendance.hospital_id
        return self._area.hospital_index.get(named, NO_HOSPITAL) if named else NO_HOSPITAL

    def _line_up(self, state: DispatchState) -> None:
        self._state, self.units = state, state.fleet.in_service()
        self.ids = [unit.id for unit in self.units]
        self.index = {unit_id: at for at, unit_id in enumerate(self.ids)}
        self.values = np.empty((TYPE if self.plain else HOSPITAL + 1, len(self.units)))
        self.drives, self.endings = {}, {}
        self._touched = dict(zip(self.ids, self.units, strict=True))

    def _write(self, state: DispatchState, at: int, unit: Unit) -> None:
        area, trip, free = self._area, unit.trip, unit.state in SENDABLE
        if len(trip.lat) > 1:
            self.drives[at] = trip
        else:
            self.drives.pop(at, None)
        if free:
            self.endings.pop(at, None)
        else:
            self.endings[at] = state.clearing.ending(unit, self._rules, area)
        goal, station_of = trip.goal, area.station_index.get
        row = (
            *goal,
            place_at(area, goal),
            station_of(unit.station_id or "", NO_STATION),
            station_of(unit.home_id or "", NO_STATION),
            free,
            self.movable_from(unit) if free else math.inf,
        )
        if self.plain:
            self.values[:, at] = row
            return
        duty = unit.duty
        self.values[:, at] = (
            *row,
            self._mix.type_index(unit.type) if self._rules.types else 0,
            self._rules.type_of(unit.type).tied_to_station,
            unit.urgent_only,
            self.break_ends_at(state, unit),
            duty.end if duty and duty.known else math.inf,
            self.with_patient(unit),
            self.hospital(unit),
        )
