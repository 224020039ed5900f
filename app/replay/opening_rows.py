"""The rows that a run folder holds before anything happens: the area, and the calls to date."""

from collections.abc import Iterator

import numpy as np

from ...models.core.archive import CallArchive
from ...models.core.area import Area
from ...models.core.geo import distance_m
from ...models.core.records import Record, Rows
from ...models.core.records.dispatch import IncidentRow
from ...models.core.records.inputs import AreaRow, CellRow, SiteRow, UnitTypeRow
from ..scenario.assembly.standards import standard_rows
from ..scenario.loaded import LoadedScenario


def opening_rows(
    loaded: LoadedScenario, policy_name: str, *more_calls: CallArchive
) -> Iterator[Record | Rows]:
    """The area, its sites, cells, standards and refused rows, its history and `more_calls`."""
    area, scenario = loaded.area, loaded.scenario
    target_s, generated = scenario.dispatch.target_s, scenario.area.generated
    rules = scenario.fleet.end_of_shift_s, scenario.live.shadow and scenario.live.status_feed
    yield AreaRow(scenario.area.timezone, policy_name, target_s, generated, *rules)
    for kind, sites in (("station", area.stations), ("hospital", area.hospitals)):
        yield from (SiteRow(s.id, kind, s.name or s.id, s.lat, s.lon, s.capacity) for s in sites)
    yield from (UnitTypeRow(name, kind.transports) for name, kind in scenario.fleet.types.items())
    yield from standard_rows(loaded)
    yield from loaded.rejects
    keys = area.cell_keys
    for calls in (loaded.history, *more_calls):
        if len(calls):
            keys = np.union1d(keys, area.grid.keys(calls.lat, calls.lon))
            yield _incident_rows(area, calls)
    named = [s for s in area.stations if not s.id.startswith("grid-")] or area.stations
    station_lat, station_lon = np.array([s.point for s in named]).T
    for key, lat, lon in zip(
        keys.tolist(), *map(np.ndarray.tolist, area.grid.centres(keys)), strict=True
    ):
        nearest = named[distance_m(lat, lon, station_lat, station_lon).argmin()]
        yield CellRow(
            area.grid.cell_id(key), lat, lon, area.grid.cell_m, nearest.name or nearest.id
        )


def _incident_rows(area: Area, calls: CallArchive) -> Rows:
    keys, cell = np.unique(area.grid.keys(calls.lat, calls.lon), return_inverse=True)
    cell_ids = np.array([area.grid.cell_id(key) for key in keys.tolist()], object)
    columns = {
        "incident_id": calls.id,
        "time": calls.time,
        "lat": calls.lat,
        "lon": calls.lon,
        "priority": calls.priority,
        "cell_id": cell_ids[cell],
        "recorded_response_s": calls.recorded_response_s,
        "type": np.where(calls.type == "", None, calls.type),  # pyright: ignore
        "zone": np.where(calls.zone == "", None, calls.zone),  # pyright: ignore
    }
    return Rows(IncidentRow.table, columns)
