"""Takes off what Kafka Connect, Debezium and CloudEvents put around a record, in any nesting.

Sources: Connect's JsonConverter; Debezium's "Data change events" and "New record state
extraction"; the CloudEvents 1.0 JSON format and its Kafka binding.

- Connect's `schema` and `payload` give the payload, with its decimals, dates and times converted.
- A Debezium create, update or snapshot, whole or flattened, gives the row as it now stands. A
  delete closes the call, or puts the unit out of service as of the row's own time, so purging old
  status rows changes nothing. A tombstone or a truncation gives nothing.
- Without schemas, Debezium's decimals cannot be read: set `decimal.handling.mode=double` on the
  connector.
- A CloudEvent, structured or binary, gives its data. Its id is never the call's.

>>> change = {"op": "u", "before": None, "after": {"id": 7}, "ts_ms": 2000}
>>> (payload,) = unwrap(Payload({"schema": {"type": "struct"}, "payload": change}, 0.0))
>>> payload.fields, payload.envelopes, payload.changed_at
({'id': 7}, ('Kafka Connect', 'Debezium'), 2.0)
"""

import base64
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from .fields import BadMessage, Fields, parse_object, read_time
from .logical_types import conversions_of, convert
from .payload import Payload, bare

CONNECT, DEBEZIUM, CLOUDEVENTS = "Kafka Connect", "Debezium", "CloudEvents"
MAX_ENVELOPES = 6
_NO_ROW = ("t", "m")  # a truncation, and a logical decoding message
_EIDOS = "emergencyIncidentDataObject"

Headers = Sequence[tuple[str, bytes | None]]


def with_headers(payload: Payload, key: bytes | None, headers: Headers) -> Payload:
    """Note the key and the headers. In CloudEvents' binary mode they hold the attributes."""
    texts = {name: (value or b"").decode(errors="replace") for name, value in headers}
    about = {"key": key_of(key), "headers": texts, "time": payload.changed_at}
    payload = replace(payload, about=about)
    if "ce_specversion" not in texts:
        return payload
    attributes = {name[3:]: text for name, text in texts.items() if name.startswith("ce_")}
    return _within_cloud_event(payload, attributes, payload.fields)


def key_of(key: bytes | None) -> Any:
    """A key as text, or as the value that Kafka Connect wrote as JSON.

    >>> key_of(b"north"), key_of(b'"north"'), key_of(b'{"schema": {}, "payload": {"id": 7}}')
    ('north', 'north', {'id': 7})
    """
    if not key:
        return None
    if key[:1] in b'"{':
        with suppress(BadMessage):
            value = parse_object(b'{"key": %b}' % key)["key"]
            return value["payload"] if isinstance(value, dict) and _is_connect(value) else value
    return key.decode(errors="replace")


def unwrap(payload: Payload) -> list[Payload]:
    """The records inside: usually one, and none for a message that tells of no record."""
    for _ in range(MAX_ENVELOPES):
        fields = payload.fields
        if "specversion" in fields:
            payload = _cloud_event(payload)
        elif _is_connect(fields):
            if fields["payload"] is None:
                return []
            inner = convert(fields["payload"], conversions_of(fields["schema"]))
            payload = _within(payload, CONNECT, _as_object(inner, "payload"))
        elif _is_change(fields):
            if bare(fields.get("op")) in _NO_ROW:
                return []
            payload = _change(payload)
        elif isinstance(event := fields.get("event"), dict) and _EIDOS in event:
            many = event[_EIDOS] if isinstance(event[_EIDOS], list) else [event[_EIDOS]]
            return [replace(payload, fields=_as_object(one, _EIDOS)) for one in many]
        elif "__deleted" in fields or "__op" in fields:  # a change that Debezium has flattened
            gone = str(payload.get("__deleted")).lower() == "true" or payload.get("__op") == "d"
            return [replace(_within(payload, DEBEZIUM, fields), deleted=gone)]
        else:
            return [payload]
    raise BadMessage(f"it has over {MAX_ENVELOPES} envelopes, one in another. Send fewer.")


def _is_connect(fields: Fields) -> bool:
    return len(fields) == 2 and "schema" in fields and "payload" in fields


def _is_change(fields: Fields) -> bool:
    if "op" in fields:
        return "after" in fields or "before" in fields or ("source" in fields and "ts_ms" in fields)
    return fields.keys() == {"before", "after"}  # as the data of a CloudEvent


def _within(payload: Payload, envelope: str, fields: Fields) -> Payload:
    return replace(payload, fields=fields, envelopes=(*payload.envelopes, envelope))


def _as_object(value: Any, name: str) -> Fields:
    """Some senders put the record in a string, as JSON."""
    value = bare(value)
    if isinstance(value, str | bytes):
        try:
            return parse_object(value.encode(errors="replace") if isinstance(value, str) else value)
        except BadMessage as error:
            raise BadMessage(f"in its {name}, {error}") from None
    if not isinstance(value, dict):
        raise BadMessage(f"its {name} holds no record. Put a JSON object there.")
    return value


def _cloud_event(payload: Payload) -> Payload:
    attributes = dict(payload.fields)
    data, encoded = attributes.pop("data", None), attributes.pop("data_base64", None)
    if data is None and isinstance(encoded, str):
        with suppress(ValueError):
            data = base64.b64decode(encoded)
    return _within_cloud_event(payload, attributes, _as_object(data, "CloudEvent's data"))


def _within_cloud_event(payload: Payload, attributes: Fields, data: Fields) -> Payload:
    """The event's id is not the call's, so the attributes stay apart from the data."""
    with suppress(BadMessage):
        payload = replace(payload, changed_at=read_time(attributes))
    about = payload.about | attributes | {"time": payload.changed_at}
    return replace(_within(payload, CLOUDEVENTS, data), about=about)


def _change(payload: Payload) -> Payload:
    """A create, an update and a snapshot's read each give the row as it now stands."""
    op, changed_at = payload.get("op"), payload.changed_at
    stated = isinstance(op, str)
    deleted = op == "d" if stated else payload.get("after") is None
    for path in ("ts_ms", "source.ts_ms"):  # the database's time is the better
        if type(ms := payload.get(path)) is int and 0 < ms < 2**53:
            changed_at = ms / 1000
    side = "before" if deleted else "after"
    row = bare(payload.fields.get(side))
    if deleted and row is None and isinstance(key := payload.about.get("key"), dict):
        row = key
    about = payload.about | {"time": changed_at, "op": op if stated else None}
    if "source" in payload.fields:
        about["source"] = payload.fields["source"]
    inner = _within(payload, DEBEZIUM, _as_object(row, f"change's `{side}`"))
    return replace(inner, about=about, changed_at=changed_at, deleted=deleted)
