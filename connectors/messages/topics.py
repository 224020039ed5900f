"""The topics, and their messages both ways: JSON objects whose fields are those of our structs."""

from collections.abc import Callable, Iterator
from enum import StrEnum
from functools import cache
from typing import Any

import msgspec
import numpy as np
from msgspec import Struct, inspect

from ...models.core.events import (
    Forecast,
    Incident,
    Plan,
    RoadSpeeds,
    Traffic,
    UnitStatus,
    Weather,
)
from ...models.core.machine import pack, unpack
from ...models.core.records.dispatch import Decision, Move, Notice
from ...models.core.records.inputs import Reject
from ...models.fleet.report import FleetReport
from .fields import (
    BadMessage,
    Fields,
    iso,
    parse_object,
    read_number,
    read_place,
    read_time,
    valid_unicode,
)
from .mapping import RecordReader
from .payload import Payload, Read

MAX_EVENT_BYTES = 256 << 10
MAX_BULK_BYTES = 16 << 20
MAX_RAW_BYTES = 2_000


class Topic(StrEnum):
    """One of our topics. Its name on the cluster has `kafka.prefix` before it."""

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


def as_message(item: Struct) -> Fields:
    """The JSON object for an event or a record. `Traffic` is many: see `as_messages`."""
    fields = msgspec.to_builtins(item, enc_hook=lambda array: array.tolist())
    if item.__struct_config__.tag_field:
        del fields[item.__struct_config__.tag_field]
    return _convert_times(fields, _type_info(type(item)), iso)


def as_messages(item: Struct) -> Iterator[Fields]:
    """One JSON object for most items, and one for each reading of `Traffic`."""
    if isinstance(item, Traffic):
        from .traffic import as_readings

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
    """The event or record in a message of our own form, or `BadMessage`.

    Unknown fields are ignored. A service reads through `Inbox`, which knows the scenario too.

    >>> decode(Topic.INCIDENTS, b'{"id": 7, "time": "1970-01-01T01:00+01:00", "lat": 0, "lon": 0}')
    ... # doctest: +ELLIPSIS
    Incident(id='7', time=0.0, lat=None, lon=None, ...)
    """
    small = topic in (Topic.INCIDENTS, Topic.UNITS, Topic.WEATHER)
    value = check_size(value, MAX_EVENT_BYTES if small else MAX_BULK_BYTES)
    if topic is Topic.TRAFFIC:
        from .traffic import decode_traffic

        return decode_traffic(value)
    if topic is Topic.SPEEDS:
        return _read_speeds(value)
    fields = parse_object(value)
    return _READERS[topic](fields) if topic in _READERS else _read_struct(fields, KINDS[topic])


def check_size(value: bytes | None, limit: int) -> bytes:
    if not value:
        raise BadMessage("the message is empty. Send a JSON object.")
    if len(value) > limit:
        raise BadMessage(
            f"the message is too large: {len(value):,} bytes, over the limit of {limit:,}. "
            "Leave out the fields that are not needed."
        )
    return value


def reject(source: str, position: str, reason: object, value: bytes | None) -> Reject:
    """The record of a refused message, with its start."""
    raw = (value or b"")[:MAX_RAW_BYTES].decode(errors="backslashreplace")
    return Reject(source, position, valid_unicode(str(reason)), raw)


def _read_incident(fields: Fields) -> Read:
    return RecordReader("live.incidents").call(Payload(fields, 0.0))[0]


def _read_unit(fields: Fields) -> Read:
    return RecordReader("live.units").unit(Payload(fields, 0.0))[0]


def _read_weather(fields: Fields) -> Weather:
    return Weather(
        read_time(fields),
        *read_place(fields),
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
    elif isinstance(kind, inspect.UnionType):
        return _convert_times(value, kind.types[0], convert)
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
