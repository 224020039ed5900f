"""The two times when dispatch only watches: while it reads a backlog, and in a shadow trial."""

from itertools import permutations

import pytest

from sirenflow.models.core.events import CallStatus
from sirenflow.models.core.records.dispatch import (
    Decision,
    IncidentRow,
    Move,
    Reassignment,
    Response,
    ShadowCall,
)
from sirenflow.models.dispatch.events import CatchingUp, CaughtUp, Hurry, Recalled
from tests.models.dispatch.engines import Trial
from tests.models.situations import NOW


def behind(until, **settings):
    trial = Trial(**settings)
    for unit, km in zip("ABC", (0, 10, 20), strict=True):
        trial.status(0, unit, "available", km)
    trial.out.clear()
    trial.send(until, CatchingUp())
    return trial


def methods(trial):
    return [(d.incident_id, d.unit_id, d.method) for d in trial.of(Decision)]


def test_only_calls_still_uncovered_are_advised_on_and_from_the_fleet_as_it_is_now():
    trial = behind(600)
    trial.call(600, "handled", 1, dated=100)
    trial.call(600, "uncovered", 1, dated=110)
    trial.call(600, "gone", 9, dated=120)
    trial.status(600, "A", "dispatched", incident="handled", dated=130)
    trial.call(600, "gone", 9, dated=140, status=CallStatus.CANCELLED)
    trial.status(600, "C", "on_scene", 19, dated=150)
    trial.status(600, "C", "available", 19, dated=160)
    trial.status(600, "C", "out_of_service", dated=170)
    assert methods(trial) == [("handled", "A", "dispatcher")]
    trial.send(601, CaughtUp())
    assert methods(trial)[1:] == [("uncovered", "B", "nearest")]
    assert (trial.of(Move), trial.notices) == ([], [])
    assert len(trial.of(IncidentRow)) == 3


def test_a_unit_that_cleared_in_the_backlog_gets_its_station_afterwards():
    trial = behind(600)
    trial.status(600, "D", "available", 4, dated=10)
    assert trial.of(Move) == []
    trial.send(600, CaughtUp())
    assert [move.unit_id for move in trial.of(Move)] == ["D"]


@pytest.mark.parametrize(
    "order",
    [
        order
        for order in permutations(range(5))
        if order.index(2) < order.index(3) < order.index(4) and order.index(0) < order.index(1)
    ],
)
def test_an_old_call_keeps_its_response_however_the_two_topics_interleave(order):
    now = 20_000
    trial = behind(now)
    messages = [
        lambda: trial.call(now, "c", 1, dated=100),
        lambda: trial.call(now, "c", 1, dated=990, status=CallStatus.CLOSED),
        lambda: trial.status(now, "B", "dispatched", incident="c", dated=130),
        lambda: trial.status(now, "B", "on_scene", incident="c", dated=400),
        lambda: trial.status(now, "B", "available", dated=980),
    ]
    for index in order:
        messages[index]()
    trial.send(now, CaughtUp())
    assert trial.of(Response) == [
        Response("c", "B", 1, NOW + 100, NOW + 130, NOW + 400, NOW + 980, 300)
    ]
    assert methods(trial) == [("c", "B", "dispatcher")]
    assert (len(trial.of(IncidentRow)), trial.context.state.calls.open) == (1, {})


def test_what_needs_a_person_is_said_once_the_backlog_is_read():
    trial = behind(20_000, silent_after_s=1e6)
    trial.call(20_000, "old", 1, dated=100)
    trial.call(20_000, "nowhere", None, dated=19_990)
    assert trial.notices == []
    trial.send(20_000, CaughtUp())
    assert (trial.sent, trial.notices) == ([], [("too_old", "old"), ("no_location", "nowhere")])


@pytest.mark.parametrize("confirmed", [True, False])
def test_advice_from_before_the_gap_is_judged_on_the_whole_backlog(confirmed):
    trial = behind(1)
    trial.send(1, CaughtUp())
    trial.call(10, "c", 1)
    trial.send(600, CatchingUp())
    trial.tick(700)
    if confirmed:
        trial.status(700, "A", "dispatched", incident="c", dated=30)
    trial.send(701, CaughtUp())
    assert trial.notices == [("unconfirmed", "c"), ("reassigned", "c")] * (not confirmed)


def test_a_published_decision_stands_and_is_compared_with_what_was_done():
    trial = behind(600)
    published = Decision("c", NOW + 5, "A", 60.0, "A", 60.0, "nearest", "earlier", 0.3, 1)
    trial.send(600, Recalled(published))
    trial.call(600, "c", 1, dated=5)
    trial.status(600, "B", "dispatched", incident="c", dated=20)
    trial.send(600, CaughtUp())
    trial.tick(700)
    assert trial.of(Decision) == [published]
    assert [(r.from_unit_id, r.unit_id) for r in trial.of(Reassignment)] == [("A", "B")]


def test_a_hurry_covers_the_calls_of_the_backlog_and_no_later_one():
    trial = behind(600)
    trial.send(600, Hurry())
    trial.call(600, "c", 1, dated=590)
    trial.call(600, "d", 9, dated=591)
    trial.send(600, CaughtUp())
    trial.call(601, "e", 19)
    assert [method for *_, method in methods(trial)] == ["fallback", "fallback", "nearest"]


def test_a_shadow_trial_holds_nothing_moves_nobody_and_nags_no_one():
    trial = behind(1, shadow=True)
    trial.send(1, CaughtUp())
    trial.call(10, "c", 2)
    trial.call(11, "ignored", 1)
    trial.status(30, "B", "dispatched", incident="c")
    trial.status(630, "B", "on_scene")
    trial.status(900, "B", "available")
    for time in range(1000, 9000, 100):
        trial.tick(time)
    trial.call(9000, "beside", 2)
    assert trial.sent == [("c", "A"), ("ignored", "A"), ("beside", "B")]
    assert trial.of(Decision)[-1].eta_s == pytest.approx(0, abs=0.5)  # B never left the scene
    assert (trial.notices, trial.of(Move), trial.of(Reassignment)) == ([], [], [])
    (row,) = trial.of(ShadowCall)
    assert (row.advised_unit_id, row.sent_unit_id, row.actual_s) == ("A", "B", 600)
    assert (row.advised_eta_s, row.sent_eta_s) == pytest.approx((120, 480), abs=1)
