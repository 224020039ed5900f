"""The plans of `full`: where the whole fleet should stand over the next hours.

A plan is the last one, improved by single moves under the coming demand and the present travel
times. That costs little. Only if a fifth of the fleet's posts change, or there is no last plan,
are the p-median and hierarchical planners asked too.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.types import Ints
from ...policy.protocols import Planner
from ...policy.situation import NO_STATION, Situation
from ..homes import best_by_type
from ..layers import LayeredResponse
from ..matching import match_units
from .demand_points import DemandPoints

_SMALL_CHANGE = 0.2


class FullPlanner:
    """A planner that takes proposals, improves each, and keeps the least expected response."""

    method = "full"

    def __init__(self, proposers: Sequence[Planner], points: DemandPoints) -> None:
        self._proposers = proposers
        self._points = points

    def plan(self, situation: Situation) -> Ints:
        situation = replace(situation, demand=self._points.pooled(situation.demand))
        units, demand = situation.units, situation.demand
        # This hour's pattern, at the level of the hours ahead, is averaged with the usual one.
        coming = (demand.rate_per_h * demand.hours_ahead.mean() + demand.usual_per_h) / 2
        measure = LayeredResponse(situation, coming)
        last = np.where(units.planned != NO_STATION, units.planned, units.home)
        size = len(situation.area.stations)
        known = (
            last.min() != NO_STATION
            and (np.bincount(last, minlength=size) <= situation.capacity).all()
        )
        counts = [best_by_type(situation, measure, last if known else None)]
        if not known or _moved(counts[0], last) > _SMALL_CHANGE * len(units):
            for proposer in self._proposers:
                counts.append(best_by_type(situation, measure, proposer.plan(situation)))
        return match_units(situation, min(counts, key=measure.seconds))


def _moved(counts: Ints, last: Ints) -> int:
    return int(np.abs(counts.sum(0) - np.bincount(last, minlength=counts.shape[1])).sum()) // 2
