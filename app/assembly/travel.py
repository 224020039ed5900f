"""Builds a world's travel model, its traffic machines and its road network.

Whatever only roads need is imported late, so that straight-line travel loads none of it.
"""

from concurrent.futures import Executor
from typing import TYPE_CHECKING

from ...models.errors import InputError
from ...models.machine import Machine
from ...models.roads.network import RoadNetwork
from ...models.travel.protocol import TravelModel
from ...models.travel.straight import StraightTravel
from ..console import warn
from ..settings.scenario import Scenario
from ..world import World
from .roads import load_network

if TYPE_CHECKING:
    from ...models.traffic.area_traffic import TrafficParts


def on_roads(scenario: Scenario) -> bool:
    """Whether units drive on roads, and not in straight lines."""
    model = scenario.travel.model
    return model == "roads" or (model is None and scenario.area.roads is not None)


def road_network(scenario: Scenario) -> RoadNetwork | None:
    """The network at `area.roads`, whatever the travel model."""
    return None if scenario.area.roads is None else load_network(scenario.area.roads, scenario)


def build_travel(world: World, executor: Executor | None = None) -> TravelModel:
    """With an executor, later tables are made in the background."""
    settings = world.scenario.travel
    if not on_roads(world.scenario):
        return StraightTravel(world.area, settings.speed_kmh, settings.ordinary_speed_kmh)
    from .road_travel import build_road_travel

    return build_road_travel(world, _driven_network(world.scenario), executor)


def build_traffic(world: World) -> Machine | None:
    """All of an area's traffic as one machine, for a replay. None if there is none to use."""
    if world.scenario.traffic.path is None:
        return None
    if parts := traffic_parts(world):
        return parts.whole()
    warn_of_unused_traffic()
    return None


def traffic_parts(world: World) -> "TrafficParts | None":
    """What a live service spreads over its workers. None if units do not drive on roads."""
    if not on_roads(world.scenario):
        return None
    from .road_travel import build_traffic_parts

    return build_traffic_parts(world, _driven_network(world.scenario))


def warn_of_unused_traffic() -> None:
    warn(
        "traffic is ignored, because units travel in straight lines. To use it, set area.roads and "
        'travel.model = "roads".'
    )


def _driven_network(scenario: Scenario) -> RoadNetwork:
    if network := road_network(scenario):
        return network
    raise InputError(
        'travel.model = "roads" needs a road file. Set area.roads to OpenStreetMap (.pbf, .osm), '
        "GeoJSON or a zipped shapefile."
    )
