import base64
import json
from datetime import UTC

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sirenflow.connectors.messages.inbox import Refusal
from sirenflow.connectors.messages.topics import Topic, decode, encode
from sirenflow.models.core.events import CallStatus, Incident, Status, UnitStatus
from tests.connectors.messages import senders
from tests.connectors.messages.inboxes import CALL, NOON, agency, inbox_of, read
from tests.connectors.messages.senders import Sent, as_json, debezium, decimal_text, story

THE_CALL = Incident("C1", NOON, 36.85, -76.02)
EVENT = {"specversion": "1.0", "id": "evt-1", "time": CALL["time"], "type": "cad.call"}
STORY = list(story(NOON, [(36.8 + n / 30, -76.123456 + n / 30) for n in range(5)]))


def events_of(inbox, write, calls_topic="calls", units_topic="units"):
    """What the story becomes, when `write` writes each of its messages."""
    for message in STORY:
        is_call = senders.is_call(message)
        topic, source = (Topic.INCIDENTS, calls_topic) if is_call else (Topic.UNITS, units_topic)
        yield from read(inbox, write(message), topic=topic, source=source)


def our_events():
    return [
        decode(Topic.INCIDENTS if senders.is_call(m) else Topic.UNITS, as_json(m)) for m in STORY
    ]


@pytest.mark.parametrize("zone", [senders.ZONE, UTC])
@pytest.mark.parametrize("op", "cur")
def test_debezium_gives_the_events_of_our_own_json(op, zone):
    inbox = inbox_of(live=senders.mapping("calls", "units"))
    assert list(events_of(inbox, lambda message: debezium(message, op, zone))) == our_events()


def test_eido_gives_the_events_of_our_own_json():
    inbox = inbox_of(live={"incidents": {"topic": "eido"}, "status_feed": True})
    assert list(events_of(inbox, senders.eido, "eido", "eido")) == our_events()


@pytest.mark.parametrize(
    "value",
    [
        {"schema": {"type": "struct"}, "payload": CALL},
        {"schema": None, "payload": json.dumps(CALL)},
        {"before": None, "after": CALL, "op": "c", "ts_ms": 1},
        {"after": json.dumps(CALL), "op": "c"},
        {"after": {"cad.calls.Value": CALL}, "op": {"string": "c"}},
        CALL | {"__deleted": "false", "__op": "u"},
        CALL | {"lat": {"double": 36.85}, "type": "__debezium_unavailable_value"},
        CALL | {"lat": {"scale": 2, "value": decimal_text(36.85, 2)}},
        EVENT | {"data": CALL},
        EVENT | {"data": CALL | {"time": None}},
        EVENT | {"data_base64": base64.b64encode(as_json(CALL)).decode()},
        EVENT | {"data": {"schema": {}, "payload": {"before": None, "after": CALL}}},
        Sent(
            as_json(CALL | {"time": None}),
            None,
            [(f"ce_{k}", v.encode()) for k, v in EVENT.items()],
        ),
        senders.framed(42, as_json(CALL)),
    ],
)
def test_envelopes_come_off_on_our_own_topic_too(value):
    assert read(inbox_of(), value) == [THE_CALL]


def test_a_cloud_event_is_never_taken_for_the_call():
    for event in (EVENT, EVENT | {"data": {"note": "x"}}, EVENT | {"data": "<call/>"}):
        assert [type(item) for item in read(inbox_of(), event)] == [Refusal]
    cad = agency(filter={"@type": "cad.call*"}, fields={"id": "@subject"})
    assert cad(EVENT | {"subject": "C1", "data": CALL | {"id": 9}}) == [THE_CALL]
    assert cad(EVENT | {"type": "cad.note", "data": CALL}) == []


def test_a_delete_closes_a_call_even_with_only_its_key():
    closed = [Incident("C1", NOON + 9, status=CallStatus.CLOSED)]
    change = {"op": "d", "after": None, "source": {"ts_ms": int(NOON + 9) * 1000}}
    key_only = change | {"before": {"id": "C1", "time": 0, "status": "", "agency": ""}}
    assert agency(filter={"agency": "EMS"})(key_only) == closed
    assert agency()(change | {"before": None}, key=b'{"id": "C1"}') == closed
    assert agency()(CALL | {"__deleted": "true"}, sent_at=NOON + 9) == closed
    assert agency(ignore_deletes=True)(key_only) == []


def test_a_deleted_unit_is_out_of_service_as_of_its_row():
    change = {"op": "d", "ts_ms": int(NOON) * 1000}
    rows = {NOON: {"id": "M1"}, NOON - 3e6: {"id": "M1", "time": int(NOON - 3e6) * 1000}}
    for time, row in rows.items():
        assert agency("units")(change | {"before": row}) == [
            UnitStatus("M1", time, Status.OUT_OF_SERVICE)
        ]


@pytest.mark.parametrize(
    "value", [None, {"schema": None, "payload": None}, {"op": "t", "source": {}, "ts_ms": 1}]
)
def test_what_tells_of_no_row_is_passed_over(value):
    assert agency()(value) == []


def test_a_decimal_without_its_scale_is_no_place_and_says_why():
    row = CALL | {"lat": decimal_text(36.85), "lon": decimal_text(-76.02)}
    call, doubt = agency()({"op": "c", "after": row})
    assert call.point is None and "decimal.handling.mode" in doubt.message


def test_a_date_column_and_a_time_column_are_joined():
    names = {"day": "io.debezium.time.Date", "at": "io.debezium.time.MicroTime"}
    schema = {"fields": [{"field": field, "name": name} for field, name in names.items()]}
    row = CALL | {"day": int(NOON // 86_400), "at": 8 * 3_600_000_000}
    cad = agency(fields={"time": "day", "clock": "at"})
    assert cad({"schema": schema, "payload": row}) == [THE_CALL]


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=3,
)


def damaged(value, data):
    if not isinstance(value, dict | list) or not value or data.draw(st.integers(0, 4)) == 0:
        return data.draw(JSON)
    key = data.draw(st.sampled_from(list(value) if isinstance(value, dict) else range(len(value))))
    copy = value.copy()
    copy[key] = damaged(value[key], data)
    return copy


@pytest.mark.parametrize(
    "write", [debezium, senders.eido, lambda m: Sent(as_json(EVENT | {"data": m}))]
)
@settings(max_examples=150, deadline=None, derandomize=True)
@given(data=st.data())
def test_a_damaged_message_is_read_or_refused_and_nothing_is_raised(write, data):
    message = data.draw(st.sampled_from(STORY))
    tables = senders.mapping("calls", "units") if write is debezium else {}
    inbox = inbox_of(live=tables | {"status_feed": True})
    value = as_json(damaged(json.loads(write(message).value), data))
    topic = Topic.INCIDENTS if senders.is_call(message) else Topic.UNITS
    source = {Topic.INCIDENTS: "calls", Topic.UNITS: "units"}[topic] if tables else ""
    for item in read(inbox, value, topic=topic, source=source):
        if isinstance(item, Incident | UnitStatus):
            assert encode(item)
        else:
            assert item[1].endswith(".")
