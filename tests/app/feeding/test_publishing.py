import json
import time
from datetime import datetime

import pytest

from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.connectors.kafka.cluster import Cluster, builtin_cluster
from tests.cli import sirenflow
from tests.kafka.areas import write_area
from tests.kafka.client import Client, stamp


@pytest.fixture
def cluster():
    with builtin_cluster() as address:
        yield Cluster(address)


def test_an_archive_is_played_in_order_and_dated_now(cluster, tmp_path):
    scenario, began = write_area(tmp_path, weather=True), time.time()
    sirenflow("publish", scenario, "--kafka", cluster.address, "--speed", "inf")
    ids = load_inputs(load_scenario(scenario)).calls.id.tolist()
    with Client(cluster, ["incidents", "weather"]) as client:
        calls, weather = client.expect("incidents", len(ids)), client.expect("weather")
    assert [call["id"] for call in calls] == ids
    for message in calls + weather:
        assert began <= datetime.fromisoformat(message["time"]).timestamp() <= time.time()


def test_lines_find_their_topics_and_a_bad_one_stops_none(cluster):
    messages = {
        "incidents": {"id": "a", "status": "closed"},
        "units": {"id": "a", "status": "On-Scene"},
        "traffic": {"segment_id": "s", "speed_kmh": 30},
        "weather": {"temperature_c": 20},
    }
    lines = ["{oops", "", *(json.dumps(m | {"time": stamp()}) for m in messages.values())]
    done = sirenflow("publish", "--kafka", cluster.address, input="\r\n".join(lines), expect=2)
    assert "stdin, line 1: not valid JSON" in done.stderr
    with Client(cluster, messages) as client:
        for topic, fields in messages.items():
            assert len(client.expect(topic, **fields)) == 1
