"""A scenario's weather and traffic archives, and its speed forecaster."""

from collections.abc import Iterator
from zoneinfo import ZoneInfo

from ...models.events import Segment, Traffic, Weather
from ...models.records.inputs import Reject
from ...models.speeds.profile import ProfileForecaster
from ...models.speeds.protocol import SpeedForecaster
from ..settings.scenario import Scenario


def read_weather(scenario: Scenario) -> tuple[list[Weather], list[Reject]]:
    """The observations at `weather.path`, in time order."""
    if scenario.weather.path is None:
        return [], []
    raise NotImplementedError


def read_traffic(scenario: Scenario, start: float, end: float) -> Iterator[Traffic | Reject]:
    """The readings at `traffic.path` from `start` up to `end`, in time order.

    A batch spans at most a minute, and is due at its latest time.
    """
    if scenario.traffic.path is None:
        return iter(())
    raise NotImplementedError


def traffic_segments(scenario: Scenario) -> list[Segment]:
    """The shapes that are known before any reading comes."""
    return []


def build_speed_forecaster(scenario: Scenario) -> SpeedForecaster:
    return ProfileForecaster(ZoneInfo(scenario.area.timezone))
