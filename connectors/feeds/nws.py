"""Observations from the US National Weather Service's API.

A station reports once an hour, with specials and five-minute values in between. Only the hourly
report has an hour's precipitation, and in a dry hour that is null, as a METAR then has no P group.
"""

import re
from collections import Counter, defaultdict
from typing import Annotated

from msgspec import Meta, Raw, Struct
from msgspec.structs import replace

from ...models.core.events import Weather
from ...models.core.records.inputs import Reject
from .documents import Document, instant
from .observations import FALLING, TRACE_MM, observation
from .weather_documents import WeatherResponse

_FAILED_QUALITY_CONTROL = ("X", "B")
_FALLING_WORDS = re.compile(r"(?i)rain|drizzle|snow|hail|pellets|sleet|shower|precip")


class _Quantity(Struct, rename="camel", frozen=True):
    value: float | None = None
    unit_code: str = ""
    quality_control: str | None = None


class _Phenomenon(Struct):
    weather: str | None = None


class _Properties(Struct, rename="camel"):
    timestamp: str
    temperature: _Quantity | None = None
    precipitation_last_hour: _Quantity | None = None
    wind_speed: _Quantity | None = None
    visibility: _Quantity | None = None
    raw_message: str | None = None
    text_description: str | None = None
    present_weather: list[_Phenomenon] | None = None


class _NwsPoint(Struct):
    coordinates: Annotated[list[float], Meta(min_length=2)]


class _Feature(Struct):
    properties: _Properties
    geometry: _NwsPoint | None = None


def read_nws(document: Document) -> WeatherResponse:
    many = "features" in document.parts
    features = document.read(list[Raw], "features") if many else [Raw(document.data)]
    rows: list[Weather | Reject] = []
    by_station: defaultdict[tuple, list[tuple[Weather, _Properties]]] = defaultdict(list)
    for item in document.each("features", features, _Feature, _observed):
        if isinstance(item, Reject):
            rows.append(item)
        else:
            by_station[item[0].lat, item[0].lon].append(item)
    return WeatherResponse([*rows, *(row for one in by_station.values() for row in _hourly(one))])


def _observed(feature: _Feature) -> tuple[Weather, _Properties]:
    seen = feature.properties
    stated = seen.temperature, seen.precipitation_last_hour, seen.wind_speed, seen.visibility
    sound = [
        q if q and q.quality_control not in _FAILED_QUALITY_CONTROL else _Quantity() for q in stated
    ]
    lon, lat = feature.geometry.coordinates[:2] if feature.geometry else (None, None)
    values, units = [q.value for q in sound], [q.unit_code for q in sound]
    return observation(instant(seen.timestamp, "timestamp"), (lat, lon), values, units), seen


def _hourly(reports: list[tuple[Weather, _Properties]]) -> list[Weather]:
    """The others' precipitation is part of the hourly report's, and would be counted again."""
    minutes = [int(weather.time // 60 % 60) for weather, _ in reports]
    every = Counter(minutes)
    coded = Counter(m for m, (_, seen) in zip(minutes, reports, strict=True) if seen.raw_message)
    routine = max(every, key=lambda minute: (coded[minute], minute % 5 > 0, every[minute], minute))
    rows = []
    for minute, (weather, seen) in zip(minutes, reports, strict=True):
        is_between = abs(minute - routine) > 1 and every[routine] > 1
        if is_between:
            weather = replace(weather, precipitation_mm=None)
        elif weather.precipitation_mm is None:
            weather = replace(weather, precipitation_mm=_unstated_mm(seen))
        rows.append(weather)
    return rows


def _unstated_mm(seen: _Properties) -> float | None:
    """From the raw report. It stays unknown while something falls, or the gauge is out (PNO)."""
    stated, raw = seen.precipitation_last_hour, seen.raw_message or ""
    if stated.quality_control in _FAILED_QUALITY_CONTROL if stated else not raw:
        return None
    if hundredths := re.search(r" RMK\b.* P(\d{4})\b", raw):
        return round(int(hundredths[1]) * 0.254, 4) or TRACE_MM
    said = [seen.text_description or "", *(one.weather or "" for one in seen.present_weather or ())]
    body = raw.partition(" RMK")[0].partition("Z ")[2]
    is_falling = _FALLING_WORDS.search(" ".join(said)) or re.search(FALLING, body)
    return None if is_falling or " PNO" in raw else 0.0
