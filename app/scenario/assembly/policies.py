"""The policies, by name. Each imports its own methods, as numba takes long to load."""

import dataclasses
from collections.abc import Callable
from difflib import get_close_matches

import numpy as np
from msgspec.structs import replace

from ....models.allocation.by_type import AllocatorByType, PlannerByType
from ....models.allocation.homes import BestHomes, ReturnHome
from ....models.core.errors import InputError
from ....models.core.types import HOUR_S
from ....models.dispatch.nearest import NearestInStraightLine, NearestUnit
from ....models.policy.protocols import Planner, Policy
from ..loaded import LoadedScenario
from . import published_policies
from .current import build_current
from .fleet import unit_types
from .fleet_mix import build_fleet_mix
from .objective import build_objective


def _static(loaded: LoadedScenario) -> Policy:
    return Policy("static", BestHomes(), ReturnHome(), NearestUnit(), moves_up=False)


def _practice(loaded: LoadedScenario) -> Policy:
    from ....models.allocation.pmedian import PMedianPlanner

    homes = PMedianPlanner(replace(loaded.scenario.allocation.pmedian, balance=0.0), usual=True)
    return Policy("practice", homes, ReturnHome(), NearestInStraightLine(), moves_up=False)


def _mcts(loaded: LoadedScenario) -> Policy:
    from ....models.dispatch.search import SearchedDispatch
    from ....models.dispatch.search_triage import SearchedTriage

    settings, objective = loaded.scenario.dispatch, build_objective(loaded)
    search, triage = (
        SearchedDispatch(settings, objective=objective),
        SearchedTriage(settings, objective),
    )
    return Policy("mcts", BestHomes(), ReturnHome(), search, moves_up=False, triage=triage)


def _full(loaded: LoadedScenario) -> Policy:
    from ....models.allocation.full import DemandPoints, FullAllocator, FullPlanner
    from ....models.allocation.hierarchical import HierarchicalPlanner
    from ....models.allocation.pmedian import PMedianPlanner
    from ....models.dispatch.search import SearchedDispatch
    from ....models.dispatch.search_triage import SearchedTriage

    area, history, settings = loaded.area, loaded.history, loaded.scenario.allocation
    past_cells = area.cells_of(area.grid.keys(history.lat, history.lon))
    past_calls = np.bincount(past_cells, minlength=area.cells).astype(float)
    points = DemandPoints(area, past_calls, _usual_ambulances(loaded))
    # Their proposals are polished afterwards, so a fraction of their own effort is enough.
    search = settings.hierarchical
    brief = replace(search, futures=-(-search.futures // 4), iterations=search.iterations // 4)
    proposers = PMedianPlanner(replace(settings.pmedian, restarts=0)), HierarchicalPlanner(brief)
    dispatch, objective = loaded.scenario.dispatch, build_objective(loaded)
    allocator = FullAllocator(settings, points, objective)
    return Policy(
        "full",
        BestHomes(),
        allocator,
        SearchedDispatch(dispatch, 0.05, objective, allocator.worth_s),  # gaps are soon refilled
        FullPlanner([_by_type(proposer, loaded) for proposer in proposers], points),
        plan_every_s=6 * HOUR_S,
        triage=SearchedTriage(dispatch, objective, redeploys=True),
    )


def _usual_ambulances(loaded: LoadedScenario) -> int:
    """With no fleet stated, one for each station."""
    stated = build_fleet_mix(loaded).usual_ambulances or len(unit_types(loaded.scenario.fleet))
    named = len({shift.unit_id for shift in loaded.roster})
    return round(stated) or named or len(loaded.area.stations)


_BUILDERS: dict[str, Callable[[LoadedScenario], Policy]] = {
    "full": _full,
    "static": _static,
    "current": build_current,
    "practice": _practice,
    "mcts": _mcts,
    **published_policies.BUILDERS,
}
POLICY_NAMES = tuple(_BUILDERS)


def check_policy_name(name: str) -> None:
    if name not in _BUILDERS:
        close = get_close_matches(name.lower(), POLICY_NAMES, 1)
        hint = f"Did you mean {close[0]}? " if close else ""
        raise InputError(f"unknown policy {name!r}. {hint}Choose from: {', '.join(POLICY_NAMES)}.")


def build_policy(name: str, loaded: LoadedScenario) -> Policy:
    check_policy_name(name)
    policy = _BUILDERS[name](loaded)
    if name == "current":  # the agency's practice is what it is, whatever it costs
        return policy
    if not isinstance(policy.allocator, ReturnHome):
        policy = dataclasses.replace(policy, limits=loaded.scenario.allocation.limits())
    if name == "full" or not loaded.scenario.fleet.types:
        return policy
    return dataclasses.replace(
        policy,
        homes=_by_type(policy.homes, loaded),
        allocator=AllocatorByType(policy.allocator),
        planner=policy.planner and _by_type(policy.planner, loaded),
    )


def _by_type(planner: Planner, loaded: LoadedScenario) -> Planner:
    knows_types = isinstance(planner, BestHomes)
    return PlannerByType(planner) if loaded.scenario.fleet.types and not knows_types else planner
