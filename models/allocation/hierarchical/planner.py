"""Hierarchical allocation as a planner.

Pettet, Mukhopadhyay, Kochenderfer and Dubey, "Hierarchical Planning for Resource Allocation in
Emergency Response Systems" (ICCPS 2021). See `regions`, `sharing` and `search` for its three steps.

Departures here: the search starts from the stations with the least expected response within the
regions' shares, so that a small budget is still sound. A region is simulated along with the units
around it, since the nearest unit goes whatever the border. What the search finds is kept only if it
also wins on fresh futures, by more than its standard error.

>>> from sirenflow.models.policy.example import two_towns
>>> sorted(HierarchicalPlanner(HierarchicalSettings()).plan(two_towns(0, 0)).tolist())
[0, 2]
"""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...core.seeds import derive_seed
from ...core.types import Floats, Ints
from ...policy.situation import Situation
from ...simulation.rollouts.sample_paths import SamplePaths, sample_paths
from ...simulation.rollouts.state import RolloutTables, fleet_of, rollout_tables
from ..expected_response import ExpectedResponse
from ..homes import best_addition
from ..matching import match_units, roomy_capacity
from ..method_settings import HierarchicalSettings
from .regions import Regions, find_regions
from .search import Scene, costs_s, search
from .sharing import share_units

_UNITS_PER_REGION = 5
_NEIGHBOURS = 12
_OPTIONS = 8
_FRESH_FUTURES = 512
_ROLLOUTS_WORTH_THREADS = 40_000


class HierarchicalPlanner:
    """A planner that shares the fleet among regions, and searches within each."""

    method = "hierarchical"

    def __init__(self, settings: HierarchicalSettings) -> None:
        self._settings = settings

    def plan(self, situation: Situation) -> Ints:
        settings, capacity = self._settings, roomy_capacity(situation)
        wanted = settings.regions or max(round(len(situation.units) / _UNITS_PER_REGION), 1)
        regions = find_regions(situation, wanted)
        shares = share_units(situation, regions, capacity)
        plan = match_units(situation, _starting_counts(situation, regions, shares, capacity))
        if not settings.iterations:
            return plan
        large = settings.futures * settings.iterations >= _ROLLOUTS_WORTH_THREADS
        with ThreadPoolExecutor(min(settings.trees, os.cpu_count() or 1)) as pool:
            tables = rollout_tables(situation)
            for region in np.flatnonzero(shares):
                inside = regions.of_station == region
                room = np.where(inside, capacity, 0)
                plan = self._improve(situation, tables, plan, room, pool if large else None)
        return plan

    def _improve(
        self,
        situation: Situation,
        tables: RolloutTables,
        plan: Ints,
        room: Ints,
        pool: ThreadPoolExecutor | None,
    ) -> Ints:
        """Searches the region whose stations have `room`."""
        settings, own = self._settings, np.flatnonzero(room[plan])
        scene, rate_per_h = stage(situation, plan, room, settings.move_cost_s)

        def sample(count: int) -> SamplePaths:
            seed = derive_seed(situation.seed, "hierarchical", situation.now, own[0], count)
            return sample_paths(
                situation.demand,
                situation.service_s,
                situation.now,
                settings.horizon_s,
                count,
                seed,
                rate_per_h,
            )

        futures, each = sample(settings.futures), pool.map if pool else map
        choice = search(tables, scene, futures, settings.trees, settings.iterations, each)
        if choice.any():
            fresh = sample(settings.futures + _FRESH_FUTURES)
            gain_s = costs_s(tables, scene, fresh, 0 * choice) - costs_s(
                tables, scene, fresh, choice
            )
            if gain_s.mean() > gain_s.std() / np.sqrt(len(gain_s)):
                plan = plan.copy()
                plan[own] = scene.options[np.arange(len(own)), choice]
        return plan


def stage(situation: Situation, plan: Ints, room: Ints, move_cost_s: float) -> tuple[Scene, Floats]:
    """The scene for the region whose stations have `room`, and the demand that its units answer."""
    units, inside = situation.units, np.flatnonzero(room)
    between_s = situation.tables.relocate_s[inside[None, :], situation.area.cells + plan[:, None]]
    own, others = np.flatnonzero(room[plan]), np.flatnonzero(room[plan] == 0)
    neighbours = others[between_s[others].min(1).argsort(kind="stable")[:_NEIGHBOURS]]
    simulated = np.append(own, neighbours)

    # A unit may take its planned station, its present one, or those nearest to the planned one.
    rank = np.where(inside == units.station[own, None], -1.0, between_s[own])
    rank[inside == plan[own, None]] = -2.0
    options = inside[rank.argsort(axis=1, kind="stable")[:, :_OPTIONS]]
    moved = units.free[own, None] & (options != units.station[own, None])
    scene = Scene(
        fleet_of(situation)._replace(station=plan).take(simulated),
        np.ascontiguousarray(options),
        np.ascontiguousarray(moved * float(move_cost_s)),
        room,
    )
    if len(simulated) == len(units):
        return scene, situation.demand.rate_per_h
    # A station that also holds units which are not simulated gives only a share of its demand.
    staffed, held = np.unique(plan, return_counts=True)
    share = np.bincount(plan[simulated], minlength=len(room))[staffed] / held
    first_due = situation.station_to_cell_s[:, staffed].argmin(1)
    return scene, situation.demand.rate_per_h * share[first_due]


def _starting_counts(situation: Situation, regions: Regions, shares: Ints, capacity: Ints) -> Ints:
    """Adds units greedily within the shares, then lets each move once within its region."""
    rate_per_h = situation.demand.rate_per_h
    busy = situation.utilisation(rate_per_h)
    measure = ExpectedResponse(situation.station_to_cell_s, rate_per_h, busy)
    count = np.zeros(len(capacity), np.int64)

    def add() -> None:
        short = np.bincount(regions.of_station, count) < shares
        count[best_addition(measure, count, (capacity - count) * short[regions.of_station])[0]] += 1

    for _ in range(len(situation.units)):
        add()
    for leaving in np.flatnonzero(count):
        count[leaving] -= 1
        add()
    return count
