"""Lays out the days before the replay for the small simulator that fits are made with."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from ....models.allocation.current import Practice, PracticeName
from ....models.calibration.driving import FittedDriving, usual_driving
from ....models.calibration.fleet_size import daily_shifts, units_by_hour
from ....models.calibration.past import PastDays, Recorded
from ....models.calibration.practices import PRACTICES, Practices
from ....models.calibration.readings import likeliest, read
from ....models.calibration.simulator import PastJobs, Places
from ....models.calibration.stages import LONGEST_RESPONSE_S, Stages, far_out
from ....models.calibration.work import Work
from ....models.core.archive import Shift, UnitRecords
from ....models.core.area import Area, Site
from ....models.core.seeds import generator
from ....models.core.types import HOUR_S, Bools, Floats, Ints
from ....models.travel.style import by_priority
from ..loaded import LoadedScenario
from ..settings.travel import TravelSettings
from .stages import hospital_ids, past_stages, work_of
from .travel import on_roads, road_network

ROAD_KMH = 50.0
"""On roads, a drive's length is its time at the roads' own speeds, taken at this speed."""

FEWEST_OF_A_PRIORITY = 30
FEWEST_RESPONSES = 100
LATEST_JOBS = 12_000
COVERED_SHARE = 0.9


def places(area: Area, lat: Floats, lon: Floats) -> Places:
    east_m, north_m = area.grid.to_metres(lat, lon)
    return east_m + 1j * north_m


def site_places(area: Area, sites: Sequence[Site]) -> Places:
    return places(area, np.array([s.lat for s in sites]), np.array([s.lon for s in sites]))


def from_stations_m(loaded: LoadedScenario, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    """The drives as `[place, station]`, and how much longer each place's are than straight."""
    area = loaded.area
    straight_m = np.abs(places(area, lat, lon)[:, None] - site_places(area, area.stations))
    if not on_roads(loaded.scenario) or not (network := road_network(loaded.scenario)):
        return straight_m, np.ones(len(lat))
    from ....models.travel.roads.driving import Driving as RoadDriving

    roads = RoadDriving(network.router, network.free_s, network.remoteness, 0.0)
    each = (
        roads.soonest_s(np.array([s.lat]), np.array([s.lon]), lat, lon, 1) for s in area.stations
    )
    road_m = np.vstack(list(each)).T * (ROAD_KMH / 3.6)
    near = road_m <= np.quantile(road_m, 0.25, axis=1, keepdims=True)
    return road_m, ((road_m * near).sum(1) + 500) / ((straight_m * near).sum(1) + 500)


def latest(stages: Stages) -> float:
    """The time of the first call that a fit looks at."""
    times = stages.records.time[stages.records.ambulance]
    return float(times[-LATEST_JOBS:][0])


def past_days(loaded: LoadedScenario, past: Stages) -> tuple[PastDays, Ints]:
    """The latest jobs of `past` that ambulances did, and the row of `past` that each one is."""
    scenario, area, records = loaded.scenario, loaded.area, past.records
    work = work_of(loaded, loaded.history, past, past)
    ready_at = records.time + work.handling_s + work.after_s
    rows = np.flatnonzero(records.ambulance & (records.time >= latest(past)))
    rows = rows[np.lexsort((~work.leads[rows], ready_at[rows]))]
    scene = places(area, records.lat, records.lon)
    from_station_m, detour = from_stations_m(loaded, records.lat[rows], records.lon[rows])
    busy_s, end = _after_arrival(loaded, work, scene)
    turnout_s = np.nan_to_num(work.turnout_s, nan=scenario.travel.turnout_s)
    columns = ready_at, records.priority, scene, end, turnout_s, busy_s, work.stood_down_after_s
    taken = [column[rows] for column in columns]
    jobs = PastJobs._make([*taken, from_station_m.astype(np.float32), detour])

    sent_at = np.where(np.isnan(past.sent_at), ready_at, past.sent_at)
    response_s = records.arrived_at - sent_at
    usable = work.leads & (records.arrived_at - records.time <= LONGEST_RESPONSE_S)
    usable &= (response_s[usable] > 0).sum() > usable.sum() / 2  # else arrivals are placeholders
    usable &= ~far_out(np.where(usable, response_s, np.nan), records.priority)
    cleared_at = np.where(
        np.isnan(records.cleared_at), sent_at + turnout_s + busy_s, records.cleared_at
    )
    times = np.where(usable, response_s, np.nan), work.handling_s, sent_at, cleared_at
    recorded = Recorded(*(column[rows] for column in times), step_s=_step_s(records))  # type: ignore
    hour = np.array([datetime.fromtimestamp(t, area.zone).hour for t in jobs.ready_at.tolist()])
    allocation, rank = scenario.allocation, _ranks(jobs.priority, usable[rows], scenario.travel)
    moves = allocation.move_ups_per_shift / (12 * HOUR_S), allocation.rest_s
    stations = site_places(area, area.stations)
    return PastDays(area, jobs, recorded, rank, hour, stations, (), *moves), rows


def with_fleet(past: PastDays, shifts: Sequence[Shift]) -> PastDays | None:
    """None if those shifts leave the past days uncovered."""
    manned = replace(past, shifts=shifts)
    return manned if shifts and (manned.on_duty > 0).mean() >= COVERED_SHARE else None


def with_estimated_fleet(past: PastDays, units: Sequence[int]) -> PastDays:
    return replace(past, shifts=daily_shifts(units, past.area.zone, *past.jobs.ready_at[[0, -1]]))


def estimated_units(past: PastDays) -> list[int]:
    return units_by_hour(past.recorded.sent_at, past.recorded.cleared_at, past.hour)


def likeliest_practice(
    loaded: LoadedScenario, name: PracticeName | None, shifts: Sequence[Shift]
) -> Practice | None:
    """With tables drawn up from the history. With too few recorded responses it is `homes`.

    The level of the times is no evidence, since the scenario's driving may be off, so each
    practice is judged with a driving fitted to it.
    """
    stages = past_stages(loaded)
    if not stages.records.ambulance.any():
        return None
    past, _ = past_days(loaded, stages)
    past = with_fleet(past, shifts) or with_estimated_fleet(past, estimated_units(past))
    ranks = int(past.rank.max()) + 1
    driving = stated_driving(loaded.scenario.travel, on_roads(loaded.scenario), ranks)
    practices = Practices(past, driving)
    if name or len(past.timed) < FEWEST_RESPONSES:
        return practices.good(name or "homes")
    prior = usual_driving(ranks)
    return likeliest(
        [read(past, practices.good(each), prior, prior) for each in PRACTICES]
    ).practice


def stated_driving(travel: TravelSettings, roads: bool, ranks: int) -> FittedDriving:
    """The scenario's own driving, in the terms of a fit."""

    def each(values: Sequence[float] | float) -> tuple[float, ...]:
        return tuple(by_priority(values, rank + 1) for rank in range(ranks))

    speed_kmh = ROAD_KMH * travel.emergency_share if roads else travel.speed_kmh
    acceleration = (travel.acceleration_kmh_per_min or 1e6) * speed_kmh / travel.speed_kmh
    by_rank = map(each, (travel.priority_factors, travel.overhead_s, travel.spread))
    return FittedDriving(
        speed_kmh, acceleration, *by_rank, hours=travel.hour_factors or (1.0,) * 24
    )  # type: ignore


def _ranks(priority: Ints, timed: Bools, travel: TravelSettings) -> Ints:
    common = np.flatnonzero(np.bincount(priority[timed]) >= FEWEST_OF_A_PRIORITY)
    return np.minimum(priority, max(common.max(initial=1), len(travel.priority_factors))) - 1


def _step_s(records: UnitRecords) -> float:
    arrivals = records.arrived_at[~np.isnan(records.arrived_at)]
    return 60.0 if len(arrivals) and (arrivals % 60 == 0).mean() > 0.9 else 0.0


def _after_arrival(loaded: LoadedScenario, work: Work, scene: Places) -> tuple[Floats, Places]:
    """How long each job goes on, and where it ends."""
    area, service = loaded.area, loaded.scenario.service
    transports, end, drive_s = work.transports, scene, np.zeros(len(scene))
    if area.hospitals:
        if not work.knows_transport:
            transports = generator(0, "transport").random(len(scene)) < service.transport_share
        hospitals, index = (
            site_places(area, area.hospitals),
            {h.id: i for i, h in enumerate(area.hospitals)},
        )
        named = np.array([index.get(id or "", -1) for id in hospital_ids(area, work.records)])
        nearest = np.abs(scene[:, None] - hospitals).argmin(1)
        end = np.where(transports, hospitals[np.where(named < 0, nearest, named)], scene)
        first = np.zeros(len(scene), np.int64)
        drive_s = FittedDriving().mean_s(np.abs(end - scene), first, first)
    transport_s = np.where(np.isnan(work.transport_s), drive_s, work.transport_s)
    beyond_s = transport_s + np.nan_to_num(work.hospital_s, nan=service.handover_s)
    return np.nan_to_num(work.scene_s, nan=service.default_s) + transports * beyond_s, end
