"""The topics, and their messages both ways: JSON objects whose fields are those of our structs."""

import json
import math
import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from enum import StrEnum
from functools import cache
from typing import Any, TypeVar

import msgspec
import numpy as np
from msgspec import Struct, inspect

from ..models.errors import InputError
from ..models.events import (
    CallStatus,
    Forecast,
    Incident,
    Plan,
    RoadSpeeds,
    Status,
    Traffic,
    UnitStatus,
    Weather,
)
from ..models.fleet.report import FleetReport
from ..models.limits import MAX_PRIORITY
from ..models.machine import pack, unpack
from ..models.records.dispatch import Decision, Move, Notice
from ..models.records.inputs import Reject

MAX_EVENT_BYTES = 256 << 10
MAX_BULK_BYTES = 16 << 20
MAX_TEXT_CHARS = 256
MAX_RAW_BYTES = 2_000
_FIRST_INSTANT = datetime(1, 1, 2, tzinfo=UTC).timestamp()
_LAST_INSTANT = datetime(9999, 12, 30, tzinfo=UTC).timestamp()

Fields = dict[str, Any]
Choice = TypeVar("Choice", bound=StrEnum)


class Topic(StrEnum):
    INCIDENTS = "incidents"
    UNITS = "units"
    TRAFFIC = "traffic"
    WEATHER = "weather"
    FORECASTS = "forecasts"
    PLANS = "plans"
    DECISIONS = "decisions"
    MOVES = "moves"
    NOTICES = "notices"
    REJECTS = "rejects"
    FLEET = "fleet"
    SPEEDS = "speeds"
    JOURNAL = "journal"

    def under(self, prefix: str) -> str:
        return f"{prefix}.{self.value}"


KINDS: dict[Topic, type[Struct]] = {
    Topic.INCIDENTS: Incident,
    Topic.UNITS: UnitStatus,
    Topic.TRAFFIC: Traffic,
    Topic.WEATHER: Weather,
    Topic.FORECASTS: Forecast,
    Topic.PLANS: Plan,
    Topic.DECISIONS: Decision,
    Topic.MOVES: Move,
    Topic.NOTICES: Notice,
    Topic.REJECTS: Reject,
    Topic.FLEET: FleetReport,
    Topic.SPEEDS: RoadSpeeds,
}
TOPIC_OF: dict[type, Topic] = {kind: topic for topic, kind in KINDS.items()}


class BadMessage(InputError):
    """A message that cannot be used. The text names the field, the value and the remedy."""


def iso(instant: float) -> str:
    """
    >>> iso(86_400.25)
    '1970-01-02T00:00:00.250000+00:00'
    """
    return datetime.fromtimestamp(min(max(instant, _FIRST_INSTANT), _LAST_INSTANT), UTC).isoformat()


def as_message(item: Struct) -> Fields:
    """The JSON object for an event or a record. `Traffic` is many: see `as_messages`."""
    fields = msgspec.to_builtins(item, enc_hook=lambda array: array.tolist())
    if item.__struct_config__.tag_field:
        del fields[item.__struct_config__.tag_field]
    return _convert_times(fields, _type_info(type(item)), iso)


def as_messages(item: Struct) -> Iterator[Fields]:
    """One JSON object for most items, and one for each reading of `Traffic`."""
    if isinstance(item, Traffic):
        from .traffic_messages import as_readings

        return as_readings(item)
    return iter([as_message(item)])


def encode(item: Struct, area_id: str | None = None) -> bytes:
    """
    >>> encode(Weather(0.0, wind_kmh=12.0))[:46]
    b'{"time":"1970-01-01T00:00:00+00:00","lat":null'
    """
    if isinstance(item, RoadSpeeds):  # only our own flows read it, and it can be large
        return pack(item)
    return msgspec.json.encode(as_message(item) | ({"area_id": area_id} if area_id else {}))


def decode(topic: Topic, value: bytes | None) -> Any:
    """The event or record in a message, or `BadMessage`. Unknown fields are ignored.

    >>> decode(Topic.INCIDENTS, b'{"id": 7, "time": "1970-01-01T01:00+01:00", "lat": 0, "lon": 0}')
    ... # doctest: +ELLIPSIS
    Incident(id='7', time=0.0, lat=None, lon=None, ...)
    """
    if not value:
        raise BadMessage("the message is empty. Send a JSON object.")
    small = topic in (Topic.INCIDENTS, Topic.UNITS, Topic.WEATHER)
    limit = MAX_EVENT_BYTES if small else MAX_BULK_BYTES
    if len(value) > limit:
        raise BadMessage(
            f"the message is too large: {len(value):,} bytes, over the limit of {limit:,}. "
            "Leave out the fields that are not needed."
        )
    if topic is Topic.TRAFFIC:
        from .traffic_messages import decode_traffic

        return decode_traffic(value)
    if topic is Topic.SPEEDS:
        return _read_speeds(value)
    fields = parse_object(value)
    return _READERS[topic](fields) if topic in _READERS else _read_struct(fields, KINDS[topic])


def reject(source: str, position: str, reason: object, value: bytes | None) -> Reject:
    """The record of a refused message, with its start."""
    raw = (value or b"")[:MAX_RAW_BYTES].decode(errors="backslashreplace")
    return Reject(source, position, _valid_unicode(str(reason)), raw)


def parse_object(value: bytes) -> Fields:
    try:
        try:
            fields = msgspec.json.decode(value)
        except ValueError:
            # Slower, but it takes NaN, a byte order mark and stray bytes within text.
            fields = json.loads(value.decode("utf-8-sig", "replace"), strict=False)
    except RecursionError:
        raise BadMessage("the JSON is nested too deeply. Send a flat object.") from None
    except ValueError as error:
        raise BadMessage(f"not valid JSON ({error}). Send one JSON object a message.") from None
    if not isinstance(fields, dict):
        raise BadMessage("the JSON is not an object. Send one object a message.")
    return fields


def refusal(fields: Fields, name: str, remedy: str) -> BadMessage:
    value = fields.get(name)
    if value is None:
        return BadMessage(f"{name} is missing. {remedy}")
    shown = f"a {type(value).__name__}" if isinstance(value, list | dict) else repr(value)[:60]
    return BadMessage(f"{name} = {shown} cannot be used. {remedy}")


def read_time(fields: Fields, name: str = "time") -> float:
    try:
        moment = datetime.fromisoformat(fields[name].strip().upper())
        if moment.tzinfo:
            return moment.timestamp()
    except (KeyError, AttributeError, ValueError, OverflowError):
        pass
    raise refusal(fields, name, "Use ISO 8601 with an offset, such as 2024-06-01T08:30:00-04:00.")


def read_id(fields: Fields, name: str) -> str:
    text = _text(fields.get(name))
    if text is None or len(text) > MAX_TEXT_CHARS:
        raise refusal(fields, name, f"Give text or a number of 1 to {MAX_TEXT_CHARS} characters.")
    return text


def read_number(fields: Fields, name: str, low: float, high: float) -> float | None:
    """A measurement: None if left out, and refused if it is no number or out of range."""
    value = fields.get(name)
    if value in (None, "") or (isinstance(value, float) and math.isnan(value)):
        return None
    number = _number(value)
    if number is None or not low <= number <= high:
        raise refusal(fields, name, f"Give a number from {low:g} to {high:g}, or leave it out.")
    return number


def _valid_unicode(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()


def _text(value: Any) -> str | None:
    if isinstance(value, float) and math.isfinite(value):
        return str(int(value) if value.is_integer() else value)
    return _valid_unicode(str(value)).strip() or None if type(value) in (str, int) else None


def _number(value: Any) -> float | None:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) and not isinstance(value, bool) else None


def _place(fields: Fields) -> tuple[float, float] | tuple[None, None]:
    lat, lon = _number(fields.get("lat")), _number(fields.get("lon"))
    if lat is None or lon is None or abs(lat) > 90 or abs(lon) > 180 or lat == lon == 0:
        return None, None
    return lat, lon


def _priority(value: Any) -> int | None:
    """
    >>> [_priority(value) for value in (2, "2.0", "P3", 0, 99, "urgent")]
    [2, 2, 3, 1, 9, None]
    """
    number = _number(value)
    if number is None and isinstance(value, str):
        digit = re.fullmatch(r"\D*(\d)\D*", value[:MAX_TEXT_CHARS])
        number = digit and int(digit[1])
    return None if number is None else int(min(max(number, 1), MAX_PRIORITY))


def _status(fields: Fields, kind: type[Choice]) -> Choice:
    word = re.sub(r"[ -]", "_", (_text(fields.get("status")) or "").lower())
    try:
        return kind("cancelled" if word == "canceled" else word)
    except ValueError:
        raise refusal(fields, "status", f"Use one of: {', '.join(kind)}.") from None


def _label(value: Any) -> str | None:
    text = _text(value)
    return text and text[:MAX_TEXT_CHARS]


def _read_incident(fields: Fields) -> Incident:
    return Incident(
        read_id(fields, "id"),
        read_time(fields),
        *_place(fields),
        _priority(fields.get("priority")),
        _label(fields.get("type")),
        CallStatus.OPEN if fields.get("status") in (None, "") else _status(fields, CallStatus),
    )


def _read_unit(fields: Fields) -> UnitStatus:
    return UnitStatus(
        read_id(fields, "id"),
        read_time(fields),
        _status(fields, Status),
        *_place(fields),
        _label(fields.get("incident_id")),
        _label(fields.get("station_id")),
    )


def _read_weather(fields: Fields) -> Weather:
    return Weather(
        read_time(fields),
        *_place(fields),
        read_number(fields, "temperature_c", -100, 70),
        read_number(fields, "precipitation_mm", 0, 2_000),
        read_number(fields, "wind_kmh", 0, 600),
        read_number(fields, "visibility_km", 0, 1_000),
    )


def _read_forecast(fields: Fields) -> Forecast:
    forecast: Any = _read_struct(fields, Forecast)
    cells, share = forecast.cell_keys.shape, forecast.priority_share
    rates = forecast.expected, forecast.usual_per_h, forecast.hours_ahead, share
    fits = cells == rates[0].shape == rates[1].shape == share.shape[:-1] and len(cells) == 1
    usable = all(rate.size and np.isfinite(rate).all() and rate.min() >= 0 for rate in rates)
    if not (fits and usable and forecast.hours_ahead.ndim == 1):
        raise BadMessage("the forecast needs a rate of 0 or more for each of its cell_keys.")
    return forecast


def _read_plan(fields: Fields) -> Plan:
    plan: Any = _read_struct(fields, Plan)
    if len(plan.unit_ids) != len(plan.station_ids):
        raise BadMessage("the plan needs one of station_ids for each of its unit_ids.")
    return plan


def _read_speeds(value: bytes) -> RoadSpeeds:
    try:
        return unpack(value, RoadSpeeds)
    except (ValueError, TypeError, RecursionError):
        raise BadMessage("only `sirenflow run` writes to this topic. Send to traffic.") from None


_READERS = {
    Topic.INCIDENTS: _read_incident,
    Topic.UNITS: _read_unit,
    Topic.WEATHER: _read_weather,
    Topic.FORECASTS: _read_forecast,
    Topic.PLANS: _read_plan,
}
_type_info = cache(inspect.type_info)


def _convert_times(value: Any, kind: inspect.Type, convert: Callable[[Any], Any]) -> Any:
    """Apply `convert` to every `Instant` within the plain form of a struct."""
    if isinstance(kind, inspect.Metadata) and (kind.extra or {}).get("instant"):
        return convert(value)
    if isinstance(kind, inspect.StructType) and isinstance(value, dict):
        for field in kind.fields:
            if value.get(field.name) is not None:
                value[field.name] = _convert_times(value[field.name], field.type, convert)
    elif isinstance(value, list | tuple) and isinstance(kind, inspect.CollectionType):
        nested = isinstance(kind.item_type, inspect.StructType)
        return [_convert_times(v, kind.item_type, convert) for v in value] if nested else value
    return value


def _read_array(kind: Any, values: Any) -> np.ndarray:
    return np.array(values, kind.__args__[-1].__args__[0])


def _read_struct(fields: Fields, kind: type[Struct]) -> Struct:
    fields = _convert_times(fields, _type_info(kind), lambda text: read_time({"time": text}))
    try:
        return msgspec.convert(fields, kind, dec_hook=_read_array)
    except (msgspec.ValidationError, OverflowError) as error:
        raise BadMessage(f"not a {kind.__name__} message: {error}.") from None
