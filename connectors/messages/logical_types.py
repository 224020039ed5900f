"""Kafka Connect's and Debezium's logical types, which only a schema reveals.

A decimal travels as the bytes of its unscaled integer, and a timestamp without a zone as the count
of units from 1970 on the wall clock. Connect's JSON, Avro and JSON Schema each name the type in
their own place. `conversions_of` finds the names, and `convert` rewrites those values plainly.

Source: Debezium's "Data type mappings", on each connector's page.

>>> decimal = {"field": "lat", "name": "org.apache.kafka.connect.data.Decimal"}
>>> stamp = {"field": "at", "name": "io.debezium.time.MicroTimestamp"}
>>> schema = {"fields": [decimal | {"parameters": {"scale": "2"}}, stamp]}
>>> convert({"lat": "DmU=", "at": 1529507596945104}, conversions_of(schema))
{'lat': 36.85, 'at': '2018-06-20T15:13:16.945104'}
"""

import base64
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from ...models.core.limits import MAX_NESTING
from .payload import bare

Conversions = Callable[[Any], Any] | dict[str, "Conversions"]
"""A function for a value, or those for an object's fields."""

_WALL_1970 = datetime(1970, 1, 1)


def unscaled(value: Any, scale: int) -> Any:
    """A decimal from its bytes, or from their base64. A plain number passes through."""
    if isinstance(value, str):
        value = base64.b64decode(value, validate=True)
    if not isinstance(value, bytes):
        return value
    whole = int.from_bytes(value, signed=True)
    return whole if scale == 0 else whole / 10.0**scale


def _on_the_wall(count: int, unit_us: float, part: slice) -> str:
    return (_WALL_1970 + timedelta(microseconds=count * unit_us)).isoformat()[part]


_WHOLE, _DATE, _CLOCK = slice(None), slice(10), slice(11, None)
_TIMES = {
    name: partial(_on_the_wall, unit_us=unit_us, part=part)
    for name, unit_us, part in (
        ("io.debezium.time.Timestamp", 1_000, _WHOLE),
        ("io.debezium.time.MicroTimestamp", 1, _WHOLE),
        ("io.debezium.time.NanoTimestamp", 0.001, _WHOLE),
        ("io.debezium.time.Date", 86_400_000_000, _DATE),
        ("io.debezium.time.Time", 1_000, _CLOCK),
        ("io.debezium.time.MicroTime", 1, _CLOCK),
        ("io.debezium.time.NanoTime", 0.001, _CLOCK),
        ("org.apache.kafka.connect.data.Date", 86_400_000_000, _DATE),
        ("org.apache.kafka.connect.data.Time", 1_000, _CLOCK),
    )
}


def conversions_of(schema: Any, named: dict[str, Conversions] | None = None) -> Conversions:
    """For a schema of any of the three kinds. `named` has the Avro records defined elsewhere."""
    return _conversions(schema, {} if named is None else named, 0)


def _conversions(schema: Any, named: dict[str, Conversions], depth: int) -> Conversions:
    if isinstance(schema, str):
        return named.get(schema.rpartition(".")[2], {})
    if isinstance(schema, list) and depth < MAX_NESTING:  # a union
        return next(filter(None, (_conversions(one, named, depth + 1) for one in schema)), {})
    if not isinstance(schema, dict) or depth >= MAX_NESTING:
        return {}
    name = str(schema.get("connect.name") or schema.get("title") or schema.get("name"))
    if name in _TIMES:
        return _TIMES[name]
    if name == "org.apache.kafka.connect.data.Decimal":
        parameters = schema.get("parameters") or schema.get("connect.parameters")
        scale = parameters.get("scale", 0) if isinstance(parameters, dict) else 0
        return lambda value: unscaled(value, int(scale))
    members = schema.get("fields") or schema.get("properties")
    if isinstance(members, list):  # Connect names a member by `field`, and Avro by `name`
        members = {
            str(one.get("field") or one.get("name")): one if "field" in one else one.get("type")
            for one in members
            if isinstance(one, dict)
        }
    if not isinstance(members, dict):
        return _conversions(schema.get("oneOf") or schema.get("anyOf"), named, depth + 1)
    found = {key: _conversions(one, named, depth + 1) for key, one in members.items()}
    record: Conversions = {key: conversion for key, conversion in found.items() if conversion}
    named[str(schema.get("name")).rpartition(".")[2]] = record
    return record


def convert(value: Any, conversions: Conversions) -> Any:
    """A value that does not fit its type is left as it is, for its reader to refuse."""
    if not conversions:
        return value
    value = bare(value)
    if not isinstance(conversions, dict):
        try:
            return conversions(value)
        except (TypeError, ValueError, OverflowError, ZeroDivisionError):
            return value
    if not isinstance(value, dict):
        return value
    return value | {
        key: convert(value[key], inner) for key, inner in conversions.items() if key in value
    }
