"""The hierarchical planner at its paper's size, and its search beside enumeration."""

from collections.abc import Iterator
from itertools import product
from time import perf_counter, process_time

import numpy as np

from sirenflow.models.allocation.hierarchical import HierarchicalPlanner
from sirenflow.models.allocation.hierarchical.planner import stage
from sirenflow.models.allocation.hierarchical.search import costs_s, search
from sirenflow.models.allocation.method_settings import HierarchicalSettings
from sirenflow.models.policy.situation import Situation
from sirenflow.models.simulation.rollouts.sample_paths import sample_paths
from sirenflow.models.simulation.rollouts.state import rollout_tables
from tests.models.situations import make_area, make_situation

from .measure import Figure

PAPER = HierarchicalSettings(regions=5, futures=50, trees=50, iterations=1_000, horizon_s=5_400)
CASES = 20


def run() -> Iterator[Figure]:
    situations = [_generated_city(seed) for seed in range(CASES)]
    yield Figure(
        "Hierarchical plan: 26 units, 35 depots, 5 regions, 50 futures, 1,000 iterations",
        _timed(PAPER, situations),
        f"with our default settings: {_timed(HierarchicalSettings(), situations)}",
    )
    for iterations in (200, 1_000):
        yield _beside_enumeration(situations, iterations)


def _generated_city(seed: int) -> Situation:
    """As in the paper: a depot holds one unit, calls come four an hour and take 20 minutes."""
    random = np.random.default_rng(seed)
    area = make_area(random.uniform(0, 25, (35, 2)), capacity=1)
    return make_situation(area, range(26), 4.0, {1: 300, 9: 900}, service_s=1_200)


def _timed(settings: HierarchicalSettings, situations: list[Situation]) -> str:
    planner = HierarchicalPlanner(settings)
    planner.plan(situations[0])  # compiles
    wall, cpu = perf_counter(), process_time()
    for situation in situations:
        planner.plan(situation)
    wall_s, cpu_s = (perf_counter() - wall) / CASES, (process_time() - cpu) / CASES
    return f"{wall_s:.3f} s, {cpu_s:.3f} CPU-seconds"


def _beside_enumeration(situations: list[Situation], iterations: int) -> Figure:
    found, searching_s, enumerating_s = 0, 0.0, 0.0
    for seed, situation in enumerate(situations):
        room = np.zeros(35, np.int64)
        room[[0, 1, 2, 3, 30, 31]] = 4
        scene, rate_per_h = stage(situation, situation.units.station, room, PAPER.move_cost_s)
        tables, demand, service_s = rollout_tables(situation), situation.demand, situation.service_s
        futures = sample_paths(demand, service_s, situation.now, 5_400, 50, seed, rate_per_h)
        start = process_time()
        choice = search(tables, scene, futures, 1, iterations)
        found_s = costs_s(tables, scene, futures, choice).mean()
        searching_s, start = searching_s + process_time() - start, process_time()
        every = map(np.array, product(range(6), repeat=4))
        found += found_s <= min(costs_s(tables, scene, futures, c).mean() for c in every) + 1e-9
        enumerating_s += process_time() - start
    return Figure(
        f"Search of a region: 4 units, 6 depots, {iterations:,} iterations",
        f"the best allocation in {found} of {CASES} cases, {1000 * searching_s / CASES:.1f} ms",
        f"enumerating all 1,296: {1000 * enumerating_s / CASES:.0f} ms",
    )
