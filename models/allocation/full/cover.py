"""What is to be covered: the demand for each need at each point, and what a drive there costs."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.area import Area
from ...core.types import HOUR_S, Bools, Floats, Floats32, Ints
from ...policy.fleet_mix import FleetMix
from ...policy.objective import Objective
from ...policy.situation import Demand, Situation
from ...travel.protocol import TravelTables
from ..districts import district_of_cells
from ..driving_budget import s_per_km
from ..layers import layers_of
from .demand_points import DemandPoints

_MOST_KNOTS = 12
_END_S = 1e5


class Cover(NamedTuple):
    """The fixed part of the look-ahead value. A layer is a set of types that meet the same needs.

    `reach_s[row_of[place], point]` is the emergency drive. `weight[layer, point]` is the demand,
    and `urgent_share[layer]` its share at priority 1. With several `knots_s`, a drive costs
    `slope[layer, knot, point]` for each second from one knot to the next, and otherwise itself.
    `load[station]` scales how soon a unit there is taken. The last four arrays are by type.
    """

    reach_s: Floats32
    row_of: Ints
    from_origin_s: Floats32
    origin_of: Ints
    relocate_s: Floats32
    first_station: int
    ramp_s: np.float32
    overhead_s: np.float32
    s_per_km: float
    ambulances: int
    weight: Floats32
    urgent_share: Floats
    knots_s: Floats32
    slope: Floats32
    scratch: Floats32
    load: Floats
    serves: Bools
    ambulance: Bools
    later_s: Floats32
    drive_factor: Floats32

    def within(self, places: Ints, points: Ints) -> "Cover":
        """For a locality. Only these places can then be looked up."""
        row_of = np.zeros_like(self.row_of)
        row_of[places] = np.arange(len(places))
        return self._replace(
            reach_s=self.reach_s[places].take(points, 1),
            row_of=row_of,
            weight=self.weight.take(points, 1),
            slope=self.slope.take(points, 2),
        )


class Covers:
    """Makes the `Cover` of a situation. It is kept while the forecast and the tables stand."""

    def __init__(self, points: DemandPoints, objective: Objective, by_load: float) -> None:
        self._points, self._objective, self._by_load = points, objective, by_load
        self._made = lru_cache(2)(self._make)

    def of(self, situation: Situation) -> Cover:
        s, job_s = situation, round(situation.job_s, -3)
        cover = self._made(s.area, s.tables, s.demand, s.mix, s.turnout_s, job_s, s.ambulances)
        if (by_district := s.allowance.district_weight) is None:
            return cover
        factor = by_district[district_of_cells(s.area)[self._points.cells]]
        return cover._replace(weight=cover.weight * factor.astype(np.float32))

    def _make(
        self,
        area: Area,
        tables: TravelTables,
        demand: Demand,
        mix: FleetMix,
        turnout_s: float,
        job_s: float,
        ambulances: int,
    ) -> Cover:
        points, layers = self._points, layers_of(mix)
        reach_s = points.reach_s(tables)
        # A unit keeps its station for about a job, so this hour's pattern has that much weight.
        by_priority = points.shares(demand, -math.expm1(-HOUR_S / max(job_s, 1.0)))
        rows = np.minimum(np.arange(by_priority.shape[1]), len(layers.per_call) - 1)
        calls = np.einsum("cp,pl->lpc", by_priority, layers.per_call[rows])
        knots_s, slope = self._slopes(mix, turnout_s, len(rows))
        slope = np.einsum("lpc,pck->lkc", calls, slope)
        from_stations_s = reach_s[area.station_places]
        slope /= _usual_slope(knots_s, slope, from_stations_s.min(0))
        weight = calls.sum(1) / calls.sum() if len(knots_s) > 1 else slope[:, 0]
        load = np.bincount(from_stations_s.argmin(0), by_priority.sum(1), len(area.stations))
        load = np.clip(load * len(load), 0.1, 10) if len(load) <= 2 * ambulances else load * 0 + 1
        return Cover(
            reach_s,
            np.arange(len(reach_s)),
            tables.from_origin_s,
            tables.origin_of,
            tables.relocate_s,
            area.cells,
            np.float32(tables.curve.ramp_s),
            np.float32(tables.curve.overhead_s),
            s_per_km(area, tables),
            ambulances,
            _single(weight),
            calls[:, 0].sum(1) / np.maximum(calls.sum((1, 2)), 1e-12),
            _single(np.append(knots_s, _END_S) if len(knots_s) > 1 else knots_s),
            _single(slope / np.maximum(weight[:, None], 1e-15)),
            np.empty(reach_s.shape[1], np.float32),
            np.asarray(load**self._by_load, np.float64),
            layers.serves,
            mix.ambulance,
            _single(mix.later_s[0]),
            _single(mix.drive_factor[0]),
        )

    def _slopes(self, mix: FleetMix, turnout_s: float, priorities: int) -> tuple[Floats, Floats]:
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


def _usual_slope(knots_s: Floats, slope: Floats, nearest_s: Floats32) -> float:
    """The mean slope between the drive from the nearest station and three times that."""
    edges_s = np.append(knots_s, _END_S)[:, None]
    near_s, far_s = nearest_s + 0.0, 3 * nearest_s + 1.0
    part = np.diff(np.clip(edges_s, near_s, far_s), axis=0) / (far_s - near_s)
    return max(float((slope * part).sum()), 1e-12)


def _single(array: np.ndarray) -> Floats32:
    return np.ascontiguousarray(array, np.float32)
