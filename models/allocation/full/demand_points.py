"""A hundred or more points that stand for all the cells, so that the look-ahead visits few.

Cells are pooled by splitting, again and again, the group whose past calls are most spread out. So
groups are small where calls are dense. A point's drive is the mean over its group's calls.
"""

import heapq
from dataclasses import replace

import numpy as np

from ...core.area import Area
from ...core.types import Floats, Floats32, Ints
from ...policy.situation import Demand
from ...travel.protocol import TravelTables
from ..driving_budget import USUAL_FLEET

POINTS_PER_UNIT = 6
_FEWEST, _MOST = 128, 3_072
_POINTS_PER_SITE, _FOR_MANY_SITES = 6, 256
_MULTIPLE = 64
_SURVEY_STEP = 4
_UNSEEN_SHARE = 0.02
"""A cell with no past call counts for this share of an average one."""


class DemandPoints:
    """The groups of cells, for a fleet of about `units`.

    `cells` has the middle cell of each, `point_of` each cell's group, and `point_at` each place's.
    `to_calls_km` is each station's mean distance from the calls: in a large area, from the nearest
    that would keep a usual fleet busy. `surveyed` is a sample of the points, from west to east.
    """

    def __init__(self, area: Area, past_calls: Floats, units: int = 0) -> None:
        for_sites = min(_POINTS_PER_SITE * len(area.stations), _FOR_MANY_SITES)
        wanted = min(max(_FEWEST, for_sites, POINTS_PER_UNIT * units), _MOST)
        wanted += -wanted % _MULTIPLE
        weight = past_calls + _UNSEEN_SHARE * past_calls.mean() + 1e-9
        at_m = np.stack(area.grid.to_metres(area.place_lat, area.place_lon), 1)
        groups = _split(at_m[: area.cells], weight, wanted)
        self.surveyed: Ints = np.argsort([group[0] for group in groups])[::_SURVEY_STEP]
        sizes = [len(group) for group in groups]
        self.cells: Ints = np.array([group[0] for group in groups])
        self._members, self._firsts = np.concatenate(groups), np.cumsum([0, *sizes[:-1]])
        self.point_of: Ints = np.repeat(np.arange(len(groups)), sizes)[self._members.argsort()]
        sites = [area.cell_at(site.point) for site in area.stations + area.hospitals]
        self.point_at: Ints = np.append(self.point_of, self.point_of[sites])
        self._share = (weight / self._total(weight)[self.point_of]).astype(np.float32)
        away_m = at_m[area.station_places, None] - at_m[self.cells]
        self.to_calls_km = _mean_of_nearest(
            np.hypot(*away_m.T).T / 1000, self._total(weight), USUAL_FLEET / max(units, USUAL_FLEET)
        )

    def pooled(self, demand: Demand) -> Demand:
        """The same demand, with all of it in the middle cells."""
        cell, cells = self.cells[self.point_of], len(self.point_of)
        now, usual = (np.bincount(cell, r, cells) for r in (demand.rate_per_h, demand.usual_per_h))
        return replace(demand, rate_per_h=now + 1e-12, usual_per_h=usual + 1e-12)

    def _total(self, by_cell: Floats) -> Floats:
        return np.bincount(self.point_of, by_cell).astype(np.float64)

    def squared_s(self, tables: TravelTables) -> Floats32:
        """The square of the emergency drive's time at cruising speed, as `[origin, point]`."""
        parts_s = tables.from_origin_s[self._members]
        parts_s *= self._share[self._members, None]
        ramp_s, overhead_s = tables.curve
        moving_s = np.maximum(np.add.reduceat(parts_s, self._firsts).T - overhead_s, 0)
        short_s = moving_s**2 / (4 * max(ramp_s, 1e-9))
        cruise_s = np.where(moving_s < 2 * ramp_s, short_s, moving_s - ramp_s)
        return cruise_s**2


def _mean_of_nearest(away_km: Floats, weight: Floats, part: float) -> Floats:
    """For each row, the mean distance to the nearest `part` of the weight.

    >>> _mean_of_nearest(np.array([[9.0, 1, 4]]), np.array([2.0, 1, 1]), 0.5).tolist()
    [2.5]
    """
    running = (weight / weight.sum())[away_km.argsort(1, kind="stable")].cumsum(1)
    return (np.diff(np.minimum(running, part), prepend=0) * np.sort(away_km, 1)).sum(1) / part


def _split(at_m: Floats, weight: Floats, wanted: int) -> list[Ints]:
    """Up to `wanted` groups of rows, with neighbours together. Each begins with its middle row.

    >>> at_m = np.array([[0.0, 0], [1, 0], [2, 0], [19, 0]])
    >>> [group.tolist() for group in _split(at_m, np.array([1.0, 3, 1, 1]), 2)]
    [[1, 2, 0], [3]]
    """

    def measured(rows: Ints, path: str) -> tuple[float, int, str, Ints, Floats]:
        own = weight[rows]
        off_m = at_m[rows] - own @ at_m[rows] / own.sum()
        (xx, xy), (_, yy) = ((off_m.T * own) @ off_m).tolist()
        along_m = off_m @ np.array([np.cos(a := np.arctan2(2 * xy, xx - yy) / 2), np.sin(a)])
        order = (off_m**2).sum(1).argsort(kind="stable")
        divisible = along_m.min() < 0 <= along_m.max()
        return -(xx + yy) * divisible, int(rows[order[0]]), path, rows[order], along_m[order]

    heap = [measured(np.arange(len(at_m)), "")]
    while len(heap) < wanted and heap[0][0] < 0:
        _, _, path, rows, along_m = heapq.heappop(heap)
        for side, half in (("0", along_m < 0), ("1", along_m >= 0)):
            heapq.heappush(heap, measured(rows[half], path + side))
    return [rows for _, _, _, rows, _ in sorted(heap, key=lambda group: group[2])]
