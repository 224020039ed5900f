"""A scenario's weather and traffic archives, and its speed forecaster."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from ....models.core.events import Segment, Traffic, Weather
from ....models.core.records.inputs import Reject
from ....models.forecast.speeds.profile import ProfileForecaster
from ....models.travel.traffic.speed_forecaster import SpeedForecaster
from ...terminal.console import warn
from ..settings.feeds import TrafficSettings, WeatherSettings
from ..settings.loading import check_timezone
from ..settings.scenario import Scenario

if TYPE_CHECKING:
    from ....connectors.feeds.columns import FeedHints
    from ....connectors.model_files.speeds import SpeedModel


def _speed_model(path: Path) -> "SpeedModel":
    from ....connectors.model_files.speeds import read_speed_model

    return read_speed_model(path)


def _hints(
    scenario: Scenario, prefix: str, settings: TrafficSettings | WeatherSettings
) -> "FeedHints":
    from ....connectors.feeds.columns import FeedHints

    zone = check_timezone(settings.timezone, f"{prefix}timezone") if settings.timezone else None
    return FeedHints(prefix, zone, ZoneInfo(scenario.area.timezone), settings.date_order, warn)


def read_weather(scenario: Scenario) -> tuple[list[Weather], list[Reject]]:
    """The observations at `weather.path`, in time order."""
    if scenario.weather.path is None:
        return [], []
    from ....connectors.feeds.archives import read_weather_archive

    hints = _hints(scenario, "weather.", scenario.weather)
    return read_weather_archive(scenario.weather.path, hints)


def archived_traffic(
    scenario: Scenario, start: float, end: float, *, quiet: bool = False
) -> Iterator[Traffic | Reject]:
    """The rejects of `traffic.path`, then its readings from `start` up to `end` in time order.

    A batch spans at most a minute, and is due at its latest time. `quiet` gives no warnings.
    """
    settings = scenario.traffic
    if settings.path is None:
        return iter(())
    from ....connectors.feeds.archives import TrafficArchive

    hints = _hints(scenario, "traffic.", settings)
    hints = replace(hints, on_warning=lambda message: None) if quiet else hints
    return TrafficArchive(settings.path, settings.segments, hints).read(start, end)


def read_traffic(scenario: Scenario, start: float, end: float) -> Iterator[Traffic | Reject]:
    """`archived_traffic` to replay. It warns of a speed model that was trained on that period."""
    model, first = scenario.traffic.speed_model, scenario.replay.start
    replayed_from = first.instant(ZoneInfo(scenario.area.timezone)) if first else start
    if model and scenario.traffic.path and _speed_model(model).trained_until > replayed_from:
        warn(
            f"{model} was trained on traffic from after the start of this replay, which flatters "
            "its forecasts. Set replay.start, and train it again."
        )
    return archived_traffic(scenario, start, end)


def traffic_before(scenario: Scenario, end: float) -> Iterator[Traffic]:
    """The readings to train on. Rejects are counted in a warning."""
    refused = 0
    for item in archived_traffic(scenario, -math.inf, end):
        if isinstance(item, Traffic):
            yield item
        else:
            refused += 1
    if refused:
        warn(f"{refused:,} traffic records were refused. `sirenflow convert` shows why.")


def traffic_segments(scenario: Scenario) -> list[Segment]:
    """The newest shapes in `traffic.segments`, for a live feed whose readings have none."""
    if scenario.traffic.segments is None:
        return []
    from ....connectors.feeds.archives import read_catalog

    catalog, rejects = read_catalog(None, scenario.traffic.segments)
    if rejects:
        first = rejects[0]
        warn(
            f"{len(rejects):,} rows of traffic.segments were refused. The first is {first.source}, "
            f"row {first.position}: {first.reason}"
        )
    return catalog.shapes_at(math.inf)


def build_speed_forecaster(scenario: Scenario) -> SpeedForecaster:
    """The LSTM of `traffic.speed_model`, or without one the time-of-week profile."""
    zone, model = ZoneInfo(scenario.area.timezone), scenario.traffic.speed_model
    return _speed_model(model).forecaster(zone) if model else ProfileForecaster(zone)
