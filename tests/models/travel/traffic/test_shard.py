from functools import partial

import numpy as np
import pytest

from sirenflow.connectors.messages.topics import encode
from sirenflow.connectors.messages.traffic import join
from sirenflow.models.core.errors import InputError
from sirenflow.models.core.events import RoadSpeeds, Tick
from sirenflow.models.core.machine import pack
from sirenflow.models.core.records.traffic import TrafficMatch
from sirenflow.models.core.types import DAY_S, HOUR_S
from sirenflow.models.forecast.speeds.profile import ProfileForecaster
from sirenflow.models.travel.roads.building import build_network
from sirenflow.models.travel.traffic.area_traffic import EDGES_A_MESSAGE, TrafficParts
from tests.models.travel.roads.towns import (
    BRIDGE,
    edges_at,
    readings,
    river_lines,
    river_town,
    shape,
)

AREA, NETWORK = river_town()
NORTHBOUND = shape("bridge", *BRIDGE)
MONDAY = 4 * DAY_S
bridge = partial(readings, ["bridge"])


class Watch:
    """An area's traffic machine, and the last that it said."""

    def __init__(self, network=NETWORK, shapes=(NORTHBOUND,)):
        self.network = network
        self.machine = TrafficParts(network, partial(ProfileForecaster, AREA.zone), shapes).whole()
        self.speeds, self.matches = None, []

    def send(self, event, now):
        for item in self.machine.handle(event, now):
            if isinstance(item, RoadSpeeds):
                self.speeds = item
            else:
                self.matches.append(item)
        return self.on_bridge("ratio")

    def on_bridge(self, field):
        rows = np.isin(self.speeds.edges, edges_at(self.network, 0, 0)) if self.speeds else []
        return getattr(self.speeds, field)[rows].min() if any(rows) else 1.0


def test_a_reading_is_a_share_of_the_vendors_free_flow_or_else_of_the_roads_speed():
    assert Watch().send(bridge(MONDAY, 18, free_kmh=90), MONDAY) == 0.2
    assert Watch().send(bridge(MONDAY, 18, free_kmh=np.nan), MONDAY) == 0.5
    assert Watch().send(bridge(MONDAY, 50), MONDAY) == 1


def test_standing_traffic_is_slow_but_not_closed():
    assert Watch().send(bridge(MONDAY, 0), MONDAY) == 0.02


@pytest.mark.parametrize(
    ("confidence", "ratio"), [(0.71, 0.2), (np.nan, 0.2), (0.7, 0.8), (0.51, 0.8), (0.5, 1), (0, 1)]
)
def test_confidence_weighs_a_reading(confidence, ratio):
    assert Watch().send(bridge(MONDAY, 7.2, confidence=confidence), MONDAY) == ratio


def test_a_closure_goes_out_at_once_whatever_its_confidence_and_lasts_until_lifted():
    watch = Watch()
    watch.send(bridge(MONDAY, 36), MONDAY)
    assert watch.send(bridge(MONDAY + 1, closed=True, confidence=0.1), MONDAY + 1) == 0
    assert watch.send(bridge(MONDAY - 60, 36), MONDAY + 10) == 0  # an older reading, come late
    assert watch.send(Tick(), MONDAY + 3000) == 0
    assert watch.send(bridge(MONDAY + 3001, 18), MONDAY + 3001) == 0.5


def test_a_closure_lapses_after_an_hour_with_no_word():
    watch = Watch()
    watch.send(bridge(MONDAY, closed=True), MONDAY)
    ratios = [watch.send(Tick(), MONDAY + 300 * i) for i in range(1, 15)]
    assert ratios == [0] * 12 + [1] * 2
    assert Watch().send(bridge(MONDAY, closed=True), MONDAY + DAY_S) == 1


def test_speeds_held_back_go_out_at_a_tick():
    watch = Watch()
    watch.send(bridge(MONDAY, 36), MONDAY)
    assert watch.send(bridge(MONDAY + 1, 18), MONDAY + 1) == 1
    assert watch.send(Tick(), MONDAY + 2) == 0.5


def test_within_a_batch_the_latest_reading_counts_and_at_a_tie_the_worst():
    batch = [bridge(MONDAY, 18), bridge(MONDAY, 27), bridge(MONDAY - 60, 9)]
    assert Watch().send(join(batch), MONDAY) == 0.5
    assert Watch().send(join([bridge(MONDAY, closed=True), *batch]), MONDAY) == 0


def test_a_reading_from_the_future_does_not_block_later_ones():
    watch = Watch()
    watch.send(bridge(MONDAY + DAY_S, closed=True), MONDAY)
    assert watch.send(bridge(MONDAY + 60, 18), MONDAY + 60) == 0.5


def test_a_stale_jam_fades_to_the_usual_speed_and_the_forecast_expects_it_to():
    watch = Watch()
    for now in np.arange(MONDAY, MONDAY + 2 * DAY_S, 900):
        watch.send(bridge(now, 27), now)
    assert watch.send(bridge(now + 900, 9), now + 900) == 0.25
    assert 0.4 < watch.on_bridge("ratio_ahead") < 0.7
    ratios = [watch.send(Tick(), now + 900 + 300 * i) for i in range(1, 30)]
    assert ratios[:3] == [0.25] * 3
    assert ratios[4] == pytest.approx(0.5, abs=0.01)
    assert ratios[-1] == pytest.approx(0.75, abs=0.01)


def test_with_no_readings_it_falls_back_on_the_usual_rush_hour():
    watch = Watch()
    for now in np.arange(MONDAY, MONDAY + 3 * DAY_S, 900):
        watch.send(bridge(now, 18 if 7 <= now / HOUR_S % 24 < 10 else 36), now)
    night, rush = (watch.send(Tick(), MONDAY + 3 * DAY_S + h * HOUR_S) for h in (3, 8.5))
    assert night > 0.97 and rush < 0.6


def test_the_share_matched_is_recorded_when_it_changes():
    watch = Watch(
        shapes=[NORTHBOUND, shape("ferry", (2000, -100), (2000, 100)), shape("mute", *BRIDGE)]
    )
    watch.send(readings(["bridge", "ferry", "late", "unknown"], MONDAY, 18), MONDAY)
    for minute in range(1, 6):
        watch.send(
            shape("late", (0, 100), (0, 900)) if minute == 3 else Tick(), MONDAY + 60 * minute
        )
    assert watch.matches == [
        TrafficMatch(MONDAY + 60, 4, 1, 2, 0.25),
        TrafficMatch(MONDAY + 240, 4, 2, 1, 0.5),
    ]
    assert watch.speeds.ratio.tolist() == [0.5] * 3  # its reading had been kept


def test_a_new_shape_replaces_the_old_one():
    watch = Watch()
    watch.send(bridge(MONDAY, 18), MONDAY)
    moved = [shape("bridge", (0, 100), (0, 500))]
    assert watch.send(bridge(MONDAY + 60, 18, shapes=moved), MONDAY + 60) == 1
    assert len(watch.speeds.edges) == 1


def test_a_restored_machine_says_what_the_first_would_have():
    first, second = Watch(shapes=()), Watch(shapes=())
    first.send(bridge(MONDAY, 18, shapes=[NORTHBOUND]), MONDAY)
    second.machine.restore(first.machine.snapshot())
    for step in range(1, 40):
        now = MONDAY + 200 * step
        event = bridge(now, 9 + step) if step < 6 else Tick()
        assert pack(second.machine.handle(event, now)) == pack(first.machine.handle(event, now))


def test_saved_shapes_are_matched_again_on_a_new_map():
    first, second = Watch(shapes=()), Watch(build_network(river_lines(False)[::-1]), shapes=())
    first.send(bridge(MONDAY, 18, shapes=[NORTHBOUND]), MONDAY)
    second.machine.restore(first.machine.snapshot())
    assert second.send(Tick(), MONDAY + 5) == 0.5
    with pytest.raises(InputError, match="format 7"):
        second.machine.shard.restore(b"\x07")


def test_an_overfull_message_keeps_the_closures_and_fits_a_broker():
    watch = Watch(shapes=[NORTHBOUND, shape("bank", (-3000, 100), (4000, 100))])
    watch.machine.shard.most_edges = 3
    watch.send(join([readings(["bank"], MONDAY, 18), bridge(MONDAY, closed=True)]), MONDAY)
    assert sorted(watch.speeds.ratio) == [0, 0.5, 0.5]
    widest = (np.full(EDGES_A_MESSAGE, v) for v in (9_999_999, 0.123, 0.12, 1_900_000_000.0, 0.12))
    assert len(encode(RoadSpeeds(MONDAY, 31, *widest, NETWORK.fingerprint))) < 1_000_000


def test_the_shards_of_a_large_area_take_turns_but_a_closure_does_not_wait(monkeypatch):
    monkeypatch.setattr("sirenflow.models.travel.traffic.shard.MANY_EDGES", 1)
    parts = TrafficParts(NETWORK, partial(ProfileForecaster, AREA.zone))
    sent_after_s = []
    for shard in map(parts.shard, (2, 10, 31)):
        events = [bridge(MONDAY, 18, shapes=[NORTHBOUND]), *[Tick()] * 20]
        for second, event in enumerate(events):
            out = shard.handle(event, MONDAY + second)
            sent_after_s += [second for item in out if isinstance(item, RoadSpeeds)]
        assert shard.handle(bridge(MONDAY + 21, closed=True), MONDAY + 21)[0].ratio == [0]
    assert sent_after_s == [1, 5, 16]


def test_live_a_closure_on_a_segment_that_is_new_waits_only_for_the_next_tick():
    shard = TrafficParts(NETWORK, partial(ProfileForecaster, AREA.zone)).shard(0)
    shard.handle(readings(["other"], MONDAY, 18), MONDAY)
    shard.handle(bridge(MONDAY, closed=True, shapes=[NORTHBOUND]), MONDAY + 0.1)
    assert shard.handle(Tick(), MONDAY + 1)[-1].ratio == [0]
