"""One story of calls and unit reports, written as each kind of sender would write it.

Each writer takes our own message and gives `Sent`. None of them uses the project's code.
"""

import base64
import io
import json
from datetime import UTC, datetime
from decimal import Decimal
from typing import NamedTuple
from zoneinfo import ZoneInfo

from sirenflow.connectors.messages.topics import Topic

ZONE = ZoneInfo("America/New_York")
CALL_STATES = {"open": "NEW", "cancelled": "CXL", "closed": "DONE"}
UNIT_STATES = {
    "available": "AV",
    "dispatched": "ER",
    "on_scene": "OS",
    "transporting": "TR",
    "at_hospital": "AH",
    "on_break": "MEAL",
    "out_of_service": "OOS",
}
DETERMINANTS = {1: "9E1", 2: "6C1", 3: "26A1"}


class Sent(NamedTuple):
    value: bytes | None
    key: bytes | None = None
    headers: tuple = ()
    topic: Topic = Topic.INCIDENTS
    source: str = ""
    sent_at: float = 0.0


def as_json(value):
    return json.dumps(value).encode()


def mapping(calls_topic, units_topic):
    """The scenario's tables for `row_of`."""
    place = {"lat": "geo.y", "lon": "geo.x"}
    calls = {"id": "event_no", "time": "opened", "priority": "mpds", "status": "state"}
    units = {"id": "unit", "time": "changed", "status": "state", "incident_id": "event_no"}
    return {
        name: {"topic": topic, "fields": fields | place, "statuses": {v: k for k, v in words}}
        for name, topic, fields, words in (
            ("incidents", calls_topic, calls, CALL_STATES.items()),
            ("units", units_topic, units, UNIT_STATES.items()),
        )
    }


def is_call(message):
    return message.get("status", "open") in CALL_STATES


def row_of(message, stamp=lambda moment: moment, degrees=lambda number: number):
    """A row of the agency's table."""
    geo = {"y": degrees(message["lat"]), "x": degrees(message["lon"])} if "lat" in message else None
    at = stamp(datetime.fromisoformat(message["time"]))
    if is_call(message):
        state, code = CALL_STATES[message.get("status", "open")], message.get("priority")
        row = {"event_no": message["id"], "opened": at, "mpds": DETERMINANTS.get(code)}
    else:
        state = UNIT_STATES[message["status"]]
        row = {"unit": message["id"], "changed": at, "event_no": message.get("incident_id")}
    return row | {"state": state, "geo": geo}


def decimal_text(number, scale=6):
    whole = int(Decimal(str(number)).scaleb(scale))
    return base64.b64encode(whole.to_bytes(whole.bit_length() // 8 + 1, signed=True)).decode()


def wall_us(moment, zone=ZONE):
    """A TIMESTAMP column that holds local time, as Debezium sends it."""
    return round(moment.astimezone(zone).replace(tzinfo=UTC).timestamp() * 1e6)


def debezium(message, op="c", zone=ZONE):
    """With Connect's JSON converter and Debezium's default types."""
    decimal = {"type": "bytes", "name": "org.apache.kafka.connect.data.Decimal"}
    axes = [decimal | {"field": axis, "parameters": {"scale": "6"}} for axis in "xy"]
    stamp = {"type": "int64", "name": "io.debezium.time.MicroTimestamp"}
    columns = [stamp | {"field": "opened"}, stamp | {"field": "changed"}]
    columns.append({"type": "struct", "field": "geo", "fields": axes})
    sides = [{"type": "struct", "field": side, "fields": columns} for side in ("before", "after")]
    row = row_of(message, lambda moment: wall_us(moment, zone), decimal_text)
    ms = round(datetime.fromisoformat(message["time"]).timestamp() * 1000) + 40
    change = {"before": None, "after": None, "before" if op == "d" else "after": row}
    change |= {"op": op, "source": {"ts_ms": ms, "table": "events"}, "ts_ms": ms + 10}
    key = {"schema": {"type": "struct"}, "payload": {"row_id": 7}}
    return Sent(
        as_json({"schema": {"type": "struct", "fields": sides}, "payload": change}), as_json(key)
    )


def avro_schema(of_calls):
    degrees = {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 6}
    geo = {"type": "record", "name": "Geo", "fields": [{"name": n, "type": degrees} for n in "xy"]}
    stamp, text = {"type": "long", "logicalType": "timestamp-micros"}, ["null", "string"]
    own = {"opened": stamp, "mpds": text} if of_calls else {"unit": "string", "changed": stamp}
    fields = {"event_no": text, "state": "string", "geo": ["null", geo]} | own
    return {
        "type": "record",
        "name": "Call" if of_calls else "Unit",
        "namespace": "cad",
        "fields": [{"name": name, "type": kind} for name, kind in fields.items()],
    }


def framed(schema_id, body):
    return b"\0" + schema_id.to_bytes(4) + body


def avro_body(schema, record):
    import fastavro

    body = io.BytesIO()
    fastavro.schemaless_writer(body, schema, record)
    return body.getvalue()


def avro(message, url, topic):
    """By Confluent's own serializer, which registers the schema."""
    from confluent_kafka.schema_registry import SchemaRegistryClient
    from confluent_kafka.schema_registry.avro import AvroSerializer
    from confluent_kafka.serialization import MessageField, SerializationContext

    schema = json.dumps(avro_schema(is_call(message)))
    settings = {"subject.name.strategy": lambda context, _: f"{context.topic}-value"}
    write = AvroSerializer(SchemaRegistryClient({"url": url}), schema, conf=settings)
    row = row_of(message, degrees=lambda number: Decimal(f"{number:.6f}"))
    return Sent(write(row, SerializationContext(topic, MessageField.VALUE)), message["id"].encode())


def pidf(lat, lon):
    return (
        '<?xml version="1.0" encoding="UTF-8"?><presence xmlns="urn:ietf:params:xml:ns:pidf" '
        'xmlns:gml="http://www.opengis.net/gml"><tuple id="a"><status><geopriv><location-info>'
        f'<gml:Point srsName="urn:ogc:def:crs:EPSG::4326"><gml:pos>{lat} {lon}</gml:pos>'
        "</gml:Point></location-info></geopriv></status></tuple></presence>"
    )


def tracking_id(call_id):
    return f"urn:emergency:uid:incidentid:{call_id}:psap.example.org"


EIDO_UNIT_STATES = {
    "available": ("Available", ["Station"]),
    "dispatched": ("NotAvailable", ["EnRoute"]),
    "on_scene": ("NotAvailable", ["OnScene"]),
    "transporting": ("NotAvailable", ["Transporting", "Hospital"]),
    "at_hospital": ("NotAvailable", ["Arrived", "Hospital"]),
    "on_break": ("ConditionallyAvailable", ["Meal"]),
    "out_of_service": ("NotAvailable", ["OutofService"]),
}


def eido_of(message):
    stamp, here = {"lastUpdateTimeStamp": message["time"]}, {"$ref": "place"}
    call_id = message["id"] if is_call(message) else message.get("incident_id", "none")
    eido = {"$id": tracking_id(call_id), "eidoVersion": "1.0", **stamp}
    if "lat" in message:
        kind = "CurrentIncident" if is_call(message) else "UnitLocation"
        place = {"$id": "place", "locationTypeDescriptionRegistryText": kind}
        eido["locationComponent"] = [
            place | {"locationByValue": pidf(message["lat"], message["lon"])}
        ]
    if is_call(message):
        status = {"open": "Active"}.get(message.get("status", "open")) or message["status"].title()
        eido["callComponent"] = [{"$id": "call", "callStartTimestamp": message["time"], **stamp}]
        eido["incidentComponent"] = stamp | {
            "internalIncidentId": call_id,
            "incidentStatusCommonRegistryText": [status],
            "incidentCommonPriorityNumber": {1: 10, 2: 5, 3: 1}.get(message.get("priority")),
            "locationReference": [here],
        }
    else:
        primary, secondary = EIDO_UNIT_STATES[message["status"]]
        unit = stamp | {"emergencyResourceName": message["id"], "unitLocationReference": here}
        unit |= {"primaryUnitStatusRegistryText": primary}
        eido["emergencyResourceComponent"] = [unit | {"secondaryUnitStatusRegistryText": secondary}]
    return eido


def eido(message):
    document = eido_of(message)
    return Sent(as_json(document), document["$id"].encode())


def story(now, places):
    """Four units come on, and take four calls. `places` are five `(lat, lon)`."""
    steps = [
        *({"id": f"M{n}", "status": "available", "at": n} for n in range(4)),
        {"id": "C1", "priority": 1, "at": 0},
        {"id": "M1", "status": "dispatched", "incident_id": "C1"},
        {"id": "M1", "status": "on_scene", "incident_id": "C1", "at": 0},
        {"id": "M0", "status": "on_break"},
        {"id": "M2", "status": "out_of_service"},
        {"id": "C2", "priority": 3, "at": 2},
        {"id": "C2", "status": "cancelled"},
        {"id": "M1", "status": "transporting", "incident_id": "C1"},
        {"id": "M1", "status": "at_hospital", "incident_id": "C1", "at": 4},
        {"id": "M1", "status": "available", "at": 4},
        {"id": "C1", "status": "closed"},
        {"id": "C3", "priority": 2, "at": 4},
        {"id": "C4", "priority": 1, "at": 1},
    ]
    for number, step in enumerate(steps):
        time = datetime.fromtimestamp(round(now) + number - len(steps), UTC).isoformat()
        place = places[step.pop("at")] if "at" in step else ()
        yield step | {"time": time} | {n: round(x, 6) for n, x in zip(("lat", "lon"), place)}  # noqa: B905
