"""Builds a world's travel model, its traffic machine and its road network."""

from concurrent.futures import Executor

from ...models.machine import Machine
from ...models.roads.network import RoadNetwork
from ...models.travel.protocol import TravelModel
from ...models.travel.straight import StraightTravel
from ..settings.scenario import Scenario
from ..world import World
from .roads import load_network


def on_roads(scenario: Scenario) -> bool:
    """Whether units drive on roads, and not in straight lines."""
    model = scenario.travel.model
    return model == "roads" or (model is None and scenario.area.roads is not None)


def road_network(scenario: Scenario) -> RoadNetwork | None:
    """The network at `area.roads`, whatever the travel model."""
    return None if scenario.area.roads is None else load_network(scenario.area.roads, scenario)


def build_travel(world: World, executor: Executor | None = None) -> TravelModel:
    settings = world.scenario.travel
    if not on_roads(world.scenario):
        return StraightTravel(world.area, settings.speed_kmh, settings.ordinary_speed_kmh)
    raise NotImplementedError


def build_traffic(world: World) -> Machine | None:
    if not on_roads(world.scenario):
        return None
    raise NotImplementedError
