"""The balanced p-median as a planner.

`problem` has the formula and its source.

>>> from sirenflow.models.policy.example import two_towns
>>> PMedianPlanner(PMedianSettings()).counts(two_towns(0, 0)).tolist()
[1, 0, 1]
"""

import numpy as np

from ...core.errors import InputError
from ...core.seeds import derive_seed
from ...core.types import Ints
from ...policy.situation import Situation
from ..expected_response import with_demand
from ..matching import match_units, roomy_capacity
from ..method_settings import PMedianSettings
from .problem import Problem
from .search import solve


class PMedianPlanner:
    """A planner for this hour's forecast, or with `usual` for the week's mean demand."""

    method = "p-median"

    def __init__(self, settings: PMedianSettings, usual: bool = False) -> None:
        self._settings = settings
        self._usual = usual

    def plan(self, situation: Situation) -> Ints:
        return match_units(situation, self.counts(situation))

    def counts(self, situation: Situation) -> Ints:
        """The units at each station."""
        demand, units = situation.demand, len(situation.units)
        capacity = roomy_capacity(situation)
        rate_per_h = demand.usual_per_h if self._usual else demand.rate_per_h
        drive_s, weight = with_demand(situation.station_to_cell_s, rate_per_h)
        fixed = self._fixed(situation, capacity)
        problem = Problem.of(drive_s, units, weight, self._settings.balance, fixed, capacity)
        return solve(problem, self._settings.restarts, derive_seed(situation.seed, "p-median"))

    def _fixed(self, situation: Situation, capacity: Ints) -> Ints:
        """With too few units for every fixed station, those listed first are kept."""
        fixed, index = np.zeros(len(capacity), np.int64), situation.area.station_index
        for station_id in self._settings.fixed:
            if station_id not in index:
                raise InputError(
                    f"allocation.pmedian.fixed: there is no station {station_id!r}. "
                    "Use the ids of the stations file."
                )
            at = index[station_id]
            fixed[at] += fixed[at] < capacity[at] and fixed.sum() < len(situation.units)
        return fixed
