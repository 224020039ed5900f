"""What is to be covered: the demand for each need at each point, and what a drive there costs."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.area import Area
from ...core.record_arrays import RecordArray, blank, record
from ...core.types import HOUR_S, Bools, Floats, Floats32, Ints
from ...policy.fleet_mix import FleetMix
from ...policy.objective import Objective
from ...policy.situation import Demand, Situation
from ...travel.protocol import TravelTables
from ..districts import district_of_cells
from ..driving_budget import s_per_km
from ..layers import layers_of
from .demand_points import DemandPoints
from .lanes import in_lanes, padded
from .weighing import Scales, weigh

_MOST_KNOTS = 12
_END_S = 1e5

_STATION = record(real="lat lon cos_lat load to_calls_km")
"""`load` is the logarithm of the demand nearest to a station, beside an average station's."""
_TYPE = record(single="later_s drive_factor", flags="ambulance")
"""A type's response is `later_s` plus `drive_factor` times its time on the move, after turnout."""


class Cover(NamedTuple):
    """The fixed part of the look-ahead value. A layer is a set of types that meet the same needs.

    `squared_s[row_of[place], point]` is the square of the emergency drive at cruising speed, and
    `urgent_pace` times `relocate_s` is the emergency drive to a station. `weight[layer, point]` is
    the demand, and `urgent_share[layer]` its share at priority 1. With several `knots_s`, a drive
    costs `slope[layer, knot, point]` for each second from one knot to the next, else itself.
    Points with no demand fill up the last lanes, and `squared_s` ends with a spare row.
    """

    squared_s: Floats32
    row_of: Ints
    weight: Floats32
    slope: Floats32
    knots_s: Floats32
    urgent_share: Floats
    serves: Bools
    types: RecordArray
    stations: RecordArray
    relocate_s: Floats32
    first_station: int
    ramp_s: np.float32
    urgent_pace: float
    s_per_km: float


class Covers:
    """Makes the `Cover` of a situation. It is kept while the forecast and the tables stand."""

    def __init__(self, points: DemandPoints, objective: Objective) -> None:
        self._points, self._objective = points, objective
        self._made, self._drives = lru_cache(2)(self._make), lru_cache(2)(self._make_drives)
        self._scales = lru_cache(2)(self._make_scales)
        self._slopes = lru_cache(2)(self._make_slopes)

    def of(self, situation: Situation) -> Cover:
        s, job_s = situation, round(situation.job_s / 1_000) * 1_000
        crowded = len(s.area.stations) > 2 * (s.mix.usual_ambulances or s.ambulances)
        cover = self._made(s.area, s.tables, s.demand, s.mix, s.turnout_s, job_s, crowded)
        if (by_district := s.allowance.district_weight) is None:
            return cover
        factor = by_district[district_of_cells(s.area)[self._points.cells]]
        return cover._replace(weight=cover.weight * padded(factor[None]))

    def _make(
        self,
        area: Area,
        tables: TravelTables,
        demand: Demand,
        mix: FleetMix,
        turnout_s: float,
        job_s: float,
        crowded: bool,
    ) -> Cover:
        cover = self._drives(area, tables, mix)[0]
        priorities = demand.priority_share.shape[1]
        knots_s, scales = self._scales(area, tables, mix, turnout_s, priorities, crowded)
        # A unit keeps its station for about a job, so this hour's pattern has that much weight.
        this_hour = -math.expm1(-HOUR_S / max(job_s, 1.0))
        of_calls = demand.rate_per_h * (this_hour / demand.calls_per_h)
        of_calls += demand.usual_per_h * ((1 - this_hour) / demand.usual_calls_per_h)
        layers, (pieces, points) = len(cover.serves), scales.usual.shape
        weight = np.zeros((layers, in_lanes(points)), np.float32)
        slope = np.zeros((layers, pieces, in_lanes(points)), np.float32)
        urgent_share, stations = np.empty(layers), cover.stations.copy()
        weigh(scales, of_calls, demand.priority_share, weight, slope, urgent_share, stations)
        return cover._replace(
            weight=weight,
            slope=slope,
            knots_s=knots_s,
            urgent_share=urgent_share,
            stations=stations,
        )

    def _make_scales(
        self,
        area: Area,
        tables: TravelTables,
        mix: FleetMix,
        turnout_s: float,
        priorities: int,
        crowded: bool,
    ) -> tuple[Floats32, Scales]:
        """Where stations are `crowded`, the demand nearest to each says nothing of its load."""
        _, nearest, nearest_s = self._drives(area, tables, mix)
        knots_s, slope = self._slopes(mix, turnout_s, priorities)
        # A usual drive lies between that from the nearest station and three times that.
        edges_s, near_s, far_s = np.append(knots_s, _END_S), nearest_s + 0.0, 3 * nearest_s + 1.0
        scales = Scales(
            self._points.point_of,
            np.empty((priorities, len(nearest))),
            layers_of(mix).per_call.take(range(priorities), 0, mode="clip"),
            np.ascontiguousarray(slope),
            np.diff(np.clip(edges_s[:, None], near_s, far_s), axis=0) / (far_s - near_s),
            nearest[:0] if crowded else nearest,
        )
        return _single(edges_s if len(knots_s) > 1 else knots_s), scales

    def _make_drives(
        self, area: Area, tables: TravelTables, mix: FleetMix
    ) -> tuple[Cover, Ints, Floats32]:
        """A cover with no demand yet; each point's nearest station, and the drive from it."""
        stations, types = blank(len(area.stations), _STATION), blank(len(mix.types), _TYPE)
        places, (ramp_s, overhead_s) = area.station_places, tables.curve
        stations["lat"], stations["lon"] = area.place_lat[places], area.place_lon[places]
        stations["cos_lat"] = np.cos(np.radians(stations["lat"]))
        stations["to_calls_km"] = self._points.to_calls_km
        types["later_s"] = mix.later_s[0] + mix.drive_factor[0] * overhead_s
        types["drive_factor"] = mix.drive_factor[0]
        types["ambulance"] = mix.ambulance
        urgent_s = tables.from_origin_s[places[0]] - overhead_s
        ordinary_s = tables.relocate_s[0, area.origin_places]
        from_stations_s, unset = tables.from_stations_s[self._points.cells], np.empty(0)
        cover = Cover(
            padded(self._points.squared_s(tables), spare_rows=1),
            tables.origin_of,
            _single(unset),
            _single(unset),
            _single(unset),
            unset,
            layers_of(mix).serves,
            types,
            stations,
            tables.relocate_s,
            area.cells,
            np.float32(ramp_s),
            float(urgent_s.sum() / max(ordinary_s.sum(), 1e-9)),
            s_per_km(area, tables),
        )
        return cover, from_stations_s.argmin(1), from_stations_s.min(1)

    def _make_slopes(
        self, mix: FleetMix, turnout_s: float, priorities: int
    ) -> tuple[Floats, Floats]:
        """The objective against the tables' drive: knots, and `[priority - 1, point, knot]`."""
        objective, cells = self._objective, self._points.cells
        rows = np.minimum(np.arange(priorities), len(mix.later_s) - 1)
        delay_s, factor = turnout_s + mix.later_s[rows, -1], mix.drive_factor[rows, -1]
        bends_s = (objective.knots_s[1:, None] - delay_s) / factor
        knots_s = np.union1d([0.0], bends_s[bends_s > 0].round(-1))
        if len(knots_s) > _MOST_KNOTS:
            knots_s = knots_s[np.linspace(0, len(knots_s) - 1, _MOST_KNOTS).astype(int)]
        ends_s = np.append(knots_s, knots_s[-1] + 600)
        costs = [
            objective.by_cell(delay_s[p] + factor[p] * ends_s, p + 1, cells)
            for p in range(priorities)
        ]
        return knots_s, np.diff(costs) / np.diff(ends_s)


def _single(array: np.ndarray) -> Floats32:
    return np.ascontiguousarray(array, np.float32)
