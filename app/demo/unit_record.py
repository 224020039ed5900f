"""Makes a generated city's export, with a row for each unit sent, by simulating its own practice.

The scenario's roster, driving and policy `current` are the truth. The luck of each drive is the
record's own, so a replay of that scenario comes close to the record without repeating it.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...connectors.sites.roster import read_roster
from ...flows.replay import StagedCall, run_replay
from ...models.core.archive import CallArchive
from ...models.core.area import Area, Site
from ...models.core.events import Forecast, Stamped
from ...models.core.geo import distance_m
from ...models.core.records import Record, Rows
from ...models.core.records.dispatch import UnitResponse
from ...models.core.seeds import generator
from ...models.core.types import DAY_S, HOUR_S, Floats
from ...models.simulation.city.calls import calls_on
from ...models.simulation.city.layout import Layout
from ...models.simulation.city.roster import AMBULANCE
from ...models.simulation.city.work import CallWork, HospitalOption, work_on
from ...models.simulation.crews.stages import CallStages
from ..replay.replaying import archive_events
from ..scenario.assembly.current import build_current
from ..scenario.assembly.fleet import AFTER_THE_END_S
from ..scenario.assembly.inputs import load_sites
from ..scenario.assembly.machines import build_simulated_dispatch
from ..scenario.assembly.travel import build_traffic, build_travel
from ..scenario.loaded import LoadedScenario
from ..scenario.settings.scenario import Scenario
from .files import ZONE, call_id, degrees, instant, local_text, write_csv

HEADER = (
    "call_id,received,entered,lat,lon,priority,call_type,district,unit_id,unit_type,"
    "dispatched,en_route,on_scene,transporting,at_hospital,available,hospital"
)
_TO_HOSPITAL_M_PER_S = 12.0


class _Call(NamedTuple):
    time: int
    id: str
    lat: float
    lon: float
    priority: int
    district: str
    work: CallWork


def write_unit_record(
    scenario: Scenario, layout: Layout, days: Sequence[date], calls_per_h: float
) -> None:
    """Writes the file that `incidents.path` names. The scenario's other files must exist."""
    assert scenario.incidents.path is not None
    stations, hospitals, _ = load_sites(scenario)
    calls = sorted(call for day in days for call in _calls(layout, day, calls_per_h, hospitals))
    period = instant(days[0], 0), instant(days[-1] + timedelta(1), 0)
    loaded = _loaded(scenario, stations, hospitals, _archive(calls), *period)
    sent = _simulated(loaded, calls)
    rows = (_row(call, unit) for call in calls for unit in sent[call.id])
    write_csv(scenario.incidents.path, HEADER, rows)


def _calls(
    layout: Layout, day: date, calls_per_h: float, hospitals: Sequence[Site]
) -> Iterator[_Call]:
    calls, random = calls_on(layout, day, calls_per_h), generator(layout.seed, "work", day)
    districts = _districts(layout, calls.points)
    hospital_lat, hospital_lon = np.array([hospital.point for hospital in hospitals]).T
    for i, (lat, lon) in enumerate(degrees(calls.points)):
        drives_s = distance_m(lat, lon, hospital_lat, hospital_lon) / _TO_HOSPITAL_M_PER_S
        options = {
            hospital.id: HospitalOption(drive_s, hospital.handover_s or 0.0)
            for hospital, drive_s in zip(hospitals, drives_s.tolist(), strict=True)
        }
        priority, time = int(calls.priority[i]), instant(day, calls.clock_s[i])
        work = work_on(random, priority, options)
        yield _Call(time, call_id(day, i), lat, lon, priority, districts[i], work)


def _districts(layout: Layout, points: Floats) -> list[str]:
    """The name of the district whose centre is nearest."""
    names, centres, seen = [], [], Counter[str]()
    for district in layout.districts:
        if district.centre is not None:
            seen[district.kind.name] += 1
            names.append(f"{district.kind.name.capitalize()} {seen[district.kind.name]}")
            centres.append(district.centre)
    return [names[at] for at in np.linalg.norm(points[:, None] - centres, axis=2).argmin(1)]


def _archive(calls: Sequence[_Call]) -> CallArchive:
    unknown = np.full(len(calls), np.nan)
    return CallArchive(
        np.array([call.id for call in calls], np.object_),
        np.array([call.time for call in calls], np.float64),
        np.array([call.lat for call in calls]),
        np.array([call.lon for call in calls]),
        np.array([call.priority for call in calls], np.int64),
        *[unknown] * 4,
        type=np.array([call.work.call_type for call in calls], np.object_),
    )


def _loaded(
    scenario: Scenario,
    stations: Sequence[Site],
    hospitals: Sequence[Site],
    calls: CallArchive,
    start: float,
    end: float,
) -> LoadedScenario:
    """The scenario with every day to be replayed, and no history."""
    own = scenario.area
    area = Area(own.id, own.timezone, stations, hospitals, calls.lat, calls.lon, own.cell_m)
    assert scenario.fleet.roster is not None
    shifts, _ = read_roster(scenario.fleet.roster, ZONE, stations, (start, end + AFTER_THE_END_S))
    history = CallArchive.empty()
    return LoadedScenario(scenario, area, start, end, history, calls, tuple(shifts), quiet=True)


def _simulated(loaded: LoadedScenario, calls: Sequence[_Call]) -> dict[str, list[UnitResponse]]:
    """The units that went to each call, in order of dispatch."""
    sent: dict[str, list[UnitResponse]] = defaultdict(list)

    def keep(record: Record | Rows) -> None:
        if type(record) is UnitResponse:
            sent[record.incident_id].append(record)

    traffic, travel = build_traffic(loaded), build_travel(loaded)
    dispatch = build_simulated_dispatch(loaded, build_current(loaded), travel, live=False)
    machines = {"traffic": traffic, "dispatch": dispatch} if traffic else {"dispatch": dispatch}
    staged = (StagedCall(c.work.handling_s, CallStages(c.id, c.work.jobs)) for c in calls)
    events = archive_events(loaded, loaded.calls, traffic is not None, staged)
    opening = Stamped(loaded.start, _long_run_forecast(loaded))
    run_replay(loaded.area.id, chain([opening], events), machines, keep)
    if len(sent) != len(calls):
        raise RuntimeError(f"{len(calls)} generated calls, but units went to {len(sent)}")
    for units in sent.values():
        units.sort(key=lambda unit: (unit.dispatched_at, unit.unit_id))
    return sent


def _long_run_forecast(loaded: LoadedScenario) -> Forecast:
    """The service knows where its calls usually are, and learns nothing from hour to hour."""
    area, calls = loaded.area, loaded.calls
    keys, counts = np.unique(area.grid.keys(calls.lat, calls.lon), return_counts=True)
    per_h = counts.astype(np.float64) * HOUR_S / (loaded.end - loaded.start)
    shares = np.bincount(calls.priority - 1, minlength=3) / max(len(calls), 1)
    steady = np.ones(round(DAY_S / HOUR_S))
    return Forecast(loaded.start, keys, per_h, per_h, np.tile(shares, (len(keys), 1)), steady, "")


def _row(call: _Call, unit: UnitResponse) -> tuple[object, ...]:
    stages = (
        unit.dispatched_at, unit.en_route_at, unit.arrived_at, unit.left_scene_at,
        unit.at_hospital_at, unit.cleared_at,
    )  # fmt: skip
    return (
        call.id,
        local_text(call.time),
        local_text(call.time + int(call.work.handling_s)),
        call.lat,
        call.lon,
        call.priority,
        call.work.call_type,
        call.district,
        unit.unit_id,
        unit.unit_type or AMBULANCE,
        *("" if at is None else local_text(math.floor(at + 0.5)) for at in stages),
        unit.hospital_id or "",
    )
