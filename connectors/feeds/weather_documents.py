"""The JSON of Open-Meteo, Weatherbit and Dark Sky's heirs."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple

import msgspec
from msgspec import Meta, Raw, Struct, field

from ...models.core.errors import InputError
from ...models.core.events import Weather
from ...models.core.records.inputs import Reject
from ...models.core.types import HOUR_S
from .documents import Document, instant
from .observations import first_of, observation, unread_note

OPEN_METEO_NAMES = (
    ("temperature_2m", "temperature"),
    ("precipitation", "rain"),
    ("wind_speed_10m", "windspeed_10m", "windspeed"),
    ("visibility",),
)
OPEN_METEO_UNITS = ("°C", "mm", "km/h", "m")
_WEATHERBIT_UNITS = ("°C", "mm", "m/s", "km")
_DARK_SKY_UNITS = {
    "us": ("°F", "inch", "mph", "miles"),
    "si": ("°C", "mm", "m/s", "km"),
    "ca": ("°C", "mm", "km/h", "km"),
    "uk": ("°C", "mm", "mph", "miles"),
    "uk2": ("°C", "mm", "mph", "miles"),
}


class WeatherResponse(NamedTuple):
    """A response's rows. Those after `issued` are forecasts, and `notes` are for warnings."""

    rows: list[Weather | Reject]
    issued: float = math.inf
    notes: tuple[str, ...] = ()


def _not_hourly(document: Document, what: str) -> InputError:
    return InputError(
        f"{document.source}: this is {what}, and the forecasts need weather by the hour. "
        "Request current or hourly data."
    )


class _OpenMeteo(Struct):
    latitude: float | None = None
    longitude: float | None = None
    utc_offset_seconds: float = 0
    hourly: dict[str, list[Raw]] = field(default_factory=dict)
    hourly_units: dict[str, str] = field(default_factory=dict)
    current: dict[str, Raw] = field(default_factory=dict)
    current_units: dict[str, str] = field(default_factory=dict)
    current_weather: dict[str, Raw] = field(default_factory=dict)
    current_weather_units: dict[str, str] = field(default_factory=dict)


class _OpenMeteoRow(Struct, array_like=True):
    time: float | str
    interval_s: Annotated[float, Meta(ge=1)]
    values: list[float | None]


def read_open_meteo(document: Document) -> WeatherResponse:
    """One offset covers a whole response, across clock changes too."""
    places = document.read(list[_OpenMeteo]) if document.is_list else [document.read(_OpenMeteo)]
    hourly: list[Weather | Reject] = []
    current: list[Weather | Reject] = []
    notes = set()
    for place in places:
        now = {name: [value] for name, value in (place.current or place.current_weather).items()}
        if not place.hourly and not now:
            raise _not_hourly(document, "an Open-Meteo response without hourly or current data")
        given = {name: None for name in place.hourly or now if name not in ("time", "interval")}
        notes.add(unread_note([first_of(names, given) for names in OPEN_METEO_NAMES], given))
        now_units = place.current_units or place.current_weather_units
        hourly += _open_meteo_rows(document, "hourly", place, place.hourly, place.hourly_units)
        current += _open_meteo_rows(document, "current", place, now, now_units)
    issued = min((row.time for row in current if isinstance(row, Weather)), default=math.inf)
    on_the_hour = {row.time for row in hourly if isinstance(row, Weather)}
    between = [row for row in current if isinstance(row, Reject) or row.time not in on_the_hour]
    return WeatherResponse(hourly + between, issued, tuple(filter(None, notes)))


def _open_meteo_rows(
    document: Document,
    path: str,
    place: _OpenMeteo,
    columns: dict[str, list[Raw]],
    stated_units: dict[str, str],
) -> Iterator[Weather | Reject]:
    times = columns.get("time", [])
    if any(len(column) != len(times) for column in columns.values()):
        raise document.refusal(f"the lists under {path} are not all as long as {path}.time")
    names = [first_of(choices, columns) or "" for choices in OPEN_METEO_NAMES]
    units = [stated_units.get(n, usual) for n, usual in zip(names, OPEN_METEO_UNITS, strict=True)]
    values = zip(*(columns.get(name, [None] * len(times)) for name in names), strict=True)
    intervals = columns.get("interval", [HOUR_S] * len(times))
    rows = [Raw(msgspec.json.encode(row)) for row in zip(times, intervals, values, strict=True)]

    def make(row: _OpenMeteoRow) -> Weather:
        temperature, fallen, wind, visibility = row.values
        hourly = [temperature, fallen and fallen * HOUR_S / row.interval_s, wind, visibility]
        time = instant(row.time, "time", place.utc_offset_seconds)
        return observation(time, (place.latitude, place.longitude), hourly, units)

    return document.each(path, rows, _OpenMeteoRow, make)


class _WeatherbitRow(Struct):
    ts: float | None = None
    ob_time: str | None = None
    timestamp_utc: str | None = None
    lat: float | None = None
    lon: float | None = None
    temp: float | None = None
    precip: float | None = None
    wind_spd: float | None = None
    vis: float | None = None


class _Weatherbit(Struct):
    data: list[Raw]
    lat: float | None = None
    lon: float | None = None


def read_weatherbit(document: Document) -> WeatherResponse:
    """A response does not name its units. They are taken as metric, the vendor's default."""
    response = document.read(_Weatherbit)
    first = bytes(response.data[0]) if response.data else b""
    if b'"max_temp"' in first or b'"valid_date"' in first:
        raise _not_hourly(document, "Weatherbit's daily forecast or history")

    def make(row: _WeatherbitRow) -> Weather:
        time = instant(row.ts or row.timestamp_utc or row.ob_time, "ts")
        place = (response.lat, response.lon) if row.lat is None else (row.lat, row.lon)
        values = row.temp, row.precip, row.wind_spd, row.vis
        return observation(time, place, values, _WEATHERBIT_UNITS)

    rows = list(document.each("data", response.data, _WeatherbitRow, make))
    has_chance_of_rain = b'"pop"' in first
    return WeatherResponse(rows, -math.inf if has_chance_of_rain else math.inf)


class _DarkSkyPoint(Struct, rename="camel"):
    time: float
    temperature: float | None = None
    precip_intensity: float | None = None
    wind_speed: float | None = None
    visibility: float | None = None


class _DarkSkyBlock(Struct):
    data: list[Raw] = field(default_factory=list)


class _DarkSkyFlags(Struct):
    units: Literal["us", "si", "ca", "uk", "uk2"] = "us"


class _DarkSky(Struct):
    latitude: float | None = None
    longitude: float | None = None
    currently: Raw = Raw()
    hourly: _DarkSkyBlock = field(default_factory=_DarkSkyBlock)
    flags: _DarkSkyFlags = field(default_factory=_DarkSkyFlags)


def read_dark_sky(document: Document) -> WeatherResponse:
    """An hourly point's precipitation is that of the hour it begins, so it moves to the next."""
    response = document.read(_DarkSky)
    place, units = (response.latitude, response.longitude), _DARK_SKY_UNITS[response.flags.units]

    def make(point: _DarkSkyPoint) -> Weather:
        values = point.temperature, point.precip_intensity, point.wind_speed, point.visibility
        return observation(instant(point.time, "time"), place, values, units)

    hourly = list(document.each("hourly.data", response.hourly.data, _DarkSkyPoint, make))
    fallen = {row.time + HOUR_S: row.precipitation_mm for row in hourly if isinstance(row, Weather)}
    for index, row in enumerate(hourly):
        if isinstance(row, Weather):
            hourly[index] = msgspec.structs.replace(row, precipitation_mm=fallen.get(row.time))
    now = [response.currently] if len(response.currently) else []
    current = list(document.each("currently", now, _DarkSkyPoint, make))
    issued = min((row.time for row in current if isinstance(row, Weather)), default=math.inf)
    is_one_past_day = "minutely" not in document.parts and 23 <= len(hourly) <= 25
    return WeatherResponse(hourly + current, math.inf if is_one_past_day else issued)
