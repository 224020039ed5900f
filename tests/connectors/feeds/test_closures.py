from datetime import UTC
from functools import partial

import numpy as np
import pytest

from sirenflow.connectors.feeds import here_v7
from sirenflow.connectors.feeds.documents import Document
from sirenflow.models.core.events import RoadSpeeds
from sirenflow.models.forecast.speeds.profile import ProfileForecaster
from sirenflow.models.travel.roads.building import build_network
from sirenflow.models.travel.roads.lines import Line, RoadClass
from sirenflow.models.travel.traffic.area_traffic import TrafficParts, shard_of
from tests.connectors.feeds import payloads as p
from tests.connectors.feeds.reading import column, saved, traffic

SHUT = {"freeFlow": 20.0, "jamFactor": 10.0, "traversability": "closed"}


def moving(length, speed):
    return {"length": length, "speed": speed, "confidence": 0.9, "traversability": "open"}


def long_road(flow):
    """3,336 m to the north."""
    points = [{"lat": 40.0 + step / 100, "lng": -75.0} for step in range(4)]
    return {"location": {"shape": {"links": [{"points": points}]}}, "currentFlow": flow}


def test_only_the_closed_stretches_are_closed_and_the_rest_keeps_its_id(tmp_path):
    pieces = [
        moving(1000, 10),
        *[SHUT | {"length": 50}] * 2,
        moving(2000, 20),
        SHUT | {"length": 236},
    ]
    payload = p.here_v7(
        p.here_result(41), long_road(SHUT | {"subSegments": pieces}), p.here_result(42)
    )
    _, middle, end, rest, last = messages = traffic(saved(tmp_path, payload))[0]
    assert column(messages, "closed") == [False, True, True, False, False]
    assert middle["lat"] == pytest.approx([40.00899, 40.00989], abs=2e-5)
    assert end["lat"] == pytest.approx([40.02788, 40.03], abs=2e-5)
    assert rest["speed_kmh"] == 3.6 * 3000 / 200 and last["lat"][0] == 42
    (whole,) = traffic(saved(tmp_path, p.here_v7(long_road(moving(3336, 9)))))[0]
    assert whole["segment_id"] == rest["segment_id"]
    assert shard_of(middle["segment_id"]) == shard_of(rest["segment_id"])


def test_what_cannot_be_cut_stays_closed(tmp_path):
    mixed = SHUT | {"subSegments": [moving(10, 9), SHUT | {"length": 5}]}
    results = [
        long_road(SHUT | {"subSegments": [SHUT | {"length": 5}] * 2}),
        {"location": {"olr": "CCgBEAAk"}, "currentFlow": mixed},
        p.here_result(**SHUT, subSegments=[moving(10, 9), SHUT]),
    ]
    assert column(traffic(saved(tmp_path, p.here_v7(*results)))[0], "closed") == [True] * 3


def test_version_6_has_pieces_too(tmp_path):
    pieces = [{"LE": 0.15, "SP": 30, "JF": 2}, {"LE": 0.05, "SP": -1, "FF": -1, "JF": 10}]
    shut, rest = traffic(saved(tmp_path, p.here_v6("metric", SP=-1, JF=10, SSS={"SS": pieces})))[0]
    assert (shut["closed"], shut["lat"]) == (True, [40.0015, 40.002])
    assert (rest["closed"], rest["speed_kmh"]) == (False, 30)


def test_one_edge_is_closed_and_the_next_poll_opens_it():
    road = Line(np.array([[-75.0, 40.0], [-75.0, 40.03]]), RoadClass.PRIMARY, speed_kmh=72)
    machine = TrafficParts(build_network([road]), partial(ProfileForecaster, UTC)).whole()

    def ratios(minute, flow):
        payload = p.here_v7(long_road(flow), time=f"2024-06-03T12:{minute:02}:00Z")
        (batch,) = here_v7.read_flow(Document("poll", p.as_bytes(payload)))
        out = machine.handle(batch, p.NOON_S + 60 * minute)
        return sorted(next(item for item in out if isinstance(item, RoadSpeeds)).ratio)

    def closed(length):
        pieces = [moving(700, 10), SHUT | {"length": length}, moving(2636 - length, 10)]
        return SHUT | {"subSegments": pieces}

    assert ratios(0, closed(10)) == [0, *[0.5] * 5]
    assert ratios(1, closed(800)) == [0, 0, *[0.5] * 4]
    assert ratios(2, closed(10)) == [0, *[0.5] * 5]
    assert ratios(3, moving(3336, 10) | {"freeFlow": 20.0}) == [0.5] * 6
