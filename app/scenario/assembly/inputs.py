"""Reads the files that a scenario names into a `LoadedScenario`."""

import math
import time
from collections.abc import Sequence
from zoneinfo import ZoneInfo

import numpy as np

from ....connectors.calls.archive import CallFile, read_calls
from ....connectors.sites.stations import read_sites
from ....models.core.archive import CallArchive
from ....models.core.area import Area, Site
from ....models.core.errors import InputError
from ....models.core.geo import distance_m
from ....models.core.limits import MAX_STATIONS
from ....models.core.types import DAY_S
from ..loaded import LoadedScenario
from ..settings.scenario import Scenario
from .fleet import load_fleet
from .period import record_warnings, replay_period

STRAY_SITE_M = 300_000


def load_inputs(scenario: Scenario, *, live: bool = False) -> LoadedScenario:
    """Live, every call is history and none is needed."""
    zone = ZoneInfo(scenario.area.timezone)
    stations, hospitals, warnings = load_sites(scenario)
    if scenario.incidents.path is None and not live:
        raise InputError("incidents.path is missing. Name the file of calls to replay.")
    file = load_calls(scenario, stations)
    warnings += file.warnings
    if live:
        start = end = _after_the_last_call(file.calls, warnings)
    elif not len(file.calls):
        remedy = (
            "Set incidents.keep_cancelled." if file.import_report.cancelled else "Check the export."
        )
        raise InputError(f"{scenario.incidents.path}: it holds no call to replay. {remedy}")
    else:
        start, end = replay_period(scenario.replay, file.calls, zone, warnings)
    history, calls = file.calls.between(-math.inf, start), file.calls.between(start, end)
    warnings += record_warnings(file.calls.between(-math.inf, end), start, end, scenario)
    area = _area(scenario, stations, hospitals, history)
    roster = load_fleet(
        scenario, area, (start, end), calls, file.import_report.date_order, live, warnings
    )
    return LoadedScenario(
        scenario,
        area,
        start,
        end,
        history,
        calls,
        roster,
        file.rejects,
        tuple(warnings),
        file.import_report,
        file.units.between(-math.inf, start),
        file.units.between(start, end),
    )


def load_sites(scenario: Scenario) -> tuple[tuple[Site, ...], tuple[Site, ...], list[str]]:
    """The stations, the hospitals, and warnings."""
    area, crs = scenario.area, scenario.incidents.crs
    stations = read_sites(area.stations, "station", area.timezone, crs)
    warnings = [*stations.warnings, *_strays(stations.sites, stations.sites, str(area.stations))]
    if area.hospitals is None:
        return stations.sites, (), warnings
    hospitals = read_sites(area.hospitals, "hospital", area.timezone, crs)
    strays = _strays(hospitals.sites, stations.sites, str(area.hospitals))
    if len(strays) == len(hospitals.sites):
        raise InputError(f"{strays[0]} No hospital is nearer.")
    return stations.sites, hospitals.sites, [*warnings, *hospitals.warnings, *strays[:5]]


def load_calls(scenario: Scenario, stations: Sequence[Site]) -> CallFile:
    incidents = scenario.incidents
    if incidents.path is None:
        return CallFile(CallArchive.empty())
    zone = ZoneInfo(incidents.timezone or scenario.area.timezone)
    return read_calls(incidents.path, incidents, zone, stations, scenario.dispatch.default_priority)


def _after_the_last_call(calls: CallArchive, warnings: list[str]) -> float:
    """One mistyped year must not put the whole service in the future."""
    past = calls.between(-math.inf, time.time() + DAY_S)
    if len(past) < len(calls):
        warnings.append(f"Calls dated in the future, and left out: {len(calls) - len(past):,}.")
    return float(past.time[-1]) + 1 if len(past) else time.time()


def _strays(sites: Sequence[Site], stations: Sequence[Site], source: str) -> list[str]:
    """A warning for each site that is far from every station but itself."""
    lat, lon = np.array([station.point for station in stations]).T
    rank = int(sites is stations and len(stations) > 1)
    apart_m = (np.partition(distance_m(*site.point, lat, lon), rank)[rank] for site in sites)
    return [
        f"{source}: {site.id!r} is {metres / 1000:,.0f} km from the nearest station. "
        "Check its latitude and longitude."
        for site, metres in zip(sites, apart_m, strict=True)
        if metres > STRAY_SITE_M
    ]


def _area(
    scenario: Scenario, stations: Sequence[Site], hospitals: Sequence[Site], history: CallArchive
) -> Area:
    def area_with(sites: Sequence[Site]) -> Area:
        own = scenario.area
        return Area(own.id, own.timezone, sites, hospitals, history.lat, history.lon, own.cell_m)

    area = area_with(stations)
    if scenario.allocation.sites == "stations":
        return area
    keys = np.unique(area.grid.keys(history.lat, history.lon))
    if len(stations) + len(keys) > MAX_STATIONS:
        raise InputError(
            f'allocation.sites = "grid" gives {len(stations) + len(keys):,} sites, over the limit '
            f"of {MAX_STATIONS:,}. Use a larger area.cell_m."
        )
    cells = area.cells_of(keys)
    points = zip(area.place_lat[cells].tolist(), area.place_lon[cells].tolist(), strict=True)
    ids = (f"grid-{area.grid.cell_id(key)}" for key in keys.tolist())
    grid = [Site(id, *point) for id, point in zip(ids, points, strict=True)]
    return area_with([*stations, *(site for site in grid if site.id not in area.station_index)])
