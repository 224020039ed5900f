import json
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa
import pytest

from sirenflow.connectors.messages.topics import BadMessage, Topic, as_messages, decode
from sirenflow.connectors.messages.traffic import as_batches, join
from sirenflow.models.core.events import Segment, Traffic
from sirenflow.models.core.machine import pack

NOON = datetime(2024, 6, 1, 12, tzinfo=UTC)


def readings(count, segments=()):
    speeds = np.where(np.arange(count) % 3, np.arange(count) % 90, np.nan)
    ids, times = [f"s{i}" for i in range(count)], NOON.timestamp() + np.arange(count) / 4
    return Traffic(ids, times, speeds, np.full(count, 90.0), np.ones(count), speeds < 2, segments)


def arrow(**columns):
    sink, table = pa.BufferOutputStream(), pa.table(columns)
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def test_json_and_arrow_carry_the_same_readings_and_shapes():
    traffic = readings(5, (Segment("s2", [1.0, 1.5], [2.0, 2.5]),))
    as_json = [json.dumps(message).encode() for message in as_messages(traffic)]
    for values in (as_json, as_batches(traffic)):
        assert pack(join([decode(Topic.TRAFFIC, value) for value in values])) == pack(traffic)


def test_a_large_batch_is_split_in_order_under_a_brokers_default_limit():
    traffic = readings(80_000)
    batches = list(as_batches(traffic))
    assert max(map(len, batches)) < 1_000_000 < sum(map(len, batches))
    assert pack(join([decode(Topic.TRAFFIC, batch) for batch in batches])) == pack(traffic)


def test_another_programs_batch_is_read():
    value = arrow(segment_id=[7, 8], time=[NOON, NOON], speed_kmh=[50, -1], vendor=["x", "y"])
    traffic = decode(Topic.TRAFFIC, value)
    assert traffic.segment_id == ["7", "8"] and traffic.time[0] == NOON.timestamp()
    np.testing.assert_equal(traffic.speed_kmh, [50, np.nan])


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (arrow(segment_id=["a"]), "time is missing"),
        (arrow(segment_id=["a"], time=[NOON.replace(tzinfo=None)]), "time zone"),
        (arrow(segment_id=["a"], time=[NOON], speed_kmh=["fast"]), "Arrow"),
        (arrow(segment_id=["a"], time=[NOON], lat=[[1.0, 2.0]], lon=[[1.0]]), "shape"),
        (arrow(segment_id=pa.nulls(2_000_000)), "1,000,000 rows"),
        (arrow(segment_id=["a"], time=[NOON])[:-30], "Arrow"),
        (b'{"segment_id": 1, "time": "2024-06-01T12:00Z", "confidence": 30}', "from 0 to 1"),
    ],
    ids=range(7),
)
def test_refusals(value, words):
    with pytest.raises(BadMessage, match=words):
        decode(Topic.TRAFFIC, value)
