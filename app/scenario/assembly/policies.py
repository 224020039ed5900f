"""The policies, by name."""

from collections.abc import Callable
from difflib import get_close_matches

import numpy as np
from msgspec.structs import replace

from ....models.allocation.demand_points import DemandPoints
from ....models.allocation.full import FullAllocator, FullPlanner
from ....models.allocation.hierarchical import HierarchicalPlanner
from ....models.allocation.homes import BestHomes, ReturnHome
from ....models.allocation.pmedian import PMedianPlanner
from ....models.core.errors import InputError
from ....models.core.types import HOUR_S
from ....models.dispatch.nearest import NearestInStraightLine, NearestUnit
from ....models.dispatch.search import SearchedDispatch
from ....models.policy.protocols import Policy
from ..loaded import LoadedScenario
from . import published_policies
from .current import build_current


def _static(loaded: LoadedScenario) -> Policy:
    return Policy("static", BestHomes(), ReturnHome(), NearestUnit(), moves_up=False)


def _practice(loaded: LoadedScenario) -> Policy:
    homes = PMedianPlanner(replace(loaded.scenario.allocation.pmedian, balance=0.0), usual=True)
    return Policy("practice", homes, ReturnHome(), NearestInStraightLine(), moves_up=False)


def _mcts(loaded: LoadedScenario) -> Policy:
    search = SearchedDispatch(loaded.scenario.dispatch)
    return Policy("mcts", BestHomes(), ReturnHome(), search, moves_up=False)


def _full(loaded: LoadedScenario) -> Policy:
    area, history, settings = loaded.area, loaded.history, loaded.scenario.allocation
    past_cells = area.cells_of(area.grid.keys(history.lat, history.lon))
    points = DemandPoints(area, np.bincount(past_cells, minlength=area.cells).astype(float))
    # Their proposals are polished afterwards, so a fraction of their own effort is enough.
    search = settings.hierarchical
    brief = replace(search, futures=-(-search.futures // 4), iterations=search.iterations // 4)
    proposers = PMedianPlanner(replace(settings.pmedian, restarts=0)), HierarchicalPlanner(brief)
    return Policy(
        "full",
        BestHomes(),
        FullAllocator(settings, points),
        SearchedDispatch(loaded.scenario.dispatch, discount_per_h=0.05),  # gaps are soon refilled
        FullPlanner(proposers, points),
        plan_every_s=6 * HOUR_S,
    )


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
    return _BUILDERS[name](loaded)
