"""The policies that are each one published method, or a baseline. All send the nearest unit."""

from collections.abc import Callable
from pathlib import Path

from ...connectors.score_model import DEFAULT_PATH, read_score_model
from ...models.allocation.compliance import ComplianceTable
from ...models.allocation.coverage import (
    Dmexclp,
    MexclpHomes,
    best_dmexclp_radius_s,
    best_mexclp_radius_s,
)
from ...models.allocation.follow_plan import FollowPlan
from ...models.allocation.hierarchical import HierarchicalPlanner
from ...models.allocation.homes import BestHomes, ReturnHome
from ...models.allocation.pmedian import PMedianPlanner
from ...models.allocation.score_network.network import ScoreNetwork
from ...models.allocation.simple_rules import LeastStaffedStation, NearestStation, RandomStation
from ...models.dispatch.nearest import NearestUnit
from ...models.policy import Allocator, Planner, Policy
from ..settings.scenario import Scenario
from ..world import World
from .rehearsal import build_rehearsal


def score_model_path(scenario: Scenario) -> Path:
    return scenario.allocation.score_network.model or DEFAULT_PATH


def _redeploying(name: str, allocator: Allocator) -> Policy:
    return Policy(name, BestHomes(), allocator, NearestUnit(), moves_up=False)


def _planned(name: str, planner: Planner, world: World) -> Policy:
    follow = FollowPlan(world.scenario.allocation.longest_move_s)
    return Policy(name, planner, follow, NearestUnit(), planner)


def _pmedian(world: World) -> Policy:
    return _planned("pmedian", PMedianPlanner(world.scenario.allocation.pmedian), world)


def _hierarchical(world: World) -> Policy:
    planner = HierarchicalPlanner(world.scenario.allocation.hierarchical)
    return _planned("hierarchical", planner, world)


def _score_network(world: World) -> Policy:
    weights = read_score_model(score_model_path(world.scenario), world.area)
    return _redeploying("score-network", ScoreNetwork(weights))


def _dmexclp(world: World) -> Policy:
    radius_s = world.scenario.allocation.coverage.radius_s
    return _redeploying(
        "dmexclp", Dmexclp(radius_s or best_dmexclp_radius_s(build_rehearsal(world)))
    )


def _mexclp(world: World) -> Policy:
    radius_s = world.scenario.allocation.coverage.radius_s
    homes = MexclpHomes(radius_s or best_mexclp_radius_s(build_rehearsal(world)))
    return Policy("mexclp", homes, ReturnHome(), NearestUnit(), moves_up=False)


def _compliance(world: World) -> Policy:
    longest_move_s = world.scenario.allocation.longest_move_s
    table = ComplianceTable.drawn_up(build_rehearsal(world).situation, longest_move_s)
    return Policy("compliance", BestHomes(), table, NearestUnit())


BUILDERS: dict[str, Callable[[World], Policy]] = {
    "dmexclp": _dmexclp,
    "compliance": _compliance,
    "pmedian": _pmedian,
    "hierarchical": _hierarchical,
    "score-network": _score_network,
    "mexclp": _mexclp,
    "random": lambda _: _redeploying("random", RandomStation()),
    "nearest-station": lambda _: _redeploying("nearest-station", NearestStation()),
    "least-staffed": lambda _: _redeploying("least-staffed", LeastStaffedStation()),
}
