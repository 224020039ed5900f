"""Confluent's wire format: a schema's id, in the first bytes or in a header, before the body."""

import uuid
from typing import NamedTuple

from .envelopes import Headers
from .fields import BadMessage, Fields, parse_object
from .logical_types import convert
from .registry import SchemaId, SchemaRegistry

AVRO, JSON_SCHEMA = "Avro", "JSON Schema"
_HEADER = "__value_schema_id"


class Framed(NamedTuple):
    """A message's body, and the id of the schema that it was written with."""

    schema_id: SchemaId
    body: bytes

    @property
    def is_json(self) -> bool:
        """An Avro record could begin so only with the number -62 and then a string of 17."""
        return self.body[:1] == b"{" and self.body[1:40].lstrip()[:1] in (b'"', b"}", b"")


def frame_of(value: bytes, headers: Headers) -> Framed | None:
    r"""
    >>> frame_of(b"\0\0\0\0\x2a{}", ()), frame_of(b"{}", ())
    (Framed(schema_id=42, body=b'{}'), None)
    """
    for name, header in headers:
        if name == _HEADER and header and (framed := frame_of(header, ())):
            return framed._replace(body=value)
    if value[:1] == b"\0" and len(value) >= 5:
        return Framed(int.from_bytes(value[1:5]), value[5:])
    if value[:1] == b"\1" and len(value) >= 17:
        return Framed(str(uuid.UUID(bytes=value[1:17])), value[17:])
    return None


def open_frame(framed: Framed, registry: SchemaRegistry | None) -> tuple[Fields, str]:
    """Its record, and the name of its encoding. JSON can be read without its schema."""
    schema = registry.known(framed.schema_id) if registry else None
    if framed.is_json and not (schema and schema.avro):
        fields = parse_object(framed.body)
        return convert(fields, schema.conversions) if schema else fields, JSON_SCHEMA
    if registry is None:
        raise BadMessage(
            f"it is in Confluent's wire format, with schema {framed.schema_id}. Set "
            "kafka.registry.url."
        )
    if schema is None:
        raise BadMessage(
            f"the registry has not given schema {framed.schema_id} ({registry.trouble}). Check "
            "kafka.registry."
        )
    if not isinstance(record := schema.read_avro(framed.body), dict):
        raise BadMessage(f"schema {framed.schema_id} is not of a record. Send a record.")
    return record, AVRO
