"""JSON Schemas of our public topics, made from the structs that their messages are read into."""

from typing import Any

import msgspec
from msgspec import inspect

from .fields import MAX_TEXT_CHARS
from .topics import KINDS, Topic

SENT = (Topic.INCIDENTS, Topic.UNITS, Topic.TRAFFIC, Topic.WEATHER)
RECEIVED = (
    *(Topic.DECISIONS, Topic.MOVES, Topic.NOTICES),
    *(Topic.REJECTS, Topic.FORECASTS, Topic.PLANS),
)

Json = dict[str, Any]
_INSTANT = {"type": "string", "format": "date-time"}
_ID = {"type": ["string", "number"], "minLength": 1, "maxLength": MAX_TEXT_CHARS}
_OPTIONAL_ID = _ID | {"type": ["string", "number", "null"], "minLength": 0}
_LINE = {"type": "array", "items": {"type": "number"}, "minItems": 2}
_AS_READ: dict[Topic, Json] = {  # where a reader takes more, or other, than its struct holds
    Topic.INCIDENTS: {"id": _ID, "priority": {"type": ["number", "string", "null"]}},
    Topic.UNITS: {"id": _ID}
    | dict.fromkeys(("incident_id", "station_id", "hospital_id"), _OPTIONAL_ID),
    Topic.TRAFFIC: {"segment_id": _ID, "time": _INSTANT, "closed": {"type": ["boolean", "null"]}}
    | {"lat": _LINE, "lon": _LINE}
    | {name: {"type": ["number", "null"], "minimum": 0} for name in ("speed_kmh", "free_flow_kmh")}
    | {"confidence": {"type": ["number", "null"], "minimum": 0, "maximum": 1}},
}
_REQUIRED = {Topic.UNITS: ["id", "time"], Topic.TRAFFIC: ["segment_id", "time"]}


def json_schema(topic: Topic) -> Json:
    """In draft 7, which every registry takes. Fields may be added, so others are allowed.

    >>> schema = json_schema(Topic.INCIDENTS)
    >>> schema["required"], schema["properties"]["status"]
    (['id', 'time'], {'type': 'string', 'enum': ['cancelled', 'closed', 'open']})
    """
    schema = _schema(inspect.type_info(KINDS[topic]), topic in SENT)
    if topic is Topic.TRAFFIC:  # the struct is a batch, and a message is one of its rows
        schema |= {"description": "One reading of a vendor's road segment.", "properties": {}}
    schema["properties"] |= _AS_READ.get(topic, {})
    schema["required"] = _REQUIRED.get(topic, schema["required"])
    if topic in RECEIVED:
        schema["properties"]["area_id"] = {"type": "string"}
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": topic.value} | schema


def _schema(kind: inspect.Type, is_sent: bool) -> Json:
    """Later releases may write new words, so only a topic that we read has closed lists."""
    match kind:
        case inspect.Metadata():
            is_instant = (kind.extra or {}).get("instant")
            return dict(_INSTANT) if is_instant else _schema(kind.type, is_sent)
        case inspect.UnionType():
            return {"anyOf": [_schema(option, is_sent) for option in kind.types]}
        case inspect.StructType():
            return {
                "description": (kind.cls.__doc__ or "").strip().partition("\n")[0],
                "type": "object",
                "properties": {field.name: _schema(field.type, is_sent) for field in kind.fields},
                "required": [field.name for field in kind.fields if field.required],
            }
        case inspect.EnumType():
            words = sorted(member.value for member in kind.cls)
            return {"type": "string", "enum" if is_sent else "examples": words}
        case inspect.CollectionType():
            return {"type": "array", "items": _schema(kind.item_type, is_sent)}
        case inspect.CustomType():  # an array of numpy's, of one or two dimensions
            return {"type": "array", "items": {"type": ["number", "array"]}}
    return {"type": _PLAIN[type(kind)]}


_PLAIN = {
    inspect.StrType: "string",
    inspect.IntType: "integer",
    inspect.FloatType: "number",
    inspect.BoolType: "boolean",
    inspect.NoneType: "null",
}


def as_text(topic: Topic) -> str:
    return msgspec.json.format(msgspec.json.encode(json_schema(topic))).decode() + "\n"
