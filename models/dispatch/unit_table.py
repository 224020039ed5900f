"""The units in service as one table of numbers, rewritten only where a unit has changed.

Whatever changes a unit calls `touch`, or `note_state`. Nothing in the table depends on the clock.
"""

import math
import struct
from itertools import compress
from operator import attrgetter

import numpy as np

from ..core.area import Area, place_at
from ..core.records.dispatch import UnitRole, UnitState
from ..core.types import Floats, Ints, point_of
from ..fleet.settings import BreakRules, FleetRules
from ..fleet.units import FREE, SENDABLE, Unit
from ..policy.fleet_mix import FleetMix
from ..policy.situation import NO_STATION
from ..travel.protocol import Trip
from .state import DispatchState

NO_HOSPITAL = -1
SURE_TO_CLEAR_THERE = -1.0
WINDING = -1
"""In place of `FROM_PLACE`, for a drive of several straight pieces."""
_WITH_PATIENT = (UnitRole.LEAD, UnitRole.EXTRA)
_ID = attrgetter("id")
_OFF_DUTY = UnitState.OUT_OF_SERVICE
_READINESS = {state: (state in SENDABLE) + (state in FREE) for state in UnitState}

LAT, LON, PLACE, STATION, HOME, SENDS, MOVABLE_FROM = range(7)
"""The first columns. The first three are for the end of the unit's drive."""
START, DRIVE_S, FROM_LAT, FROM_LON, FROM_PLACE = range(7, 12)
"""That drive. Only a unit that can be sent has a `FROM_PLACE`."""
DRIVING_UNTIL, SINCE, USUAL_S, STAGE = range(12, 16)
"""A busy unit's `Ending`."""
TYPE, TIED, URGENT_ONLY, BREAK_ENDS_AT, OFF_AT, WITH_PATIENT, HOSPITAL = range(16, 23)
_PLAIN = 0, False, False, -math.inf, math.inf, SURE_TO_CLEAR_THERE, NO_HOSPITAL
"""Those last columns, in a `plain` table."""
_NO_ENDING = 0.0, 0.0, 0.0, 0
_ROW = struct.Struct(f"{HOSPITAL + 1}d")


class UnitTable:
    """The table `rows[unit, column]`, in the order of `units`. Its lists are never edited.

    `routes` has each trip that is too winding for its row to hold. `ambulances` has those
    that are not just first responders, and `sendable` those of them that can be sent.
    """

    def __init__(self, area: Area, rules: FleetRules, mix: FleetMix, simulated: bool) -> None:
        self._area, self._rules, self._mix = area, rules, mix
        self.has_rules = bool(rules.types or rules.breaks or rules.end_of_shift_s)
        self.plain = simulated and not (self.has_rules or area.hospitals)
        self._state: DispatchState | None = None
        self._touched: dict[str, Unit] = {}
        self._readiness = bytearray()
        self.writes = 0
        self.units: list[Unit] = []
        self.ids: list[str] = []
        self.index: dict[str, int] = {}
        self.rows: Floats = np.empty((0, 0))
        self.routes: dict[int, Trip] = {}
        self.ambulances: set[int] = set()
        self.sendable: set[int] = set()
        self._is_ambulance: list[bool] = mix.ambulance.tolist()

    def touch(self, unit: Unit) -> None:
        self._touched[unit.id] = unit

    def note_state(self, unit: Unit) -> None:
        """`touch` for a unit that is new, or whose state may have changed."""
        self._touched[unit.id], at = unit, self.index.get(unit.id)
        if (unit.state is _OFF_DUTY) is (at is not None):
            self._state = None
        elif at is not None:
            self._readiness[at] = _READINESS[unit.state]

    def in_service(self, state: DispatchState) -> list[Unit]:
        if state is not self._state:
            self._line_up(state)
        return self.units

    def can_be_sent(self, state: DispatchState) -> list[Unit]:
        units = self.in_service(state)
        return list(compress(units, self._readiness))

    def count_free(self, state: DispatchState) -> int:
        self.in_service(state)
        return self._readiness.count(_READINESS[UnitState.WAITING])

    def indices(self, units: list[Unit]) -> Ints:
        return np.fromiter(map(self.index.__getitem__, map(_ID, units)), np.int64, len(units))

    def refresh(self, state: DispatchState) -> None:
        if state is not self._state:
            self._line_up(state)
        for unit_id, unit in self._touched.items():
            if (at := self.index.get(unit_id)) is not None:
                self._write(state, at, unit)
        self.writes += len(self._touched)
        self._touched.clear()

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
        self._readiness = bytearray(_READINESS[unit.state] for unit in self.units)
        self.rows = np.empty((len(self.units), HOSPITAL + 1))
        self.routes, self.ambulances, self.sendable = {}, set(), set()
        self._touched = dict(zip(self.ids, self.units, strict=True))

    def _write(self, state: DispatchState, at: int, unit: Unit) -> None:
        area, trip, free = self._area, unit.trip, unit.state in SENDABLE
        lat, lon, station_of = trip.lat, trip.lon, area.station_index.get
        place = origin = place_at(area, trip.goal)
        if len(lat) > 2:
            self.routes[at], origin = trip, WINDING
        else:
            self.routes.pop(at, None)
            if free and len(lat) == 2:
                origin = place_at(area, point_of((lat[0], lon[0])))
        rules = _PLAIN if self.plain else self._rules_of(state, unit)
        counts = self._is_ambulance[int(rules[0])]
        (self.ambulances.add if counts else self.ambulances.discard)(at)
        (self.sendable.add if counts and free else self.sendable.discard)(at)
        # fmt: off
        _ROW.pack_into(
            self.rows.data, at * _ROW.size,
            lat[-1], lon[-1], place,
            station_of(unit.station_id or "", NO_STATION),
            station_of(unit.home_id or "", NO_STATION),
            free, self.movable_from(unit) if free else math.inf,
            trip.start, trip.elapsed_s[-1], lat[0], lon[0], origin,
            *(_NO_ENDING if free else state.clearing.ending(unit, self._rules, area)),
            *rules,
        )
        # fmt: on

    def _rules_of(self, state: DispatchState, unit: Unit) -> tuple[float, ...]:
        duty = unit.duty
        return (
            self._mix.type_index(unit.type) if self._rules.types else 0,
            self._rules.type_of(unit.type).tied_to_station,
            unit.urgent_only,
            self.break_ends_at(state, unit),
            duty.end if duty and duty.known else math.inf,
            self.with_patient(unit),
            self.hospital(unit),
        )
