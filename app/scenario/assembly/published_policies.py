"""The policies that are each one published method, or a baseline. All send the nearest unit.

Each imports its own method, as numba takes long to load.
"""

from collections.abc import Callable
from pathlib import Path

from ....models.allocation.follow_plan import FollowPlan
from ....models.allocation.homes import BestHomes, ReturnHome
from ....models.allocation.simple_rules import LeastStaffedStation, NearestStation, RandomStation
from ....models.dispatch.nearest import NearestUnit
from ....models.policy.protocols import Allocator, Planner, Policy
from ..loaded import LoadedScenario
from ..settings.scenario import Scenario


def score_model_path(scenario: Scenario) -> Path:
    from ....connectors.model_files.score_network import DEFAULT_PATH

    return scenario.allocation.score_network.model or DEFAULT_PATH


def _redeploying(name: str, allocator: Allocator) -> Policy:
    return Policy(name, BestHomes(), allocator, NearestUnit(), moves_up=False)


def _planned(name: str, planner: Planner, loaded: LoadedScenario) -> Policy:
    follow = FollowPlan(loaded.scenario.allocation.longest_move_s)
    return Policy(name, planner, follow, NearestUnit(), planner)


def _pmedian(loaded: LoadedScenario) -> Policy:
    from ....models.allocation.pmedian import PMedianPlanner

    return _planned("pmedian", PMedianPlanner(loaded.scenario.allocation.pmedian), loaded)


def _hierarchical(loaded: LoadedScenario) -> Policy:
    from ....models.allocation.hierarchical import HierarchicalPlanner

    planner = HierarchicalPlanner(loaded.scenario.allocation.hierarchical)
    return _planned("hierarchical", planner, loaded)


def _score_network(loaded: LoadedScenario) -> Policy:
    from ....connectors.model_files.score_network import read_score_model
    from ....models.allocation.score_network.network import ScoreNetwork

    weights = read_score_model(score_model_path(loaded.scenario), loaded.area)
    return _redeploying("score-network", ScoreNetwork(weights))


def _dmexclp(loaded: LoadedScenario) -> Policy:
    from ....models.allocation.coverage import Dmexclp, best_dmexclp_radius_s
    from .training_environment import build_training_environment

    radius_s = loaded.scenario.allocation.coverage.radius_s
    return _redeploying(
        "dmexclp", Dmexclp(radius_s or best_dmexclp_radius_s(build_training_environment(loaded)))
    )


def _mexclp(loaded: LoadedScenario) -> Policy:
    from ....models.allocation.coverage import MexclpHomes, best_mexclp_radius_s
    from .training_environment import build_training_environment

    radius_s = loaded.scenario.allocation.coverage.radius_s
    homes = MexclpHomes(radius_s or best_mexclp_radius_s(build_training_environment(loaded)))
    return Policy("mexclp", homes, ReturnHome(), NearestUnit(), moves_up=False)


def _compliance(loaded: LoadedScenario) -> Policy:
    from ....models.allocation.compliance import ComplianceTable
    from .training_environment import build_training_environment

    longest_move_s = loaded.scenario.allocation.longest_move_s
    table = ComplianceTable.drawn_up(build_training_environment(loaded).situation, longest_move_s)
    return Policy("compliance", BestHomes(), table, NearestUnit())


def _zhang(loaded: LoadedScenario) -> Policy:
    from ....models.allocation.zhang import Zhang
    from .training_environment import build_training_environment

    zhang = Zhang.drawn_up(build_training_environment(loaded).situation, loaded.scenario.allocation)
    return Policy("zhang", BestHomes(), zhang, NearestUnit())


def _ddsm(loaded: LoadedScenario) -> Policy:
    from ....models.allocation.ddsm import Ddsm, best_terms
    from .training_environment import build_training_environment

    settings = loaded.scenario.allocation
    terms = best_terms(build_training_environment(loaded), settings.ddsm)
    return Policy("ddsm", BestHomes(), Ddsm(terms, settings), NearestUnit())


BUILDERS: dict[str, Callable[[LoadedScenario], Policy]] = {
    "dmexclp": _dmexclp,
    "compliance": _compliance,
    "zhang": _zhang,
    "ddsm": _ddsm,
    "pmedian": _pmedian,
    "hierarchical": _hierarchical,
    "score-network": _score_network,
    "mexclp": _mexclp,
    "random": lambda _: _redeploying("random", RandomStation()),
    "nearest-station": lambda _: _redeploying("nearest-station", NearestStation()),
    "least-staffed": lambda _: _redeploying("least-staffed", LeastStaffedStation()),
}
