"""The life of calls and units when a real status feed is the truth."""

from dataclasses import replace

import pytest

from sirenflow.models.core.events import CallStatus
from sirenflow.models.core.records.dispatch import Decision, IncidentRow, Reassignment, Response
from sirenflow.models.dispatch.events import Hurry, Recalled
from sirenflow.models.fleet.report import FleetReport
from tests.models.dispatch.engines import STATIC, Trial, shift
from tests.models.situations import NOW

CANCELLED = CallStatus.CANCELLED


def with_units(**settings):
    trial = Trial(**settings)
    trial.status(0, "A", "available", 0)
    trial.status(0, "B", "available", 10)
    return trial


@pytest.fixture
def trial():
    return with_units()


def test_a_call_from_report_to_clearing(trial):
    trial.call(10, "c", 2, priority=2)
    trial.status(20, "A", "dispatched", incident="c")
    trial.status(200, "A", "on_scene")
    trial.status(900, "A", "transporting")
    trial.status(1500, "A", "available", 6)
    assert trial.of(Decision)[0].eta_s == pytest.approx(120, abs=0.5)
    assert trial.of(Response) == [
        Response("c", "A", 2, NOW + 10, NOW + 20, NOW + 200, NOW + 1500, 190)
    ]
    assert trial.notices == []


def test_repeats_change_nothing_even_after_the_call_is_over(trial):
    trial.call(10, "c", 2)
    trial.call(11, "c", 2, dated=10)
    trial.status(20, "A", "on_scene", incident="c")
    trial.status(30, "A", "available")
    trial.call(40, "c", 2, dated=10)
    assert (trial.sent, len(trial.of(IncidentRow)), trial.notices) == ([("c", "A")], 1, [])


def test_an_update_is_a_notice_and_no_second_decision(trial):
    trial.call(10, "c", 2, priority=3)
    trial.call(20, "c", 9, priority=1)
    trial.call(21, "c", 2, priority=3, dated=15)  # overtaken
    assert (trial.sent, trial.notices) == ([("c", "A")], [("call_updated", "c")])
    assert trial.context.state.calls.open["c"].priority == 1


@pytest.mark.parametrize("unusable_km", [None, 900])
def test_a_call_without_a_location_is_decided_when_it_comes(trial, unusable_km):
    trial.call(10, "c", unusable_km)
    assert (trial.sent, trial.notices) == ([], [("no_location", "c")])
    trial.call(70, "c", 9)
    assert trial.sent == [("c", "B")]
    assert [row.time for row in trial.of(IncidentRow)] == [NOW + 10]


def test_a_call_that_is_never_located_is_still_recorded(trial):
    trial.call(10, "c", None)
    trial.tick(90_000)
    assert [(row.incident_id, row.lat) for row in trial.of(IncidentRow)] == [("c", None)]


def test_the_queue_is_by_priority_then_age_and_follows_updates():
    trial = Trial()
    for time, (id, priority) in enumerate([("low", 3), ("old", 2), ("new", 2), ("raised", 3)]):
        trial.call(time, id, 3 * time, priority)
    trial.call(5, "raised", 9, 1)
    assert trial.notices == [("waiting", id) for id in ("low", "old", "new", "raised", "raised")]
    for unit in "ABCD":
        trial.status(10, unit, "available", 0)
    assert [id for id, _ in trial.sent] == ["raised", "old", "new", "low"]


def test_cancelling_frees_a_held_unit_but_not_one_that_has_left(trial):
    trial.call(10, "held", 1)
    trial.call(11, "held", 1, status=CANCELLED)
    trial.call(12, "left", 2)
    trial.status(13, "A", "dispatched")
    trial.call(14, "left", 2, status=CANCELLED)
    trial.call(15, "next", 0)
    assert trial.sent == [("held", "A"), ("left", "A"), ("next", "B")]


def test_a_cancellation_that_overtakes_its_call_wins(trial):
    trial.call(20, "c", 1, status=CANCELLED)
    trial.call(21, "c", 1, dated=10)
    assert (trial.sent, len(trial.of(IncidentRow))) == ([], 1)


def test_a_cancelled_call_leaves_the_queue():
    trial = Trial()
    trial.call(1, "c", 1)
    trial.call(2, "c", None, status=CANCELLED)
    trial.status(3, "A", "available", 0)
    assert trial.sent == []


def test_a_likely_second_report_is_flagged_and_served(trial):
    trial.call(10, "c", 2)
    trial.call(40, "d", 2.05)
    assert trial.notices == [("possible_duplicate", "d")]
    assert trial.sent == [("c", "A"), ("d", "B")]


def test_a_date_far_ahead_moves_no_clock(trial):
    trial.call(10, "c", 2, dated=1e9)
    trial.status(11, "A", "on_scene", dated=1e9)
    trial.status(12, "A", "available")
    trial.call(20, "d", 3)
    assert trial.notices == [("future_time", "c")]
    assert [(d.unit_id, d.decided_at - NOW) for d in trial.of(Decision)] == [("A", 10), ("A", 20)]


def test_an_old_call_is_recorded_and_claims_no_unit(trial):
    trial.call(10, "c", 2, dated=-7200)
    assert (trial.sent, trial.notices) == ([], [("too_old", "c")])
    assert len(trial.of(IncidentRow)) == 1


def test_a_queue_is_given_up_after_downtime_but_not_while_we_watch():
    for ticks, expected in ((range(0, 7200, 60), [("c", "A")]), ((), [])):
        trial = Trial()
        trial.call(0, "c", 2)
        for time in ticks:
            trial.tick(time)
        trial.status(7200, "A", "available", 0)
        assert trial.sent == expected


def test_simulated_crews_do_not_serve_an_old_queue_after_downtime():
    trial = Trial([shift("A", "S0")], live=True)
    trial.call(0, "c", 1)
    trial.call(1, "d", 5)
    trial.call(90_000, "today", 1)
    assert trial.sent == [("c", "A"), ("today", "A")]


def test_a_hold_outlasts_heartbeats_and_ends_unconfirmed(trial):
    trial.call(10, "c", 1)
    trial.status(20, "A", "available", 0)
    trial.call(30, "d", 3)
    trial.status(31, "B", "dispatched")
    trial.call(101, "e", 5)
    assert trial.sent == [("c", "A"), ("d", "B"), ("e", "A")]
    assert trial.notices == [("unconfirmed", "c")]
    assert trial.of(Decision)[-1].eta_s == pytest.approx(300, abs=1)  # it never left


def test_an_override_is_followed_and_recorded(trial):
    trial.call(10, "c", 1)
    trial.status(20, "B", "dispatched", incident="c")
    trial.call(30, "d", 10)
    trial.tick(110)
    assert trial.of(Reassignment) == [Reassignment("c", NOW + 20, "A", "B", "override")]
    assert trial.sent == [("c", "A"), ("d", "A")]


def test_a_second_unit_on_a_call_is_no_override(trial):
    trial.call(10, "c", 1)
    trial.status(20, "A", "dispatched", incident="c")
    trial.status(21, "B", "dispatched", incident="c")
    trial.call(30, "d", 5)
    assert (trial.of(Reassignment), trial.notices) == ([], [("waiting", "d")])


def test_a_status_that_overtakes_its_call_saves_a_second_unit(trial):
    trial.status(10, "B", "dispatched", incident="c")
    trial.call(11, "c", 1)
    assert [(d.unit_id, d.method) for d in trial.of(Decision)] == [("B", "dispatcher")]


def test_a_late_status_is_ignored(trial):
    trial.status(20, "A", "out_of_service")
    trial.status(21, "A", "available", 0, dated=15)
    trial.call(30, "c", 0)
    assert trial.sent == [("c", "B")]


def test_a_call_whose_unit_breaks_down_gets_another(trial):
    trial.call(10, "c", 1)
    trial.status(20, "A", "dispatched")
    trial.status(30, "A", "out_of_service")
    assert trial.sent == [("c", "A")]
    assert trial.of(Reassignment) == [Reassignment("c", NOW + 30, "A", "B", "unit_lost")]


def test_a_unit_is_where_it_last_said(trial):
    trial.status(10, "A", "available", 17)
    trial.call(1000, "c", 18)
    assert trial.of(Decision)[0].eta_s == pytest.approx(60, abs=0.5)


def test_a_silent_unit_goes_only_when_no_other_can():
    trial = with_units(silent_after_s=100)
    trial.status(90, "B", "available", 10)
    trial.call(120, "c", 0)
    trial.call(121, "d", 3)
    assert trial.notices == [("unit_silent", "A")]
    assert trial.sent == [("c", "B"), ("d", "A")]


def test_a_published_decision_is_repeated_as_it_was(trial):
    published = Decision("c", NOW + 5, "B", 540.0, "B", 540.0, "nearest", "earlier", 0.3, 1)
    trial.send(10, Recalled(published))
    trial.call(10, "c", 1)
    trial.call(11, "d", 10)
    assert trial.of(Decision)[0] == published
    assert trial.sent == [("c", "B"), ("d", "A")]


class Broken:
    def choose(self, *_):
        raise ZeroDivisionError("no futures")


def test_live_an_error_or_a_deadline_sends_the_nearest():
    trial = with_units(policy=replace(STATIC, dispatcher=Broken()))
    trial.send(10, Hurry())
    trial.call(10, "late", 9)
    trial.call(11, "broken", 1)
    assert [(d.unit_id, d.method) for d in trial.of(Decision)] == [
        ("B", "fallback"),
        ("A", "fallback"),
    ]
    assert trial.notices == [("fallback", "broken")]


def test_a_replay_does_not_hide_a_failing_policy():
    trial = Trial([shift("A")], policy=replace(STATIC, dispatcher=Broken()))
    with pytest.raises(ZeroDivisionError):
        trial.call(1, "c", 1)


def test_a_tick_reports_units_and_open_calls(trial):
    trial.call(10, "c", 2)
    trial.tick(20)
    (report,) = trial.of(FleetReport)
    assert [(unit.id, unit.state) for unit in report.units] == [
        ("A", "responding"),
        ("B", "waiting"),
    ]
    assert [(call.id, call.unit_id) for call in report.calls] == [("c", "A")]


def test_an_ignored_diversion_does_not_free_the_unit():
    trial = Trial(diversion=True)
    trial.status(0, "A", "available", 0)
    trial.status(0, "B", "available", 10)
    trial.call(1, "minor", 4.9, priority=3)
    trial.status(2, "A", "dispatched", incident="minor")
    trial.call(60, "urgent", 1, priority=1)
    trial.tick(150)
    assert trial.sent == [("minor", "A"), ("urgent", "A")]
    assert ("unconfirmed", "urgent") in trial.notices
    assert not trial.context.state.fleet.units["A"].free
    trial.status(900, "A", "available", 4.9)
    assert trial.context.state.fleet.units["A"].free
