"""What is known of an hour before it begins, and the covariates made from that.

Training and serving both describe hours through `CalendarFeatures`, so they cannot differ.
"""

import math
from collections.abc import Callable, Sequence
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple

from ...core.area import Area
from ...core.events import Weather
from ...core.geo import metres_between
from ...core.types import DAY_S, HOUR_S, Floats, Ints, Point

WEEK_HOURS = 168
WEATHER_STALE_S = 3 * HOUR_S
_AS_NEAR_M = 5_000.0
_YEAR_S = 365.2425 * DAY_S


class Hour(Struct, frozen=True, array_like=True):
    """What is known of an hour before it begins.

    `of_week` is local, from Monday 00:00. The rest are covariates; unknown weather is 0.

    `warmth` is the past day's temperature over the past month's, in tens of °C. `frost` is 1 at
    0 °C or below. `rain` is tanh of the latest mm, and `day_rain` half of log(1 + a day's).
    """

    start: float
    of_week: int
    holiday: float = 0.0
    season_sin: float = 0.0
    season_cos: float = 0.0
    warmth: float = 0.0
    frost: float = 0.0
    rain: float = 0.0
    day_rain: float = 0.0


class Fading(Struct, array_like=True):
    """The mean of a quantity's reports, in which older ones count for less."""

    memory_s: float
    total: float = 0.0
    weight: float = 0.0
    at: float = -math.inf

    def add(self, value: float, time: float) -> None:
        latest = max(self.at, time)
        kept, weight = (math.exp((at - latest) / self.memory_s) for at in (self.at, time))
        self.total, self.weight = self.total * kept + value * weight, self.weight * kept + weight
        self.at = latest

    def mean(self, now: float) -> float | None:
        fresh = abs(now - self.at) <= max(WEATHER_STALE_S, self.memory_s)
        return self.total / self.weight if fresh else None


class Gauge(Struct, array_like=True):
    """One quantity over several spans, from the nearest stations that have lately reported it."""

    means: list[Fading]
    station_m: float = math.inf
    heard_at: float = -math.inf

    def add(self, value: float, time: float, station_m: float) -> None:
        if station_m <= self.station_m or time - self.heard_at > WEATHER_STALE_S:
            self.station_m, self.heard_at = station_m, max(time, self.heard_at)
        if station_m <= self.station_m + _AS_NEAR_M:
            for mean in self.means:
                mean.add(value, time)


class WeatherMemory(Struct):
    """The weather at an area's centre: just now, in the past day and in the past month."""

    centre: Point
    temperature_c: Gauge
    precipitation_mm: Gauge

    @classmethod
    def blank(cls, area: Area) -> "WeatherMemory":
        centre = np.median([station.point for station in area.stations], 0)
        spans_s = HOUR_S / 3, DAY_S, 30 * DAY_S
        gauges = (Gauge([Fading(span_s) for span_s in spans_s[:n]]) for n in (3, 2))
        return cls(Point(*map(float, centre)), *gauges)

    def observe(self, weather: Weather, now: float) -> None:
        lat, lon = weather.lat, weather.lon
        metres = 0.0 if lat is None or lon is None else metres_between(self.centre, Point(lat, lon))
        for value, gauge, low, high in (
            (weather.temperature_c, self.temperature_c, -90, 60),
            (weather.precipitation_mm, self.precipitation_mm, 0, 400),
        ):
            if value is not None and low <= value <= high:
                gauge.add(value, min(weather.time, now), metres)

    def at(self, time: float) -> tuple[float, float, float, float]:
        """The weather covariates of `Hour`."""
        now_c, day_c, usual_c = [mean.mean(time) for mean in self.temperature_c.means]
        now_mm, day_mm = [mean.mean(time) or 0.0 for mean in self.precipitation_mm.means]
        warmth = 0.0 if day_c is None or usual_c is None else (day_c - usual_c) / 10
        frost = float(now_c is not None and now_c <= 0)
        return warmth, frost, math.tanh(now_mm), math.log1p(24 * day_mm) / 2


class CalendarFeatures(NamedTuple):
    """An area's clock and holidays."""

    zone: ZoneInfo
    is_holiday: Callable[[date], bool] = lambda _: False

    def hour(self, start: float, weather: WeatherMemory | None = None) -> Hour:
        turn = 2 * math.pi * start / _YEAR_S
        season = math.sin(turn), math.cos(turn)
        return Hour(start, *_clock(self, start), *season, *(weather.at(start) if weather else ()))

    def onward(self, hour: Hour, count: int) -> list[Hour]:
        """This hour and the next ones, in the same weather."""
        hours, start, lasting = [hour], hour.start, astuple(hour)[3:]
        for _ in range(1, count):
            start += HOUR_S
            hours.append(Hour(start, *_clock(self, start), *lasting))
        return hours

    def hours(
        self, starts: Floats, reports: Sequence[Weather], memory: WeatherMemory
    ) -> list[Hour]:
        """Past hours, each with the weather as it was known before it began."""
        hours, told = [], 0
        for start in starts.tolist():
            while told < len(reports) and reports[told].time < start:
                memory.observe(reports[told], reports[told].time)
                told += 1
            hours.append(self.hour(start, memory if told else None))
        return hours


@lru_cache(16)
def _clock(calendar: CalendarFeatures, start: float) -> tuple[int, float]:
    local = datetime.fromtimestamp(start + HOUR_S / 2 - 1, calendar.zone)
    return local.weekday() * 24 + local.hour, float(calendar.is_holiday(local.date()))


def hour_start(time: float) -> float:
    return time // HOUR_S * HOUR_S


class Term(NamedTuple):
    """One covariate over the week, with the prior spread of its coefficient.

    `cluster_sd` is how far a cluster's coefficient may stray from the area's; 0 shares it.
    """

    name: str
    values: np.ndarray
    sd: float
    cluster_sd: float = 0.0


def _weekly_terms() -> list[Term]:
    of_week = np.arange(WEEK_HOURS)
    day, hour = np.divmod(of_week, 24)
    weekend = (day >= 5) - 2 / 7
    weekend_night = ((of_week >= 4 * 24 + 21) & (of_week < 6 * 24 + 4)) & (
        (hour >= 21) | (hour < 4)
    )
    terms = [
        Term("level", np.ones(WEEK_HOURS), 2.0, 0.05),
        Term("weekend", weekend, 0.2, 0.08),
        Term("weekend_night", weekend_night - weekend_night.mean(), 0.15, 0.1),
    ]
    for k in range(1, 5):
        for name, wave in (("sin", np.sin), ("cos", np.cos)):
            values = wave(2 * np.pi * k * (hour + 0.5) / 24)
            terms.append(Term(f"day_{name}{k}", values, 0.5 / k, 0.14 / k))
            terms.append(Term(f"weekend_{name}{k}", values * weekend, 0.2 / k, 0.07 * (k == 1)))
    terms += [Term(f"weekday{d}", (day == d) - 1 / 7, 0.04) for d in range(7)]
    terms += [Term(f"hour{h}", (hour == h) - 1 / 24, 0.04) for h in range(24)]
    return terms


_NEVER = np.zeros(WEEK_HOURS)
_PASSING_TERMS = [
    Term("holiday", _NEVER, 0.1, 0.07),
    Term("season_sin", _NEVER, 0.03),
    Term("season_cos", _NEVER, 0.03),
    Term("warmth", _NEVER, 0.1, 0.05),
    Term("frost", _NEVER, 0.1),
    Term("rain", _NEVER, 0.2, 0.07),
    Term("day_rain", _NEVER, 0.05),
]
TERMS = _weekly_terms() + _PASSING_TERMS
WEEK: Floats = np.stack([term.values for term in TERMS], 1)
"""The covariates of an ordinary week, as `[hour of week, term]`."""
SD: Floats = np.array([term.sd for term in TERMS])
OF_CLUSTER = np.flatnonzero([term.cluster_sd for term in TERMS])
CLUSTER_SD: Floats = np.array([term.cluster_sd for term in TERMS])[OF_CLUSTER]


def covariates(hours: Sequence[Hour]) -> Floats:
    """`[hour, term]`."""
    x = WEEK.take([hour.of_week for hour in hours], 0)
    if hours:
        x[:, -len(_PASSING_TERMS) :] = [astuple(hour)[2:] for hour in hours]
    return x


@lru_cache(1)
def covariates_of(hour: Hour) -> Floats:
    """One hour's. Each model asks for the present hour's, to forecast it and to learn from it."""
    x = WEEK[hour.of_week].copy()
    x[-len(_PASSING_TERMS) :] = astuple(hour)[2:]
    x.flags.writeable = False
    return x


def columns_of(*names: str) -> Ints:
    return np.array([[term.name for term in TERMS].index(name) for name in names])
