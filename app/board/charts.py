"""A scenario's map for the board, and the travel times behind its coverage gaps."""

from ...models.core.records.inputs import SiteRow
from ...models.dispatch.response_plans import plan_for
from ...models.travel.roads.drawing import map_lines
from ...models.travel.roads.lines import RoadClass
from ...models.travel.roads.network import RoadNetwork
from ..scenario.assembly.travel import build_travel, on_roads, road_network
from ..scenario.loaded import LoadedScenario
from .coverage import Reach, by_tables
from .frames import Chart, Road

MAX_ROAD_POINTS = 80_000


def chart_of(loaded: LoadedScenario) -> Chart:
    area, scenario = loaded.area, loaded.scenario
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
        transports={name: kind.transports for name, kind in scenario.fleet.types.items()},
        urgent_types=plan_for(scenario.dispatch.response_plans, 1, None).send[0],
        end_of_shift_s=scenario.fleet.end_of_shift_s,
        shadow=scenario.live.shadow and scenario.live.status_feed,
    )


def reach_in(loaded: LoadedScenario) -> Reach:
    scenario, tables = loaded.scenario, build_travel(loaded).tables()
    return by_tables(loaded.area, tables, scenario.fleet, scenario.travel.turnout_s)


def _roads(network: RoadNetwork) -> list[Road]:
    return [
        Road(line.road_class <= RoadClass.SECONDARY, line.lat, line.lon)
        for line in map_lines(network, MAX_ROAD_POINTS)
    ]
