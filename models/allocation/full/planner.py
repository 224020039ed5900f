"""The plans of `full`: where the whole fleet should stand over the next hours.

A plan is the last one, improved by single moves under the coming demand and the present travel
times. That costs little. The p-median and hierarchical planners are asked too only if there is no
last plan, or if demand or travel has changed a fifth of the same fleet's posts.

The look-ahead already follows the hour's demand and the traffic, so plans add little to it:
`python -m benchmarks policies_plans` measures that.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.seeds import generator
from ...core.types import Ints
from ...policy.protocols import Planner
from ...policy.situation import NO_STATION, Situation
from ..homes import best_by_type
from ..layers import LayeredResponse
from .demand_points import DemandPoints

_SMALL_CHANGE = 0.2
MOST_REPLANNED = 24
"""In a larger fleet a plan reviews only this many posts, which keeps its cost for a call level."""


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
        known = last.min() != NO_STATION
        held = np.bincount(last[last != NO_STATION], minlength=len(situation.area.stations))
        if known and (held <= situation.capacity).all():
            counts = [best_by_type(_partly_tied(situation, last), measure, last)]
        else:
            counts = [best_by_type(situation, measure)]
        moved = np.abs(counts[0].sum(0) - held).sum() / 2
        same_fleet = units.planned.min() != NO_STATION
        if not known or (same_fleet and moved > _SMALL_CHANGE * len(units)):
            for proposer in self._proposers:
                counts.append(best_by_type(situation, measure, proposer.plan(situation)))
        return _handed_out(situation, min(counts, key=measure.seconds), last)


def _partly_tied(situation: Situation, last: Ints) -> Situation:
    """All but some units are tied to their last posts. Newcomers are the first to be left loose."""
    units = situation.units
    if len(units) <= MOST_REPLANNED:
        return situation
    draw = generator(situation.seed, "replanned", situation.now).random(len(units))
    tied = np.ones(len(units), np.bool_)
    tied[np.lexsort((draw, units.planned != NO_STATION, units.tied))[:MOST_REPLANNED]] = False
    home = np.where(units.tied, units.home, last)
    return replace(situation, units=replace(units, tied=tied | units.tied, home=home))


def _handed_out(situation: Situation, count: Ints, last: Ints) -> Ints:
    """Each unit keeps its last post if that is still one, or takes the nearest that is left."""
    units, left = situation.units, count.copy()
    plan, displaced = np.where(units.tied, units.home, last), []
    for unit in np.argsort(~units.tied, kind="stable").tolist():
        post = units.type[unit], plan[unit]
        if plan[unit] != NO_STATION and left[post]:
            left[post] -= 1
        else:
            displaced.append(unit)
    for unit in displaced:
        own = left[units.type[unit]]
        plan[unit] = np.where(
            own, situation.tables.relocate_s[:, units.place[unit]], np.inf
        ).argmin()
        own[plan[unit]] -= 1
    return plan
