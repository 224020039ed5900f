"""Fits segment risk on a scenario's roads, and on its past incidents, weather and traffic."""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, groupby

from ....models.core.events import RoadSpeeds, Tick, Traffic, Weather
from ....models.core.types import DAY_S
from ....models.forecast.demand.covariates import CalendarFeatures
from ....models.forecast.demand.protocol import Past
from ....models.forecast.risk.conditions import TRAFFIC_FADES_S, WINDOW_S, window_start
from ....models.forecast.risk.roads import risk_segments
from ....models.forecast.risk.updater import RiskUpdater
from ....models.forecast.risk.windows import Windows
from ..loaded import LoadedScenario
from .feeds import archived_traffic
from .travel import on_roads, road_network, traffic_parts

TRAFFIC_DAYS = 56
"""How much past traffic is read. Earlier windows count as having had no readings."""


def fit_risk(
    loaded: LoadedScenario,
    calendar: CalendarFeatures,
    past: Past,
    weather: list[Weather],
    split: float,
) -> tuple[RiskUpdater, list[Weather | RoadSpeeds]]:
    """The updater as it stood at `split`, and the reports from then to the replay's start."""
    scenario, network = loaded.scenario, road_network(loaded.scenario)
    assert network
    segments = risk_segments(network, loaded.area.grid, scenario.forecast.risk)
    reports = heapq.merge(weather, _past_speeds(loaded, split), key=lambda report: report.time)
    later: list[Weather | RoadSpeeds] = []

    def earlier() -> Iterator[Weather | RoadSpeeds]:
        for report in reports:
            if report.time >= split:
                later.extend(chain([report], reports))
                return
            yield report

    windows = Windows.blank(segments, scenario.forecast.prior_calls_per_h, scenario.seed)
    matched = segments.match(past.call_lat, past.call_lon)
    examples = windows.go_through(past, matched, earlier(), segments, calendar)
    return RiskUpdater(segments, calendar, scenario.forecast, windows, examples), later


def _past_speeds(loaded: LoadedScenario, split: float) -> Iterator[RoadSpeeds]:
    """What the traffic machine would have said before each window, from its last half hour."""
    if loaded.scenario.traffic.path is None or not len(loaded.history):
        return
    end = min(loaded.start, float(loaded.history.time[-1]) + DAY_S)
    readings = archived_traffic(loaded.scenario, split - TRAFFIC_DAYS * DAY_S, end, quiet=True)
    batches = (batch for batch in readings if isinstance(batch, Traffic) and len(batch.time))
    if not on_roads(loaded.scenario) or (first := next(batches, None)) is None:
        return
    parts = traffic_parts(loaded)
    assert parts
    machine = replace(parts, announce=lambda _: None).whole()
    for start, window in groupby(chain([first], batches), lambda b: window_start(b.time.max())):
        last, said = min(start + WINDOW_S, end) - 1e-3, []
        for batch in window:
            if batch.segments or batch.time.max() >= last - TRAFFIC_FADES_S:
                said += machine.handle(batch, float(batch.time.max()))
        said += machine.handle(Tick(), last)
        yield from [speeds for speeds in said if isinstance(speeds, RoadSpeeds)][-1:]
