"""No turn of events leaves a call without a unit and without a word."""

from dataclasses import replace

import pytest

from sirenflow.models.core.events import CallStatus
from sirenflow.models.core.records.dispatch import Decision, Notice, Reassignment, UnitResponse
from sirenflow.models.dispatch.events import CatchingUp, CaughtUp
from sirenflow.models.dispatch.response_plans import ResponsePlan
from sirenflow.models.fleet.settings import BreakRules, FleetRules
from sirenflow.models.policy.triage import Turn
from sirenflow.models.simulation.crews.stages import CallStages, Job
from tests.models.dispatch.engines import STATIC, Trial, shift
from tests.models.dispatch.test_mixed_fleet import OTHERS, RULES, URGENT, fleet, reporting
from tests.models.dispatch.test_real_crews import advice, responses, three_units

QUIET = {"silent_after_s": 1e6}


def run(trial, start, end):
    for time in range(start, end, 2):
        trial.tick(time)


def one_busy_unit():
    trial = Trial(**QUIET)
    trial.status(0, "A", "at_hospital", 0)
    return trial


def test_a_short_backlog_gives_up_no_call_however_long_it_has_waited():
    trial = one_busy_unit()
    trial.call(10, "c", 1)
    run(trial, 10, 1900)
    trial.send(1900, CatchingUp())
    trial.send(1902, CaughtUp())
    trial.status(1910, "A", "available")
    assert trial.sent == [("c", "A")]
    assert [(n.kind, n.level) for n in trial.of(Notice)] == [("waiting", n) for n in (1, 2, 3)]


def test_a_call_whose_second_unit_drops_out_gets_a_third():
    trial = three_units()
    trial.call(0, "c", 4)
    trial.status(20, "A", "dispatched", incident="c")
    trial.status(40, "A", "available")
    trial.status(50, "B", "dispatched", incident="c")
    trial.status(100, "B", "out_of_service")
    assert advice(trial) == [("c", "C", "unit_lost")]


def test_a_call_that_loses_its_unit_while_none_is_free_is_announced_again():
    trial = one_busy_unit()
    trial.call(10, "c", 9)
    trial.status(20, "A", "available")
    trial.status(30, "A", "dispatched", incident="c")
    trial.status(100, "A", "out_of_service")
    run(trial, 100, 500)
    assert [(n.kind, n.level) for n in trial.of(Notice)] == [("waiting", n) for n in (1, 1, 2)]


@pytest.mark.parametrize("ignored", [True, False])
def test_units_are_blamed_only_for_a_call_that_was_wanted(ignored):
    trial = three_units(**QUIET)
    trial.call(0, "first", 1, 3)
    run(trial, 0, 100)
    if ignored:
        trial.call(100, "first", 1, status=CallStatus.CANCELLED)
    else:
        trial.status(100, "B", "dispatched", incident="first")
    trial.call(600, "urgent", 0, 1)
    last = trial.of(Decision)[-1]
    assert last.unit_id == ("A" if ignored else "C")
    assert ("A is 0:00 away, but did not answer" in last.reason) != ignored


def test_a_lead_that_does_not_answer_is_replaced_though_its_partner_has_gone():
    both = ResponsePlan(send=(("als",), ("bls",)))
    trial = reporting("als0", "bls1", "als2", plans=(both,))
    trial.call(0, "c", 1, 1)
    trial.status(10, "bls1", "dispatched", incident="c")
    trial.tick(90)
    assert advice(trial) == [("c", "als2", "no_answer")]


def test_a_unit_that_speaks_again_is_advised_again_if_there_is_no_other():
    trial = Trial()
    trial.status(0, "A", "available", 0)
    trial.call(0, "c", 1, 1)
    trial.tick(90)
    trial.status(100, "A", "available", 0)
    assert advice(trial) == [("c", "A", "no_answer")]


def test_a_call_is_still_advised_on_long_after_a_dead_radio():
    trial = Trial(**QUIET)
    trial.status(0, "A", "available", 0)
    trial.call(0, "c", 1, 1)
    run(trial, 0, 3100)
    trial.status(3100, "B", "available", 1)
    assert advice(trial) == [("c", "B", "no_answer")]


def test_an_urgent_call_takes_a_unit_that_an_ignored_one_holds():
    trial = three_units()
    trial.status(0, "C", "out_of_service")
    trial.call(0, "minor", 1, 3)
    trial.tick(90)
    trial.status(91, "A", "at_hospital")
    trial.call(100, "urgent", 9, 1)
    assert trial.sent == [("minor", "A"), ("urgent", "B")]


class InOrder:
    def next_call(self, situation, waiting):
        return Turn(0)


def test_under_triage_a_lesser_calls_second_unit_does_not_pass_an_urgent_call():
    two = ResponsePlan(priorities=(3,), send=(("als",), ("als",)))
    trial = fleet("als0", "als1", plans=(two,), policy=replace(STATIC, triage=InOrder()))
    trial.call(0, "first", 10, 2, service_s=100)
    trial.call(1, "minor", 1, 3, service_s=5000)
    trial.call(2, "urgent", 10, 1)
    trial.tick(101)
    assert trial.sent[-1] == ("urgent", "als1")


def test_no_lead_is_sent_to_a_scene_that_the_patient_has_left():
    trial = reporting("bls1")
    trial.call(0, "c", 9, 1)
    trial.status(60, "bls1", "on_scene", incident="c")
    trial.status(600, "bls1", "transporting")
    trial.status(700, "als0", "available", 0, type="als")
    assert advice(trial) == []


def test_a_units_own_type_comes_before_the_rosters():
    trial = Trial(rules=RULES, roster=[shift("M1", "S0", 0, 9000, "als")])
    trial.status(0, "M1", "available", 0, type="bls")
    assert trial.context.state.fleet.units["M1"].type == "bls"


@pytest.mark.parametrize("cancelled", [False, True])
def test_a_unit_that_turned_back_in_a_backlog_is_reported_afterwards(cancelled):
    trial = three_units()
    trial.call(0, "c", 1)
    trial.status(20, "A", "dispatched", incident="c")
    trial.send(200, CatchingUp())
    trial.status(200, "A", "available", dated=150)
    if cancelled:
        trial.call(200, "c", 1, dated=151, status=CallStatus.CANCELLED)
    trial.send(200, CaughtUp())
    assert trial.notices == [("unconfirmed", "c")] * (not cancelled)


@pytest.mark.parametrize("calls_first", [True, False])
def test_a_backlog_read_unit_by_unit_gives_the_first_arrival_and_the_last_priority(calls_first):
    trial = three_units()
    trial.send(1000, CatchingUp())

    def calls():
        trial.call(1000, "c", 1, 3, dated=0)
        trial.call(1000, "c", 1, 1, dated=5)
        trial.call(1000, "c", 1, dated=950, status=CallStatus.CLOSED)

    def units():
        for unit, arrived in (("C", None), ("A", 590), ("B", 240)):
            trial.status(1000, unit, "dispatched", incident="c", dated=20)
            if arrived:
                trial.status(1000, unit, "on_scene", incident="c", dated=arrived)
            trial.status(1000, unit, "available", dated=900)

    for read in (calls, units) if calls_first else (units, calls):
        read()
    trial.send(1000, CaughtUp())
    assert (responses(trial), trial.notices) == ([("c", "B", 240)], [])
    assert sorted(row.unit_id for row in trial.of(UnitResponse)) == ["A", "B", "C"]
    assert not trial.context.state.calls.open


def test_an_arrival_keyed_in_after_clearing_counts():
    trial = three_units()
    trial.call(0, "c", 1)
    trial.status(20, "A", "dispatched", incident="c")
    trial.status(900, "A", "available")
    trial.status(905, "A", "on_scene", incident="c", dated=240)
    assert (responses(trial), len(trial.of(UnitResponse))) == ([("c", "A", 240)], 1)


def test_the_advised_unit_takes_a_call_back_from_a_wrong_guess():
    trial = three_units()
    trial.call(10, "c", 0.5)
    trial.status(15, "C", "dispatched")
    trial.status(20, "A", "dispatched")
    trial.status(50, "A", "on_scene")
    trial.status(900, "C", "on_scene")
    trial.status(950, "A", "available")
    assert (responses(trial), trial.of(Reassignment)) == ([("c", "A", 40)], [])


def test_the_last_advanced_unit_does_not_stand_in_on_a_lesser_call():
    trial = fleet("als0", "bls1", plans=(URGENT, ResponsePlan(send=(("bls",),))))
    trial.call(0, "first", 10, 3)
    trial.call(1, "c", 1, 3)
    assert trial.sent == [("first", "bls1")]


def test_an_upgrade_brings_a_first_responder():
    trial = reporting("als2", "car0", plans=(URGENT, ResponsePlan(send=(("als",),)), OTHERS))
    trial.call(0, "c", 1, 2)
    trial.status(10, "als2", "dispatched", incident="c")
    trial.call(20, "c", 1, 1)
    assert [unit for _, unit, _ in advice(trial)] == ["car0"]


def test_a_replay_ends_though_a_call_can_never_be_served():
    trial = Trial([shift("A", "S0")], rules=FleetRules(breaks=BreakRules()))
    trial.call(0, "nowhere", None)
    trial.finish(1)
    assert trial.notices == [("no_location", "nowhere")]


def test_a_call_that_is_stood_down_after_its_units_shift_is_not_served_again():
    trial = Trial([shift("A", "S0", end=100), shift("B", "S2")])
    trial.send(0, CallStages("c", (Job(stood_down_after_s=200),)))
    trial.call(0, "c", 4)
    trial.tick(1000)
    assert [row.unit_id for row in trial.of(UnitResponse)] == ["A"]
