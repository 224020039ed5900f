"""The weather and the traffic as last reported, and as they stood when a window began."""

import numpy as np
from msgspec import Struct

from ...core.events import RoadSpeeds, Weather
from ...core.types import HOUR_S, Floats, Ints, Point
from ..demand.covariates import WEATHER_STALE_S, Hour
from .segments import UNMATCHED, RiskSegments

WINDOW_S = 4 * HOUR_S
TRAFFIC_FADES_S = 1_800.0
_MOST_STATIONS = 500
_ORDINARY = np.array([10.0, 0.0, 12.0, 16.0])
_LOWEST, _HIGHEST = np.array([-90.0, 0, 0, 0]), np.array([60.0, 400, 500, 1_000])


def window_start(time: float) -> float:
    return time // WINDOW_S * WINDOW_S


class WindowConditions(Struct):
    """The weather and traffic as a window began.

    `weather` has a row for each station: °C, mm of precipitation, wind km/h, visibility km.

    `congestion` and `confidence` are those of the `measured` segments.
    """

    start: float
    middle: Hour
    station_m: Floats
    weather: Floats
    measured: Ints
    congestion: Floats
    confidence: Floats


class StationWeather(Struct, array_like=True):
    """A station's latest values, and when each was observed."""

    at: Point | None
    values: Floats
    times: Floats


class ShardSpeeds(Struct, array_like=True):
    """One shard's latest traffic, by segment."""

    time: float
    segments: Ints
    congestion: Floats
    age_s: Floats


class Conditions(Struct):
    """The latest weather from each station, and the latest traffic from each shard."""

    stations: dict[str, StationWeather] = {}
    shards: dict[int, ShardSpeeds] = {}

    def observe_weather(self, weather: Weather, now: float) -> None:
        lat, lon, time = weather.lat, weather.lon, min(weather.time, now)
        at = None if lat is None or lon is None else Point(round(lat, 2), round(lon, 2))
        if str(at) not in self.stations:
            if len(self.stations) >= _MOST_STATIONS:
                return
            self.stations[str(at)] = StationWeather(at, _ORDINARY.copy(), np.full(4, -np.inf))
        report = self.stations[str(at)]
        given = weather.temperature_c, weather.precipitation_mm, weather.wind_kmh
        values = np.array([*given, weather.visibility_km], float)
        new = (values >= _LOWEST) & (values <= _HIGHEST) & (time >= report.times)
        report.values[new], report.times[new] = values[new], time

    def observe_traffic(self, speeds: RoadSpeeds, segments: RiskSegments, now: float) -> None:
        if speeds.network and speeds.network != segments.network:
            return
        segment = segments.of_edge[speeds.edges]
        known = (segment != UNMATCHED) & np.isfinite(speeds.ratio + speeds.measured_at)
        congestion = np.clip(1 - speeds.ratio[known], 0, 1)
        age_s = np.maximum(now - speeds.measured_at[known], 0)
        self.shards[speeds.shard] = ShardSpeeds(now, segment[known], congestion, age_s)

    def window(self, start: float, middle: Hour, segments: RiskSegments) -> WindowConditions:
        """Call it before observing anything from `start` on. What is stale is dropped."""
        return WindowConditions(
            start, middle, *self._weather(start, segments), *self._traffic(start)
        )

    def _weather(self, start: float, segments: RiskSegments) -> tuple[Floats, Floats]:
        """A value that a station lacks is the others' mean, or failing that an ordinary one."""
        oldest = start - WEATHER_STALE_S
        self.stations = {k: r for k, r in self.stations.items() if r.times.max() >= oldest}
        reports = list(self.stations.values())
        if not reports:
            return np.zeros((1, 2)), _ORDINARY[None].copy()
        values = np.array([report.values for report in reports])
        fresh = np.array([report.times for report in reports]) >= oldest
        mean = (values * fresh).sum(0) / np.maximum(fresh.sum(0), 1)
        values = np.where(fresh, values, np.where(fresh.any(0), mean, _ORDINARY))
        lat, lon = np.array([report.at or (np.nan, np.nan) for report in reports]).T
        station_m = np.stack(segments.grid.to_metres(lat, lon), 1)
        return np.where(np.isnan(station_m), segments.centre_m, station_m), values

    def _traffic(self, start: float) -> tuple[Ints, Floats, Floats]:
        """Confidence falls from 1 as a reading ages. A segment has the mean of its edges."""
        self.shards = {k: r for k, r in self.shards.items() if start - r.time <= HOUR_S}
        if not (shards := self.shards.values()):
            return np.empty(0, np.int64), np.empty(0), np.empty(0)
        segment = np.concatenate([r.segments for r in shards])
        measured, row, edges = np.unique(segment, return_inverse=True, return_counts=True)
        congestion = np.concatenate([r.congestion for r in shards])
        age_s = np.concatenate([r.age_s + max(start - r.time, 0) for r in shards])
        confidence = np.exp(-age_s / TRAFFIC_FADES_S)
        return measured, np.bincount(row, congestion) / edges, np.bincount(row, confidence) / edges
