"""A world's map for the board, and the travel times behind its coverage gaps."""

from ...models.records.inputs import SiteRow
from ...models.roads.drawing import map_lines
from ...models.roads.lines import RoadClass
from ...models.roads.network import RoadNetwork
from ..assembly.travel import build_travel, on_roads, road_network
from ..world import World
from .coverage import Reach, by_tables
from .frames import Chart, Road

MAX_ROAD_POINTS = 80_000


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
        simulated_units=not scenario.live.status_feed,
    )


def reach_in(world: World) -> Reach:
    return by_tables(world.area, build_travel(world).tables(), world.scenario.travel.turnout_s)


def _roads(network: RoadNetwork) -> list[Road]:
    return [
        Road(line.road_class <= RoadClass.SECONDARY, line.lat, line.lon)
        for line in map_lines(network, MAX_ROAD_POINTS)
    ]
