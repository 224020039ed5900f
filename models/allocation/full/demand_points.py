"""A few hundred cells that stand for all, so that the look-ahead need not visit every one."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...core.area import Area
from ...core.types import Floats, Floats32, Ints
from ...policy.situation import Demand
from ...travel.protocol import TravelTables

LANES = 32
"""The compiled loops are quickest on a multiple of this many points."""


class DemandPoints:
    """The chosen cells, denser where calls have been. Each cell's demand goes to the nearest."""

    def __init__(self, area: Area, past_calls: Floats, fewest: int = 256) -> None:
        wanted = min(max(fewest, 8 * len(area.stations)), 1_280)
        # Even steps through the running total pick each cell in proportion to its weight.
        running = np.sqrt(past_calls + 1e-3 * past_calls.mean() + 1e-9).cumsum()
        steps = (np.arange(wanted) + 0.5) * running[-1] / wanted
        picked = np.unique(running.searchsorted(steps))
        others = np.setdiff1d(np.arange(area.cells), picked)
        more = others[np.argsort(-past_calls[others], kind="stable")[: -len(picked) % LANES]]
        self.cells: Ints = np.union1d(picked, more)
        east_m, north_m = area.grid.to_metres(area.place_lat, area.place_lon)
        at = (east_m + 1j * north_m)[: area.cells]
        self._point_of = np.array([np.abs(at[self.cells] - cell).argmin() for cell in at])
        self.reach_s = lru_cache(4)(self._reach_s)

    def pooled(self, demand: Demand) -> Demand:
        """The same demand, with all of it in these cells."""
        cell, cells = self.cells[self._point_of], len(self._point_of)
        now, usual = (np.bincount(cell, r, cells) for r in (demand.rate_per_h, demand.usual_per_h))
        return replace(demand, rate_per_h=now + 1e-12, usual_per_h=usual + 1e-12)

    def shares(self, demand: Demand, this_hour: float) -> Floats:
        """Of all calls, as `[point, priority - 1]`: this hour's pattern, mixed with the week's."""
        now, usual = demand.rate_per_h, demand.usual_per_h
        share = this_hour * now / now.sum() + (1 - this_hour) * usual / usual.sum()
        columns = (share * column for column in demand.priority_share.T)
        pooled = [np.bincount(self._point_of, column, len(self.cells)) for column in columns]
        return np.stack(pooled, 1).astype(np.float64)

    def _reach_s(self, tables: TravelTables) -> Floats32:
        """The emergency drive as `[place, point]`."""
        return np.ascontiguousarray(tables.from_origin_s[self.cells].T)[tables.origin_of]
