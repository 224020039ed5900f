"""The policies, by name."""

from collections.abc import Callable
from difflib import get_close_matches

from ...models.allocation.homes import BestHomes, ReturnHome
from ...models.allocation.pmedian import PMedianPlanner
from ...models.dispatch.nearest import NearestInStraightLine, NearestUnit
from ...models.dispatch.search import SearchedDispatch
from ...models.errors import InputError
from ...models.policy import Policy
from ..world import World
from . import published_policies


def _static(world: World) -> Policy:
    return Policy("static", BestHomes(), ReturnHome(), NearestUnit(), moves_up=False)


def _practice(world: World) -> Policy:
    homes = PMedianPlanner(world.scenario.allocation.pmedian)
    return Policy("practice", homes, ReturnHome(), NearestInStraightLine(), moves_up=False)


def _mcts(world: World) -> Policy:
    search = SearchedDispatch(world.scenario.dispatch)
    return Policy("mcts", BestHomes(), ReturnHome(), search, moves_up=False)


def _full(world: World) -> Policy:
    return Policy("full", BestHomes(), ReturnHome(), SearchedDispatch(world.scenario.dispatch))


_BUILDERS: dict[str, Callable[[World], Policy]] = {
    "full": _full,
    "static": _static,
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


def build_policy(name: str, world: World) -> Policy:
    check_policy_name(name)
    return _BUILDERS[name](world)
