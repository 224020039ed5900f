"""From a vendor's response, by way of `feed`, Kafka and `run`, to which unit is sent."""

import os

import pytest

from tests.app.river_town import CALL, STATIONS, write_river_town
from tests.cli import sirenflow
from tests.connectors.feeds import payloads
from tests.connectors.feeds.server import vendor
from tests.kafka.client import Client, stamp
from tests.kafka.service import Service, eventually
from tests.kafka.speeds_client import SpeedsClient
from tests.models.travel.roads.towns import BRIDGE, at

pytestmark = pytest.mark.kafka
KEYS = {"HERE_API_KEY": "invented", "INRIX_APP_ID": "invented", "INRIX_HASH_TOKEN": "invented"}


def here(flow):
    points = [{"lat": lat, "lng": lon} for lat, lon in (at(*end) for end in BRIDGE)]
    location = {"length": 200.0, "shape": {"links": [{"points": points, "length": 200.0}]}}
    result = {"location": location, "currentFlow": {"freeFlow": 10.0} | flow}
    return lambda asked: payloads.here_v7(result, time=stamp())


def inrix(speed_mph):
    def answer(asked):
        if "hashToken" in asked.query:
            return {"result": {"token": "invented"}}
        segment = {"code": "4711", "speed": speed_mph, "reference": 40, "score": 30}
        return payloads.inrix(segmentspeeds=[{"time": stamp(), "segments": [segment]}])

    return answer


class Town:
    """A unit on each side of the river, and every call on the north side."""

    def __init__(self, scenario, cluster, client, service):
        self.scenario, self.cluster, self.client, self.service = scenario, cluster, client, service

    def poll(self, name, answer, expected_ratio):
        with vendor(answer) as server, SpeedsClient(self.cluster) as speeds:
            urls = ["--url", server.url] + ["--token-url", server.url] * (name == "inrix")
            kafka = "--kafka", self.cluster.address, "--set", f"kafka.prefix={self.cluster.prefix}"
            sirenflow("feed", name, self.scenario, "--once", *urls, *kafka, env=os.environ | KEYS)
            offset = speeds.expect("speeds", ratio=expected_ratio)[-1]["offset"]
        eventually(lambda: self.service.count("journal WHERE kind = 'RoadSpeeds'") > offset)

    def sent_to(self, incident_id):
        for unit, (lat, lon) in STATIONS.items():
            report = {"id": unit, "time": stamp(), "status": "available", "lat": lat, "lon": lon}
            self.client.send("units", report)
            self.client.expect("moves", unit_id=unit)
        call = {"id": incident_id, "time": stamp(), "priority": 1}
        self.client.send("incidents", call | CALL._asdict())
        (decision,) = self.client.expect("decisions", incident_id=incident_id)
        self.client.send("incidents", call | {"status": "cancelled"})
        self.client.expect("notices", kind="cancelled", incident_id=incident_id)
        return decision["unit_id"], decision["eta_s"]


def test_a_here_closure_and_an_inrix_jam_each_change_which_unit_is_sent(kafka_cluster, tmp_path):
    scenario = write_river_town(tmp_path)
    south, north = (("south", pytest.approx(120, abs=10)), ("north", pytest.approx(300, abs=10)))
    options = "--set", "live.status_feed=true", "--board", "off"
    with Service([scenario], tmp_path / "state", kafka_cluster, *options) as service:
        service.start()
        with Client(kafka_cluster, ["decisions", "moves", "notices"]) as client:
            town = Town(scenario, kafka_cluster, client, service)
            assert town.sent_to("before") == south

            town.poll("here", here({"jamFactor": 10.0, "traversability": "closed"}), 0)
            assert town.sent_to("closed") == north
            eventually(lambda: service.query("SELECT matched FROM traffic_matches") == [(1,)])
            eventually(lambda: "1 of 1 traffic segments (100%)" in "".join(service.stderr))
            service.stop()
            service.start()
            assert town.sent_to("restarted") == north
            town.poll("here", here({"speed": 10.0, "confidence": 0.9, "traversability": "open"}), 1)
            assert town.sent_to("reopened") == south

            town.poll("inrix", inrix(speed_mph=1), 0.025)
            assert town.sent_to("jammed") == north
        service.stop()
        assert service.query("SELECT reason FROM rejects") == []
