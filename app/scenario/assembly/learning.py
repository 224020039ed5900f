"""Builds a scenario's `ForecastUpdater`, fitted on what was known before its start."""

import heapq
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ....models.core.archive import CallArchive
from ....models.core.errors import InputError
from ....models.core.events import Incident, RoadSpeeds, Stamped, Tick, Weather
from ....models.core.types import DAY_S, HOUR_S, Floats, Ints
from ....models.forecast.demand.baselines import CellMean
from ....models.forecast.demand.clusters import choose_clusters
from ....models.forecast.demand.covariates import CalendarFeatures, WeatherMemory
from ....models.forecast.demand.fitting import fit_survival
from ....models.forecast.demand.holes import trust_after
from ....models.forecast.demand.past import past_of
from ....models.forecast.demand.protocol import Past
from ....models.forecast.demand.severity import Severity
from ....models.forecast.demand.survival import Survival
from ....models.forecast.demand.versions import FitVersion
from ....models.forecast.settings import ForecastSettings
from ....models.forecast.updater import ForecastUpdater, Learned
from ...terminal.console import warn
from ..loaded import LoadedScenario
from .feeds import read_weather
from .holidays import holiday_test
from .travel import road_network

if TYPE_CHECKING:
    from ....models.forecast.risk.updater import RiskUpdater

WARM_UP_DAYS = 2

Report = Weather | RoadSpeeds


def build_forecast_updater(loaded: LoadedScenario) -> ForecastUpdater:
    """The history is fitted in a batch, but for its last days, which go through the stream."""
    area, scenario, history = loaded.area, loaded.scenario, loaded.history
    settings, calendar = scenario.forecast, CalendarFeatures(area.zone, holiday_test(scenario))
    last = float(history.time[-1]) if len(history) else 0.0
    split = (last // DAY_S - WARM_UP_DAYS) * DAY_S
    weather = [report for report in read_weather(scenario)[0] if report.time < loaded.start]

    memory = WeatherMemory.blank(area)
    past = past_of(area, calendar, history, split, weather, memory)
    risk, reports = _risk(loaded, calendar, past, weather, split)
    cluster = choose_clusters(past, _static_features(loaded), settings.most_clusters, scenario.seed)
    forecaster, severity = _forecaster(past, cluster, settings), Severity.fitted(past, cluster)
    calls, about = len(past.call_hour), f"{area.cells:,} cells, clusters: {cluster.max() + 1}"
    versions = (
        FitVersion.of(settings.model, forecaster, calls, about),
        FitVersion.of("severity", severity, calls, about),
    )
    state = Learned(forecaster, severity, versions, memory, trust_after(calls))
    updater = ForecastUpdater(area, calendar, settings, state, risk)

    recent = history.between(split, np.inf)
    if len(recent):
        since = split if calls else float(recent.time[0])
        updater.warm_up(_stream(recent, [r for r in reports if r.time <= last], since))
    for report in reports:
        if report.time > last:
            updater.observe(report, report.time)
    return updater


def _forecaster(past: Past, cluster: Ints, settings: ForecastSettings) -> Survival | CellMean:
    prior_per_h = settings.prior_calls_per_h
    if settings.model == "survival":
        return fit_survival(past, cluster, prior_per_h, settings.half_life_days)
    hourly = settings.model == "profile"
    return CellMean.fitted(past, prior_per_h, hourly=hourly, fading=settings.online)


def _static_features(loaded: LoadedScenario) -> Floats | None:
    """Those of the roads and of the user's table, as `[cell, feature]`."""
    found = []
    if network := road_network(loaded.scenario):
        from ....models.forecast.risk.roads import road_features

        found.append(road_features(network, loaded.area))
    if path := loaded.scenario.forecast.cell_features:
        from ....connectors.sites.cell_features import read_cell_features

        features, warnings = read_cell_features(path, loaded.area)
        found.append(features)
        for warning in warnings:
            warn(warning)
    return np.hstack(found) if found else None


def _risk(
    loaded: LoadedScenario,
    calendar: CalendarFeatures,
    past: Past,
    weather: list[Weather],
    split: float,
) -> "tuple[RiskUpdater | None, list[Report]]":
    """Segment risk fitted up to `split`, and the reports from then on."""
    settings = loaded.scenario.forecast
    if loaded.scenario.area.roads is None or settings.risk.model == "off":
        if settings.demand == "segments":
            raise InputError(
                'forecast.demand = "segments" needs segment risk. Set area.roads, and a '
                'forecast.risk.model other than "off".'
            )
        return None, [report for report in weather if report.time >= split]
    from .risk import fit_risk

    return fit_risk(loaded, calendar, past, weather, split)


def _stream(calls: CallArchive, reports: list[Report], start: float) -> Iterator[Stamped]:
    ticks = (Stamped(now, Tick()) for now in np.arange(start, calls.time[-1], HOUR_S).tolist())
    columns = calls.id, calls.time, calls.lat, calls.lon, calls.priority
    rows = zip(*(column.tolist() for column in columns), strict=True)
    incidents = (Stamped(row[1], Incident(*row)) for row in rows)
    observed = (Stamped(max(report.time, start), report) for report in reports)
    return heapq.merge(ticks, observed, incidents, key=lambda stamped: stamped.now)
