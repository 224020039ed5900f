"""A `Situation` whose arrays are made when a policy first reads them.

Most decisions read few. Each is made from a copy of the unit table, so it shows the moment at
which the situation was drawn, however late it is read. Once a policy has had the compiled
`observer` make records, the arrays that depend on the clock come from those.
"""

from collections.abc import Callable
from typing import cast

import numpy as np
from msgspec import Struct

from ..core.area import Area, place_at
from ..core.events import Forecast
from ..core.lazy import lazy
from ..core.record_arrays import RecordArray
from ..core.types import Bools, Floats, Ints, Point
from ..fleet.clearing import free_in_s
from ..fleet.service_times import Slices
from ..policy.situation import UNIT_RECORD, Demand, Situation, Units, alike
from ..travel.protocol import TravelTables, Trip
from . import unit_table as column
from .observer import observer
from .unit_table import NO_HOSPITAL, SURE_TO_CLEAR_THERE


class Moment(Struct):
    """A copy of the unit table, and of all else that its arrays depend on.

    `below_s[stage]` is that of each last stage's slices.
    """

    now: float
    area: Area
    tables: TravelTables
    rows: Floats
    routes: dict[int, Trip]
    below_s: Floats
    transport_share: float
    has_shift_rules: bool

    def position(self, unit: int) -> Point:
        if (trip := self.routes.get(unit)) is None:
            row = self.rows[unit].tolist()
            lat = [row[column.FROM_LAT], row[column.LAT]]
            lon = [row[column.FROM_LON], row[column.LON]]
            trip = Trip(row[column.START], lat, lon, [0.0, row[column.DRIVE_S]], 0.0)
        return trip.position(self.now)


class DrawnUnits(Units):
    """The units of one moment."""

    moment: Moment

    @lazy
    def records(self) -> RecordArray:
        moment, records = self.moment, cast(RecordArray, np.empty(len(self.ids), UNIT_RECORD))
        now, area = moment.now, moment.area
        fleet = moment.rows, self.planned, now, moment.below_s
        rules = moment.transport_share, moment.has_shift_rules
        places = area.grid.scale, area.cell_keys, moment.tables.to_hospital_s
        if observer()(records, *fleet, *rules, *places):
            lat, lon, place, scene = (records[name] for name in ("lat", "lon", "place", "scene"))
            for unit in np.isnan(lat).nonzero()[0].tolist():
                lat[unit], lon[unit] = point = moment.position(unit)
                if moment.rows.item(unit, column.SENDS):
                    place[unit] = scene[unit] = place_at(area, point)
        return records

    @lazy
    def free(self) -> Bools:
        return self.moment.rows[:, column.SENDS] > 0.0

    @lazy
    def movable(self) -> Bools:
        return self.moment.rows[:, column.MOVABLE_FROM] <= self.moment.now

    @lazy
    def lat(self) -> Floats:
        return self._position(column.LAT, "lat")

    @lazy
    def lon(self) -> Floats:
        return self._position(column.LON, "lon")

    @lazy
    def scene(self) -> Ints:
        if _is_compiled():
            return self.records["scene"].copy()
        place = self.moment.rows[:, column.PLACE].astype(np.int64)
        for unit, point in self._on_the_way:
            if self.free[unit]:
                place[unit] = place_at(self.moment.area, point)
        return place

    @lazy
    def place(self) -> Ints:
        area, tables = self.moment.area, self.moment.tables
        if _is_compiled():
            return self.records["place"].copy()
        if not area.hospitals:
            return self.scene
        named = self.moment.rows[:, column.HOSPITAL].astype(np.int64)
        return np.where(self.free, self.scene, hospital_places(area, tables, self.scene, named))

    @lazy
    def station(self) -> Ints:
        return self.moment.rows[:, column.STATION].astype(np.int64)

    @lazy
    def home(self) -> Ints:
        return self.moment.rows[:, column.HOME].astype(np.int64)

    @lazy
    def free_in_s(self) -> Floats:
        if _is_compiled():
            return self.records["free_in_s"].copy()
        moment, seconds = self.moment, np.zeros(len(self.ids))
        for unit in (~self.free).nonzero()[0].tolist():
            ending = moment.rows[unit, column.DRIVING_UNTIL : column.STAGE + 1].tolist()
            until, since, usual_s, stage = ending
            seconds[unit] = free_in_s(until, since, usual_s, moment.below_s[int(stage)], moment.now)
        return seconds

    @lazy
    def type(self) -> Ints:
        return self.moment.rows[:, column.TYPE].astype(np.int64)

    @lazy
    def tied(self) -> Bools:
        return self.moment.rows[:, column.TIED] > 0.0

    @lazy
    def urgent_only(self) -> Bools:
        return self.moment.rows[:, column.URGENT_ONLY] > 0.0

    @lazy
    def break_left_s(self) -> Floats:
        ends_at = self.moment.rows[:, column.BREAK_ENDS_AT]
        return np.where(ends_at > -np.inf, np.maximum(ends_at - self.moment.now, 1.0), 0.0)

    @lazy
    def off_in_s(self) -> Floats:
        if not self.moment.has_shift_rules:
            return alike(len(self.ids))["off_in_s"]
        return np.maximum(self.moment.rows[:, column.OFF_AT] - self.moment.now, 0.0)

    @lazy
    def transport_chance(self) -> Floats:
        if not self.moment.area.hospitals:
            return alike(len(self.ids))["transport_chance"]
        may = self.moment.rows[:, column.WITH_PATIENT]
        return np.where(may == SURE_TO_CLEAR_THERE, 1.0, may * self.moment.transport_share)

    @lazy
    def _on_the_way(self) -> list[tuple[int, Point]]:
        moment = self.moment
        driving = moment.now <= moment.rows[:, column.START] + moment.rows[:, column.DRIVE_S]
        return [(unit, moment.position(unit)) for unit in driving.nonzero()[0].tolist()]

    def _position(self, axis: int, name: str) -> Floats:
        if _is_compiled():
            return self.records[name].copy()
        degrees = self.moment.rows[:, axis].copy()
        for unit, point in self._on_the_way:
            degrees[unit] = point[axis]
        return degrees


def _is_compiled() -> bool:
    return observer.cache_info().currsize > 0


class DrawnSituation(Situation):
    """The situation of one moment."""

    forecast: Forecast
    demand_of: Callable[[Forecast], Demand]
    slices: Slices

    @lazy
    def demand(self) -> Demand:
        return self.demand_of(self.forecast)

    @lazy
    def service_s(self) -> Floats:
        return self.slices.means_s


def hospital_places(area: Area, tables: TravelTables, place: Ints, named: Ints) -> Ints:
    """The hospital that each unit has named, or else the one nearest to its `place`."""
    nearest = tables.to_hospital_s[:, place].argmin(0)
    return area.hospital_places[np.where(named == NO_HOSPITAL, nearest, named)]
