"""Builds a world's travel model, its traffic machine and its road network."""

from concurrent.futures import Executor

from ...models.machine import Machine
from ...models.travel.protocol import TravelModel
from ...models.travel.straight import StraightTravel
from ..world import World


def build_travel(world: World, executor: Executor | None = None) -> TravelModel:
    settings = world.scenario.travel
    if settings.model == "straight":
        return StraightTravel(world.area, settings.speed_kmh, settings.ordinary_speed_kmh)
    raise NotImplementedError


def build_traffic(world: World) -> Machine | None:
    if world.scenario.travel.model == "straight":
        return None
    raise NotImplementedError
