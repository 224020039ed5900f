"""A world's map for the board, and the travel times behind its coverage gaps."""

from ...models.records.inputs import SiteRow
from ..assembly.travel import build_travel
from ..world import World
from .coverage import Reach, by_tables
from .frames import Chart, Road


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
        _roads(world),
        "by road, without traffic" if scenario.travel.model == "roads" else "in a straight line",
    )


def reach_in(world: World) -> Reach:
    return by_tables(world.area, build_travel(world).tables(), world.scenario.travel.turnout_s)


def _roads(world: World) -> list[Road]:
    return []
