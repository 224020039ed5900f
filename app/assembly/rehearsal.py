"""Builds the rehearsal of a world, from its history alone."""

from datetime import datetime

import numpy as np

from ...models.allocation.homes import BestHomes, ReturnHome
from ...models.allocation.rehearsal import Rehearsal
from ...models.dispatch.nearest import NearestUnit
from ...models.dispatch.posting import start_fleet
from ...models.events import Forecast, Tick
from ...models.fleet.names import unit_names
from ...models.policy import Policy
from ...models.types import Floats
from ..world import World
from .learning import build_learner
from .machines import build_desk
from .travel import build_travel

_PRIOR_CALLS_PER_HOUR = 10
_LATEST_CALLS = 50_000


def build_rehearsal(world: World) -> Rehearsal:
    policy = Policy("static", BestHomes(), ReturnHome(), NearestUnit())
    desk = build_desk(world, policy, build_travel(world), live=False)
    outputs = build_learner(world).handle(Tick(), world.start)
    desk.handle(next(item for item in outputs if isinstance(item, Forecast)), world.start)
    start_fleet(desk.room, dict.fromkeys(unit_names(_usual_fleet(world))))
    return Rehearsal(desk.room.situation()[0], _by_hour(world))


def _usual_fleet(world: World) -> int:
    """The units on duty as a typical shift begins. With no fleet stated, one for each station."""
    if not world.roster:
        return world.scenario.fleet.units or len(world.area.stations)
    start, end = (
        np.sort(times) for times in zip(*((s.start, s.end) for s in world.roster), strict=True)
    )
    on_duty = start.searchsorted(start, "right") - end.searchsorted(start, "right")
    return max(int(np.median(on_duty)), 1)


def _by_hour(world: World) -> Floats:
    times = world.history.time[-_LATEST_CALLS:].tolist()
    hours = np.array([datetime.fromtimestamp(time, world.area.zone).hour for time in times], int)
    calls = np.bincount(hours, minlength=24) + _PRIOR_CALLS_PER_HOUR
    return calls / calls.mean()
