import time

import numpy as np
import pytest
from msgspec.structs import replace

from sirenflow.app.board.charts import chart_of, reach_in
from sirenflow.app.board.watch import Watch
from sirenflow.connectors.messages.topics import Topic
from sirenflow.models.core.events import CallStatus, Incident
from sirenflow.models.core.geo import distance_m
from sirenflow.models.core.records.dispatch import Notice, NoticeKind, UnitState
from sirenflow.models.fleet.report import CallReport, FleetReport, UnitReport
from tests.models.situations import make_forecast


@pytest.fixture
def watch(loaded):
    return Watch(chart_of(loaded), loaded.scenario, loaded.area, reach_in(loaded), time.time)


def report(calls=(), units=()):
    return FleetReport(0.0, list(units), list(calls), [])


def test_a_call_shows_before_dispatch_has_it_and_only_once_after(watch):
    watch.take(Topic.INCIDENTS, Incident("a", 5.0, 35.0, -70.0), 100)
    watch.take(Topic.INCIDENTS, Incident("a", 9.0, priority=3), 101)
    assert watch.frame().calls == [CallReport("a", 5.0, 35.0, -70.0, 3, None)]
    assert watch.frame().unseen == ["a"]
    served = CallReport("a", 5.0, 35.0, -70.0, 3, "U1")
    watch.take(Topic.FLEET, report([served]), 102)
    assert (watch.frame().calls, watch.frame().unseen) == ([served], [])
    watch.take(Topic.FLEET, report(), 103)
    assert watch.frame().calls == []


def test_a_call_stays_while_dispatch_is_down_unless_it_is_cancelled(watch):
    watch.take(Topic.FLEET, report(), 100)
    for id in "ab":
        watch.take(Topic.INCIDENTS, Incident(id, 5.0), 200)
    watch.take(Topic.INCIDENTS, Incident("b", 6.0, status=CallStatus.CANCELLED), 9_000)
    assert watch.frame().unseen == ["a"]
    assert "silent" in watch.frame().alarm


def test_a_call_that_running_dispatch_passes_over_leaves(watch):
    watch.take(Topic.INCIDENTS, Incident("repeat", 5.0), time.time() - 11)
    watch.take(Topic.FLEET, report(), time.time())
    assert (watch.frame().calls, watch.frame().alarm) == ([], None)


def test_feeds_are_fresh_late_or_never_heard(watch):
    watch.take(Topic.TRAFFIC, None, time.time() - 4_000)
    watch.take(Topic.WEATHER, None, time.time() - 4_000)
    feeds = {feed.name: feed for feed in watch.frame().feeds}
    assert feeds["traffic"].age_s == pytest.approx(4_000, abs=60)
    assert (feeds["traffic"].late, feeds["weather"].late) == (True, False)
    assert feeds["units"].age_s is None


def test_a_record_published_again_is_shown_once(watch):
    for _ in range(2):
        watch.take(Topic.NOTICES, Notice(1.0, NoticeKind.WAITING, "waits"), 100)
    assert len(watch.frame().notices) == 1


def test_gaps_are_the_cells_beyond_the_target_from_every_free_unit(watch, loaded):
    area = loaded.area
    here, there = area.stations[0].point, area.stations[-1].point
    units = [
        UnitReport("free", UnitState.WAITING, *here, None, None, None, 0),
        UnitReport("busy", UnitState.ON_SCENE, *there, None, None, "a", 60),
    ]
    watch.take(Topic.FORECASTS, make_forecast(area, 6.0), 100)
    watch.take(Topic.FLEET, report(units=units), 100)
    metres = distance_m(area.place_lat, area.place_lon, *here)[: area.cells]
    beyond = metres > 48.28 / 3.6 * 480
    coverage = watch.frame().coverage
    (cover,) = coverage.covers
    assert 0 < beyond.mean() < 1
    assert np.array_equal([digit == "1" for digit in cover.gaps], beyond)
    assert (coverage.calls_per_h, cover.covered_share) == pytest.approx((6, 1 - beyond.mean()))
    watch.take(Topic.FLEET, report(units=units[1:]), 101)
    assert watch.frame().coverage.covers[0].covered_share == 0


@pytest.mark.parametrize(
    ("unit", "covers"),
    [
        ({"type": "als"}, [("als",), ()]),
        ({"type": "bls"}, [(), ("bls",)]),
        ({"type": "engine"}, [("engine",)]),
        ({"type": "als", "state": UnitState.ON_BREAK}, []),
        ({"type": "als", "urgent_only": True}, []),
        ({"type": "als", "doubtful": True}, []),
    ],
    ids=str,
)
def test_a_unit_covers_only_the_needs_that_it_could_go_to(mixed, unit, covers):
    watch = Watch(chart_of(mixed), mixed.scenario, mixed.area, reach_in(mixed), time.time)
    free = UnitReport("U", UnitState.WAITING, *mixed.area.stations[0].point, None, None, None, 0)
    watch.take(Topic.FORECASTS, make_forecast(mixed.area, 6.0), 100)
    watch.take(Topic.FLEET, report(units=[replace(free, **unit)]), 100)
    shown = watch.frame().coverage.covers
    assert [cover.types for cover in shown] == [("als",), (), ("bls",), ("engine",)]
    assert [cover.types for cover in shown if cover.covered_share > 0] == covers
