"""Fits segment risk on a world's roads, and on its past incidents, weather and traffic."""

import heapq
from collections.abc import Iterator
from itertools import chain

from ...models.events import RoadSpeeds, Tick, Traffic, Weather
from ...models.forecast.covariates import Almanac
from ...models.forecast.protocol import Past
from ...models.risk.conditions import TRAFFIC_STALE_S, WINDOW_S, window_start
from ...models.risk.learner import RiskLearner
from ...models.risk.roads import risk_segments
from ...models.risk.windows import Windows
from ...models.types import DAY_S
from ..world import World
from .feeds import read_traffic
from .travel import build_traffic, road_network

TRAFFIC_DAYS = 56
"""How much past traffic is read. Earlier windows count as having had no readings."""


def fit_risk(
    world: World, almanac: Almanac, past: Past, weather: list[Weather], split: float
) -> tuple[RiskLearner, list[Weather | RoadSpeeds]]:
    """The learner as it stood at `split`, and the reports from then to the world's start."""
    scenario, network = world.scenario, road_network(world.scenario)
    assert network
    segments = risk_segments(network, world.area.grid, scenario.forecast.risk)
    reports = heapq.merge(weather, _past_speeds(world, split), key=lambda report: report.time)
    later: list[Weather | RoadSpeeds] = []

    def earlier() -> Iterator[Weather | RoadSpeeds]:
        for report in reports:
            if report.time >= split:
                later.extend(chain([report], reports))
                return
            yield report

    windows = Windows.blank(segments, scenario.forecast.prior_calls_per_h, scenario.seed)
    matched = segments.match(past.call_lat, past.call_lon)
    examples = windows.go_through(past, matched, earlier(), segments, almanac)
    return RiskLearner(segments, almanac, scenario.forecast, windows, examples), later


def _past_speeds(world: World, split: float) -> Iterator[RoadSpeeds]:
    """What the traffic machine would have last said before each window."""
    if world.scenario.traffic.path is None or not len(world.history):
        return
    end = min(world.start, float(world.history.time[-1]) + DAY_S)
    readings = read_traffic(world.scenario, split - TRAFFIC_DAYS * DAY_S, end)
    machine, latest, now = None, dict[int, RoadSpeeds](), -float("inf")

    def finish() -> list[RoadSpeeds]:
        assert machine
        said = machine.handle(Tick(), min(window_start(now) + WINDOW_S, end) - 1e-3)
        latest.update({s.shard: s for s in said if isinstance(s, RoadSpeeds)})
        return sorted((latest.pop(shard) for shard in list(latest)), key=lambda s: s.time)

    for batch in readings:
        if not isinstance(batch, Traffic) or not len(batch.time):
            continue
        time = max(now, float(batch.time.max()))
        if machine and window_start(time) > window_start(now):
            yield from finish()
        now = time
        if batch.segments or now % WINDOW_S >= WINDOW_S - TRAFFIC_STALE_S:
            if not (machine := machine or build_traffic(world)):
                return
            said = machine.handle(batch, now)
            latest.update({s.shard: s for s in said if isinstance(s, RoadSpeeds)})
    if machine:
        yield from finish()
