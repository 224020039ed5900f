import json

import numpy as np
import pytest

from sirenflow.connectors.messages.schemas import RECEIVED, SENT, json_schema
from sirenflow.connectors.messages.topics import TOPIC_OF, BadMessage, Topic, as_messages, decode
from sirenflow.models.core import events
from sirenflow.models.core.records import dispatch as records
from sirenflow.models.core.records.inputs import Reject
from tests.cli import sirenflow
from tests.connectors.messages.inboxes import CALL, NOON

jsonschema = pytest.importorskip("jsonschema")

ONE = np.ones(1)
ITEMS = [
    events.Incident("a", NOON, 1.5, 2.5, 3, "fall"),
    events.UnitStatus("u", NOON, None, 1.0, 2.0, shift_end=NOON + 60),
    events.Traffic(["s"], ONE, ONE, ONE, ONE, ONE > 1, (events.Segment("s", [1, 2], [3, 4]),)),
    events.Weather(NOON, wind_kmh=3.0),
    records.Decision(
        "a", NOON, "u", 9.0, "v", 8.0, "m", "Why.", 0.5, 1, (records.Alternative("v", 8),)
    ),
    records.Move("u", NOON, "s", "Why.", records.MoveKind.START),
    records.Notice(NOON, records.NoticeKind.WAITING, "Words."),
    Reject("topic", "here", "why", ""),
    events.Forecast(NOON, np.array([4]), ONE, ONE, np.ones((1, 2)), ONE, "v"),
    events.Plan(NOON, "pmedian", ["u"], ["s"], "v"),
]


def validator(topic):
    jsonschema.Draft7Validator.check_schema(json_schema(topic))
    return jsonschema.Draft7Validator(json_schema(topic))


def test_what_we_write_fits_and_every_field_is_described():
    assert [TOPIC_OF[type(item)] for item in ITEMS] == [*SENT, *RECEIVED]
    for item in ITEMS:
        (message,) = json.loads(json.dumps(list(as_messages(item))))
        validator(TOPIC_OF[type(item)]).validate(message)
        assert message.keys() <= json_schema(TOPIC_OF[type(item)])["properties"].keys()
    assert next(as_messages(ITEMS[1]))["shift_end"] == "2024-06-01T12:01:00+00:00"


@pytest.mark.parametrize(
    "change", [{"id": None}, {"id": "x" * 300}, {"time": 5}, {"status": "pending"}]
)
def test_the_schema_refuses_what_the_reader_does(change):
    assert validator(Topic.INCIDENTS).is_valid(CALL | {"id": 7, "priority": "9E1"})
    assert not validator(Topic.INCIDENTS).is_valid(CALL | change)
    with pytest.raises(BadMessage):
        decode(Topic.INCIDENTS, json.dumps(CALL | change).encode())


def test_the_command_prints_one():
    assert json.loads(sirenflow("schema", "units").stdout) == json_schema(Topic.UNITS)
