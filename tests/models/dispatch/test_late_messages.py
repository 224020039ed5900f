"""Calls and unit reports that come after the call's end, after downtime, or with a wrong date."""

import pytest

from sirenflow.models.core.events import CallStatus
from sirenflow.models.core.records.dispatch import IncidentRow
from tests.models.dispatch.engines import Trial

CANCELLED = CallStatus.CANCELLED


@pytest.fixture
def trial():
    trial = Trial()
    trial.status(0, "A", "available", 0)
    return trial


@pytest.mark.parametrize("unit_had_left", [False, True])
def test_a_call_that_is_opened_again_raises_one_notice(trial, unit_had_left):
    trial.call(10, "c", 1)
    if unit_had_left:
        trial.status(11, "A", "dispatched")
    trial.call(20, "c", 1, status=CANCELLED)
    trial.call(30, "c", 1, dated=25)
    trial.call(31, "c", 1, dated=25)
    assert trial.notices == [("cancelled", "c"), ("call_updated", "c")]
    assert (trial.sent, len(trial.of(IncidentRow))) == ([("c", "A")], 1)


def test_a_repeat_from_a_fast_clock_is_no_reopening(trial):
    trial.call(10, "c", 1, dated=70)
    trial.status(20, "A", "on_scene")
    trial.status(30, "A", "available")
    trial.call(40, "c", 1, dated=70)
    assert trial.notices == []


def test_a_date_far_ahead_hides_no_later_message(trial):
    trial.call(100, "c", 1, dated=1e9)
    trial.call(100, "c", 1, dated=90, status=CANCELLED)
    trial.status(100, "A", "out_of_service", dated=1e9)
    trial.status(100, "A", "available", dated=95)
    trial.call(100, "d", 5)
    assert trial.sent == [("c", "A"), ("d", "A")]


def test_a_call_located_during_long_downtime_claims_no_unit(trial):
    trial.call(10, "c", None)
    trial.call(20_000, "c", 1, dated=60)
    assert trial.sent == [] and ("too_old", "c") in trial.notices


@pytest.mark.parametrize("confirmed", [True, False])
def test_a_hold_waits_for_the_backlog_after_downtime(trial, confirmed):
    trial.call(10, "c", 1)
    trial.call(11, "d", 5)
    trial.tick(600)
    if confirmed:
        trial.status(601, "A", "dispatched", dated=30)
    for time in range(602, 630):
        trial.tick(time)
    assert trial.sent == [("c", "A")] + [("d", "A")] * (not confirmed)
    assert (("unconfirmed", "c") in trial.notices) != confirmed


def test_a_late_call_does_not_hide_a_second_report(trial):
    trial.call(1_000, "c", 1)
    trial.call(1_001, "late", 9, dated=100)
    trial.call(1_002, "again", 1)
    assert ("possible_duplicate", "again") in trial.notices
