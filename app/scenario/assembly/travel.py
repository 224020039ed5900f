"""Builds a scenario's travel model, its traffic machines and its road network.

Whatever only roads need is imported late, so that straight-line travel loads none of it.
"""

from concurrent.futures import Executor
from typing import TYPE_CHECKING

from ....models.core.errors import InputError
from ....models.core.machine import Machine
from ....models.travel.protocol import TravelModel
from ....models.travel.roads.network import RoadNetwork
from ....models.travel.straight import StraightTravel
from ...terminal.console import warn
from ..loaded import LoadedScenario
from ..settings.scenario import Scenario
from .roads import load_network

if TYPE_CHECKING:
    from ....models.travel.traffic.area_traffic import TrafficParts


def on_roads(scenario: Scenario) -> bool:
    """Whether units drive on roads, and not in straight lines."""
    model = scenario.travel.model
    return model == "roads" or (model is None and scenario.area.roads is not None)


def road_network(scenario: Scenario) -> RoadNetwork | None:
    """The network at `area.roads`, whatever the travel model."""
    return None if scenario.area.roads is None else load_network(scenario.area.roads, scenario)


def build_travel(loaded: LoadedScenario, executor: Executor | None = None) -> TravelModel:
    """With an executor, later tables are made in the background."""
    settings = loaded.scenario.travel
    if not on_roads(loaded.scenario):
        speeds_kmh = settings.speed_kmh, settings.ordinary_speed_kmh
        return StraightTravel(loaded.area, *speeds_kmh, settings.style(loaded.area.zone))
    from .road_travel import build_road_travel

    return build_road_travel(loaded, _driven_network(loaded.scenario), executor)


def build_traffic(loaded: LoadedScenario) -> Machine | None:
    """All of an area's traffic as one machine, for a replay. None if there is none to use."""
    if loaded.scenario.traffic.path is None:
        return None
    if parts := traffic_parts(loaded):
        return parts.whole()
    warn_of_unused_traffic()
    return None


def traffic_parts(loaded: LoadedScenario) -> "TrafficParts | None":
    """What a live service spreads over its workers. None if units do not drive on roads."""
    if not on_roads(loaded.scenario):
        return None
    from .road_travel import build_traffic_parts

    return build_traffic_parts(loaded, _driven_network(loaded.scenario))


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
