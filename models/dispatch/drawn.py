"""A `Situation` whose arrays are made when a policy first reads them.

Most decisions read few. Each is made from a copy of the unit table, so it shows the moment at
which the situation was drawn, however late it is read.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from ..core.area import Area, place_at
from ..core.events import Forecast
from ..core.lazy import lazy
from ..core.types import Bools, Floats, Ints, Point
from ..fleet.clearing import Ending, Stages, free_in_s
from ..policy.situation import Demand, Situation, Units, alike
from ..travel.protocol import TravelTables, Trip
from . import unit_table as column
from .unit_table import NO_HOSPITAL, SURE_TO_CLEAR_THERE


class Moment(NamedTuple):
    """A copy of the unit table, and of all else that its arrays depend on."""

    now: float
    area: Area
    tables: TravelTables
    values: Floats
    drives: dict[int, Trip]
    endings: dict[int, Ending]
    stages: Stages
    transport_share: float
    has_shift_rules: bool


class DrawnUnits(Units):
    """The units of one moment."""

    moment: Moment

    @classmethod
    def of(cls, ids: list[str], planned: Ints, moment: Moment) -> Self:
        units = object.__new__(cls)
        vars(units).update(ids=ids, planned=planned, moment=moment)
        if len(moment.values) <= column.TYPE:
            vars(units).update(alike(len(ids)))
        return units

    @lazy
    def free(self) -> Bools:
        return self.moment.values[column.SENDS] > 0.0

    @lazy
    def movable(self) -> Bools:
        return self.moment.values[column.MOVABLE_FROM] <= self.moment.now

    @lazy
    def lat(self) -> Floats:
        return self._positions[0]

    @lazy
    def lon(self) -> Floats:
        return self._positions[1]

    @lazy
    def scene(self) -> Ints:
        moment = self.moment
        place = moment.values[column.PLACE].astype(np.int64)
        for unit, point in self._on_the_way:
            if unit not in moment.endings:
                place[unit] = place_at(moment.area, point)
        return place

    @lazy
    def place(self) -> Ints:
        _, area, tables, values, *_ = self.moment
        if not area.hospitals:
            return self.scene
        named = values[column.HOSPITAL].astype(np.int64)
        return np.where(self.free, self.scene, hospital_places(area, tables, self.scene, named))

    @lazy
    def station(self) -> Ints:
        return self.moment.values[column.STATION].astype(np.int64)

    @lazy
    def home(self) -> Ints:
        return self.moment.values[column.HOME].astype(np.int64)

    @lazy
    def free_in_s(self) -> Floats:
        now, stages, seconds = self.moment.now, self.moment.stages, np.zeros(len(self.ids))
        for unit, ending in self.moment.endings.items():
            seconds[unit] = free_in_s(ending, stages, now)
        return seconds

    @lazy
    def type(self) -> Ints:
        return self.moment.values[column.TYPE].astype(np.int64)

    @lazy
    def tied(self) -> Bools:
        return self.moment.values[column.TIED] > 0.0

    @lazy
    def urgent_only(self) -> Bools:
        return self.moment.values[column.URGENT_ONLY] > 0.0

    @lazy
    def break_left_s(self) -> Floats:
        ends_at = self.moment.values[column.BREAK_ENDS_AT]
        return np.where(ends_at > -np.inf, np.maximum(ends_at - self.moment.now, 1.0), 0.0)

    @lazy
    def off_in_s(self) -> Floats:
        if not self.moment.has_shift_rules:
            return alike(len(self.ids))["off_in_s"]
        return np.maximum(self.moment.values[column.OFF_AT] - self.moment.now, 0.0)

    @lazy
    def transport_chance(self) -> Floats:
        if not self.moment.area.hospitals:
            return alike(len(self.ids))["transport_chance"]
        may = self.moment.values[column.WITH_PATIENT]
        return np.where(may == SURE_TO_CLEAR_THERE, 1.0, may * self.moment.transport_share)

    @lazy
    def _on_the_way(self) -> list[tuple[int, Point]]:
        now = self.moment.now
        return [(unit, trip.position(now)) for unit, trip in self.moment.drives.items()]

    @lazy
    def _positions(self) -> tuple[Floats, Floats]:
        lat, lon = self.moment.values[column.LAT], self.moment.values[column.LON]
        for unit, point in self._on_the_way:
            lat[unit], lon[unit] = point
        return lat, lon


class DrawnSituation(Situation):
    """The situation of one moment."""

    forecast: Forecast
    demand_of: Callable[[Forecast], Demand]
    stages: Stages

    @lazy
    def demand(self) -> Demand:
        return self.demand_of(self.forecast)

    @lazy
    def service_s(self) -> Floats:
        return self.stages[None].means_s


def hospital_places(area: Area, tables: TravelTables, place: Ints, named: Ints) -> Ints:
    """The hospital that each unit has named, or else the one nearest to its `place`."""
    nearest = tables.to_hospital_s[:, place].argmin(0)
    return area.hospital_places[np.where(named == NO_HOSPITAL, nearest, named)]
