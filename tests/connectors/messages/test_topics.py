import json
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sirenflow.connectors.messages.topics import (
    KINDS,
    TOPIC_OF,
    BadMessage,
    Topic,
    decode,
    encode,
    reject,
)
from sirenflow.models.core.events import (
    CallStatus,
    Forecast,
    Incident,
    Plan,
    Status,
    UnitStatus,
    Weather,
)
from sirenflow.models.core.records.dispatch import Alternative, Decision, Move, MoveKind
from sirenflow.models.fleet.report import CallReport, FleetReport

NOON = datetime(2024, 6, 1, 12, tzinfo=UTC).timestamp()
CALL = {"id": "a", "time": "2024-06-01T08:00:00-04:00", "lat": 36.8, "lon": -76.1}
FORECAST = Forecast(NOON, np.array([4, 5]), *np.ones((2, 2)), np.ones((2, 1)), np.ones(3), "v")


def call(**fields):
    return decode(Topic.INCIDENTS, json.dumps(CALL | fields).encode())


@pytest.mark.parametrize(
    "item",
    [
        Incident("a", NOON, 1.5, 2.5, 3, "fall", CallStatus.CLOSED),
        UnitStatus("u", NOON + 0.25, Status.ON_SCENE, 1.0, 2.0, "a", "s"),
        Weather(NOON, wind_kmh=3.0),
        Plan(NOON, "pmedian", ["u"], ["s"], "v"),
        Decision("a", NOON, "u", 9.0, "v", 8.0, "search", "Why.", 0.5, 1, (Alternative("v", 8.0),)),
        Move("u", NOON, "s", "Why.", MoveKind.START),
        FleetReport(NOON, [], [CallReport("a", NOON, None, None, 1, None)], [60.0]),
    ],
)
def test_it_comes_back_as_it_went_with_times_as_text(item):
    assert decode(TOPIC_OF[type(item)], encode(item, "area")) == item
    assert b'"2024-06-01T12:00:00' in encode(item)
    assert str(int(NOON)).encode() not in encode(item)


def test_a_forecast_keeps_its_arrays_and_must_fit_together():
    back = decode(Topic.FORECASTS, encode(FORECAST))
    assert back.cell_keys.dtype == np.int64 and back.priority_share.shape == (2, 1)
    for damage in ({"expected": [1.0]}, {"expected": [1.0, -1.0]}, {"hours_ahead": []}):
        with pytest.raises(BadMessage, match="rate"):
            decode(Topic.FORECASTS, json.dumps(json.loads(encode(FORECAST)) | damage).encode())


def test_what_feeds_really_send_is_read():
    assert call(notes={"deep": [1]}) == Incident("a", NOON, 36.8, -76.1)
    assert [call(id=id).id for id in (17, 17.0, " 17 ")] == ["17"] * 3
    assert call(lat="36.8", time="2024-06-01 12:00:00.000000000z") == call()
    assert call(status="Canceled").status is CallStatus.CANCELLED
    assert call(id="\ud800").id.encode()
    marked = b"\xef\xbb\xbf" + json.dumps(CALL).encode()[:-1] + b', "type": "ca\xefda"}'
    assert decode(Topic.INCIDENTS, marked).id == "a"


@pytest.mark.parametrize("lat", [None, "", "n/a", 91, float("nan"), [1], True, 10**400])
def test_a_call_without_a_usable_location_is_still_a_call(lat):
    assert call(lat=lat).point is None
    assert call(lat=0, lon=0).point is None


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"id": None}, "id is missing"),
        ({"id": ["a"]}, "id = a list"),
        ({"id": "x" * 300}, "256 characters"),
        ({"time": "2024-06-01T12:00:00"}, "with an offset"),
        ({"time": NOON}, "ISO 8601"),
        ({"status": "pending"}, "open, cancelled, closed"),
        ({"notes": "x" * 300_000}, "limit of 262,144"),
    ],
)
def test_a_refusal_names_the_field_and_the_remedy(fields, words):
    with pytest.raises(BadMessage, match=words):
        call(**fields)


def test_a_reject_keeps_only_the_start_of_a_message():
    refused = reject("topic", "here", "why", b"\xff" + b"x" * 10**6)
    assert refused.raw.startswith("\\xffxx") and len(encode(refused)) < 3_000


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=5,
)


@pytest.mark.parametrize("topic", KINDS)
@given(data=st.data())
def test_nothing_else_is_ever_raised(topic, data):
    sound = CALL | {"status": "available", "segment_id": "s"} | json.loads(encode(FORECAST))
    names = st.sampled_from(KINDS[topic].__struct_fields__)
    damaged = json.dumps(sound | data.draw(st.dictionaries(names, JSON, max_size=2))).encode()
    for value in (damaged, data.draw(st.binary())):
        try:
            assert type(decode(topic, value)) is KINDS[topic]
        except BadMessage as error:
            assert str(error).endswith(".")
