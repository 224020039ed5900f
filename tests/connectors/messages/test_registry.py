"""With SIRENFLOW_TEST_REGISTRY, the tests that take `url` run on that registry, not on the mock."""

import json
import os
import uuid

import pytest

from sirenflow.connectors.messages import registry as registry_module
from sirenflow.connectors.messages.topics import Topic
from sirenflow.models.core.errors import InputError
from sirenflow.models.core.events import Incident
from tests.connectors.messages import senders
from tests.connectors.messages.inboxes import CALL, NOON, arriving, inbox_of, read
from tests.connectors.messages.registries import mock_registry, until
from tests.connectors.messages.senders import as_json, avro_body, decimal_text, framed
from tests.connectors.messages.test_envelopes import events_of, our_events

client = pytest.importorskip("confluent_kafka.schema_registry")
pytest.importorskip("fastavro")

THE_CALL = Incident("C1", NOON, 36.85, -76.02)
TYPES = {"id": "string", "time": "string", "lat": "double", "lon": "double"}
FLAT = {
    "type": "record",
    "name": "Flat",
    "fields": [{"name": n, "type": t} for n, t in TYPES.items()],
}


@pytest.fixture
def mock(monkeypatch):
    monkeypatch.setattr(registry_module, "RETRY_S", 0.02)
    with mock_registry() as registry:
        yield registry


@pytest.fixture
def url(mock):
    return os.environ.get("SIRENFLOW_TEST_REGISTRY") or mock.url


def register(url, schema, kind="AVRO", references=(), subject=None):
    schema = client.Schema(json.dumps(schema), kind, list(references))
    subject = subject or f"test-{uuid.uuid4().hex}"
    return client.SchemaRegistryClient({"url": url}).register_schema(subject, schema)


def on(url, **tables):
    return inbox_of(kafka={"registry": {"url": url}}, **tables)


def settled(inbox, value, **more):
    until(lambda: inbox.wait_reason(arriving(value, **more)) is None)
    return read(inbox, value, **more)


def test_avro_gives_the_events_of_our_own_json(url):
    inbox = on(url, live=senders.mapping("calls", "units"))

    def write(message):
        sent = senders.avro(message, url, "calls" if senders.is_call(message) else "units")
        until(lambda: inbox.wait_reason(sent) is None)
        return sent

    assert list(events_of(inbox, write)) == our_events()


def test_debezium_in_avro(url):
    stamp = {"type": "long", "connect.name": "io.debezium.time.MicroTimestamp"}
    row = FLAT | {"name": "Value", "namespace": "cad.calls"}
    row["fields"] = [f | {"type": stamp} if f["name"] == "time" else f for f in FLAT["fields"]]
    members = {"before": ["null", row], "after": ["null", "cad.calls.Value"], "op": "string"}
    fields = [{"name": name, "type": kind} for name, kind in members.items()]
    schema = {"type": "record", "name": "Envelope", "namespace": "cad.calls", "fields": fields}
    change = {"before": None, "after": CALL | {"time": int(NOON - 4 * 3600) * 10**6}, "op": "c"}
    value = framed(register(url, schema), avro_body(schema, change))
    assert settled(on(url), value) == [THE_CALL]


def test_json_waits_for_its_schema_only_if_that_has_a_decimals_scale(url):
    decimal = {"title": "org.apache.kafka.connect.data.Decimal", "type": "string"}
    decimal |= {"connect.parameters": {"scale": "6"}}
    axis = {"oneOf": [{"type": "null"}, decimal]}
    id = register(url, {"type": "object", "properties": {"lat": axis, "lon": axis}}, "JSON")
    assert on(url).wait_reason(arriving(framed(id, as_json(CALL)))) is None
    encoded = CALL | {name: decimal_text(CALL[name]) for name in ("lat", "lon")}
    assert settled(on(url), framed(id, as_json(encoded))) == [THE_CALL]


def test_a_schema_that_the_registry_lacks_or_bytes_that_do_not_fit_are_refused(url):
    inbox, body = on(url), avro_body(FLAT, CALL)
    assert "has no schema 99999" in settled(inbox, framed(99_999, body))[0].reason
    id = register(url, FLAT)
    for damaged in (body[:-3], body + b"x", b""):
        assert "does not fit" in settled(inbox, framed(id, damaged))[0].reason
    assert settled(inbox, framed(id, body)) == [THE_CALL]


def test_a_schema_may_refer_to_another(mock):
    register(mock.url, FLAT, subject="flat")
    members = [{"name": "op", "type": "string"}, {"name": "after", "type": "Flat"}]
    outer = {"type": "record", "name": "Change", "fields": members}
    id = register(mock.url, outer, references=[client.SchemaReference("Flat", "flat", 1)])
    assert settled(on(mock.url), framed(id, b"\x02c" + avro_body(FLAT, CALL))) == [THE_CALL]


def test_the_id_may_be_a_guid_in_a_header(mock):
    guid = uuid.uuid4()
    mock.schemas[str(guid)] = {"schema": json.dumps(FLAT)}
    headers = [("__value_schema_id", b"\1" + guid.bytes)]
    assert settled(on(mock.url), avro_body(FLAT, CALL), headers=headers) == [THE_CALL]


@pytest.mark.parametrize("fault", [503, 401, 404, "hangs"])
def test_while_it_is_down_only_what_needs_it_waits_and_nothing_is_lost(mock, fault, monkeypatch):
    monkeypatch.setattr(registry_module, "PATIENCE_S", 0.05)
    inbox, body = on(mock.url), avro_body(FLAT, CALL)
    known, new = (framed(register(mock.url, FLAT | {"name": name}), body) for name in "AB")
    assert settled(inbox, known) == [THE_CALL]
    if fault == "hangs":
        mock.answering.clear()
    else:
        mock.fails_with = fault
    assert "kafka.registry" in until(lambda: inbox.wait_reason(arriving(new)))
    for value in (known, CALL, framed(77, as_json(CALL))):
        assert inbox.wait_reason(arriving(value)) is None and read(inbox, value) == [THE_CALL]
    assert inbox.wait_reason(arriving(new, topic=Topic.UNITS))
    mock.fails_with = None
    mock.answering.set()
    assert settled(inbox, new) == [THE_CALL]


def test_without_a_registry_avro_is_refused_with_the_remedy():
    assert "kafka.registry.url" in read(inbox_of(), framed(1, avro_body(FLAT, CALL)))[0].reason


def test_protobuf_is_refused_by_name(mock):
    id = mock.add({"schema": 'syntax = "proto3";', "schemaType": "PROTOBUF"})
    assert "PROTOBUF" in settled(on(mock.url), framed(id, b"\0\x0a\x02C1"))[0].reason


def test_settings_come_from_the_environment_and_secrets_stay_out_of_errors(mock, monkeypatch):
    settings = {"url": mock.url, "basic": {"auth": {"user": {"info": "${REGISTRY_LOGIN}"}}}}
    with pytest.raises(InputError, match="REGISTRY_LOGIN"):
        inbox_of(kafka={"registry": settings})
    monkeypatch.setenv("REGISTRY_LOGIN", "me:hunter2")
    assert inbox_of(kafka={"registry": settings}).registry
    with pytest.raises(InputError, match="Invalid url") as refusal:
        on("ftp://me:hunter2@127.0.0.1")
    assert "hunter2" not in str(refusal.value)
