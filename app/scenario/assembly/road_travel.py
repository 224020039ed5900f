"""Puts an area on its roads: checks that they belong together, and fits the pace."""

from concurrent.futures import Executor
from functools import cache, partial

import numpy as np

from ....models.core.errors import InputError
from ....models.core.records.traffic import TrafficMatch
from ....models.core.types import Point
from ....models.travel.curve import Curve
from ....models.travel.road_pace import Pace, expected_drive_s, fitted_pace, usable
from ....models.travel.road_travel import RoadTravel
from ....models.travel.roads.driving import OFF_ROAD_KMH, Driving
from ....models.travel.roads.network import RoadNetwork
from ....models.travel.style import CONSTANT_SPEED, by_priority
from ....models.travel.traffic.area_traffic import TrafficParts
from ....models.travel.traffic.matching import Matcher
from ...terminal.console import say, warn
from ..loaded import LoadedScenario
from .feeds import build_speed_forecaster, traffic_segments

FAR_FROM_ROAD_M = 1_000.0
OTHER_PLACE_M = 10_000.0
FAR_CALLS_SHARE = 0.02
LATEST_CALLS = 20_000
NEAREST_STATIONS = 6
NOTABLE_CHANGE = 0.05

_say_once, _warn_once = cache(say), cache(warn)


def build_road_travel(
    loaded: LoadedScenario, network: RoadNetwork, executor: Executor | None
) -> RoadTravel:
    area, settings = loaded.area, loaded.scenario.travel
    for warning in road_warnings(loaded, network):
        _warn_once(warning)
    pace = calibrated_pace(loaded, network) if settings.calibrate else Pace(area.zone)
    if pace.calls:
        _say_once(
            f"{area.id}: road times are multiplied by {pace.mean:.2f}, to fit the recorded travel "
            f"times of {pace.calls:,} past calls."
        )
    shares = settings.emergency_share, settings.ordinary_share
    style = settings.style(area.zone)
    travel = RoadTravel(area, network, *shares, settings.closure_penalty_s, pace, executor, style)
    origin, goal = (Point(float(network.lat[i]), float(network.lon[i])) for i in (0, 1))
    travel.trip(origin, goal, 0.0, True)  # so that no call waits for the compiler
    return travel


def road_warnings(loaded: LoadedScenario, network: RoadNetwork) -> list[str]:
    """What was assumed of the file, and what lies off it. Roads of another place are an error."""
    path, area = loaded.scenario.area.roads, loaded.area
    sites = area.stations + area.hospitals
    _, off_m = network.nearest_segments([s.lat for s in sites], [s.lon for s in sites])
    if (nearest_m := off_m[: len(area.stations)].min()) > OTHER_PLACE_M:
        raise InputError(
            f"{path}: its nearest road is {nearest_m / 1000:,.0f} km from any station. Check that "
            "it covers this area, that longitude comes first, and travel.road_file.crs."
        )
    warnings = list(network.warnings)
    remedy = f"That last part is driven straight at {OFF_ROAD_KMH:g} km/h; use a wider map."
    if far := [site.id for site, m in zip(sites, off_m, strict=True) if m > FAR_FROM_ROAD_M]:
        warnings.append(
            f"{len(far)} sites are over 1 km from a road: {', '.join(far[:5])}. {remedy}"
        )
    calls = loaded.calls if len(loaded.calls) else loaded.history
    calls = calls.take(slice(None, None, len(calls) // 2_000 + 1))
    far_calls = network.nearest_segments(calls.lat, calls.lon)[1] > FAR_FROM_ROAD_M
    if far_calls.sum() > FAR_CALLS_SHARE * len(calls):
        warnings.append(f"{far_calls.mean():.0%} of calls are over 1 km from a road. {remedy}")
    return [f"{path}: {warning}" for warning in warnings]


def calibrated_pace(loaded: LoadedScenario, network: RoadNetwork) -> Pace:
    """From the calls before the start only."""
    area, history = loaded.area, loaded.history
    known = usable(history.recorded_travel_s) & (
        history.time + history.recorded_travel_s <= loaded.start
    )
    calls = history.take(np.flatnonzero(known)[-LATEST_CALLS:])
    if not len(calls):
        return Pace(area.zone)
    driving = Driving(network.router, network.free_s, network.remoteness, 0.0)
    bases = area.station_places[[not site.post for site in area.stations]]  # a post may be new
    bases = bases if len(bases) else area.station_places
    stations = area.place_lat[bases], area.place_lon[bases]
    ranked_s = driving.soonest_s(*stations, calls.lat, calls.lon, NEAREST_STATIONS)
    service = loaded.scenario.service
    on_scene_s = np.minimum(np.nan_to_num(calls.service_s, nan=service.default_s), service.max_s)
    over = ~(calls.cleared_at > loaded.start)
    job_s = calls.recorded_travel_s + np.where(over, on_scene_s, service.default_s)
    recent = history.between(calls.time[0], loaded.start)
    load = len(recent) * job_s.mean() / (loaded.start - calls.time[0])
    share, style = loaded.scenario.travel.emergency_share, loaded.scenario.travel.style(area.zone)
    ranked_s = Curve(style.ramp_s * share).moving_s(ranked_s)
    modelled_s = expected_drive_s(ranked_s, load / len(bases)) / share
    recorded_s = calls.recorded_travel_s
    if style is not CONSTANT_SPEED:  # the pace is what the scenario's own factors leave unexplained
        priorities = calls.priority.tolist()
        modelled_s *= [by_priority(style.priority_factors, priority) for priority in priorities]
        modelled_s *= [style.hour_factor(time) for time in calls.time.tolist()]
        recorded_s = recorded_s - [by_priority(style.overhead_s, each) for each in priorities]
    return fitted_pace(area.zone, calls.time, recorded_s, modelled_s)


def build_traffic_parts(loaded: LoadedScenario, network: RoadNetwork) -> TrafficParts:
    scenario, told = loaded.scenario, []

    def announce(match: TrafficMatch) -> None:
        """The first count goes on screen, and each that differs much from the last one there."""
        if loaded.quiet:
            return
        counts = np.array([match.matched, match.segments])
        if not told or (np.abs(counts - told[-1]) > NOTABLE_CHANGE * match.segments).any():
            told.append(counts)
            (say if match.share_matched >= 0.5 else warn)(f"{loaded.area.id}: {_in_words(match)}")

    Matcher(network).match([np.array([network.lat[:2], network.lon[:2]])])  # compiles it
    forecaster = partial(build_speed_forecaster, scenario)
    return TrafficParts(network, forecaster, traffic_segments(scenario), announce)


def _in_words(match: TrafficMatch) -> str:
    words = (
        f"{match.matched:,} of {match.segments:,} traffic segments ({match.share_matched:.0%}) are "
        "matched to roads."
    )
    if off_roads := match.segments - match.matched - match.without_shape:
        words += f" {off_roads:,} follow no road of area.roads."
    if match.without_shape:
        words += f" {match.without_shape:,} have no shape: name their file in traffic.segments."
    return words
