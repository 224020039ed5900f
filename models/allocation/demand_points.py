"""A few hundred cells that stand for all, so that the outlook need not visit every one."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..core.area import Area
from ..core.types import Floats, Floats32, Ints
from ..policy.situation import Demand
from ..travel.protocol import TravelTables

_THIS_HOUR = 0.7
"""The weight of this hour's pattern of demand beside the week's: a unit stays for hours."""


class DemandPoints:
    """They are denser where calls have been. Each cell's demand goes to the nearest."""

    def __init__(self, area: Area, past_calls: Floats) -> None:
        wanted = min(max(256, 8 * len(area.stations)), 1_280)
        # Even steps through the running total pick each cell in proportion to its weight.
        running = np.sqrt(past_calls + 1e-3 * past_calls.mean() + 1e-9).cumsum()
        steps = (np.arange(wanted) + 0.5) * running[-1] / wanted
        self.cells: Ints = np.unique(running.searchsorted(steps))
        east_m, north_m = area.grid.to_metres(area.place_lat, area.place_lon)
        at = (east_m + 1j * north_m)[: area.cells]
        self._point_of = np.array([np.abs(at[self.cells] - cell).argmin() for cell in at])
        self.reach_s = lru_cache(4)(self._reach_s)
        self.weight = lru_cache(2)(self._weight)

    def pooled(self, demand: Demand) -> Demand:
        """The same demand, with all of it in these cells."""
        cell, cells = self.cells[self._point_of], len(self._point_of)
        now, usual = (np.bincount(cell, r, cells) for r in (demand.rate_per_h, demand.usual_per_h))
        return replace(demand, rate_per_h=now + 1e-12, usual_per_h=usual + 1e-12)

    def _reach_s(self, tables: TravelTables) -> Floats32:
        """The emergency drive as `[place, point]`."""
        return np.ascontiguousarray(tables.respond_s[self.cells].T)

    def _weight(self, demand: Demand) -> Floats32:
        now, usual = demand.rate_per_h, demand.usual_per_h
        share = _THIS_HOUR * now / now.sum() + (1 - _THIS_HOUR) * usual / usual.sum()
        return np.bincount(self._point_of, share, len(self.cells)).astype(np.float32)
