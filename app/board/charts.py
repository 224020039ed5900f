"""A world's map for the board, and the travel times behind its coverage gaps."""

import numpy as np

from ...models.records.inputs import SiteRow
from ...models.roads.lines import RoadClass
from ...models.roads.network import RoadNetwork
from ..assembly.travel import build_travel, on_roads, road_network
from ..world import World
from .coverage import Reach, by_tables
from .frames import Chart, Road

MAX_ROAD_POINTS = 200_000


def chart_of(world: World) -> Chart:
    area, scenario = world.area, world.scenario
    lat, lon = area.grid.centres(area.cell_keys)
    return Chart(
        area.id,
        scenario.area.generated,
        scenario.area.timezone,
        scenario.dispatch.target_s,
        [
            SiteRow(site.id, kind, site.name or site.id, site.lat, site.lon, site.capacity)
            for kind, sites in (("station", area.stations), ("hospital", area.hospitals))
            for site in sites
        ],
        area.grid.cell_m,
        lat.round(6).tolist(),
        lon.round(6).tolist(),
        _roads(network) if (network := road_network(scenario)) else [],
        "by road, without traffic" if on_roads(scenario) else "in a straight line",
    )


def reach_in(world: World) -> Reach:
    return by_tables(world.area, build_travel(world).tables(), world.scenario.travel.turnout_s)


def _roads(network: RoadNetwork) -> list[Road]:
    """As many as a page draws with ease, the greater classes first."""
    order = network.road_class.argsort(kind="stable")
    drawn = order[np.diff(network.first_point)[order].cumsum() <= MAX_ROAD_POINTS]
    major = (network.road_class <= RoadClass.SECONDARY).tolist()
    return [
        Road(major[segment], *(axis.round(5).tolist() for axis in network.polyline(segment)))
        for segment in drawn.tolist()
    ]
