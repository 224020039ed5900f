"""What a control room does: several units on a call, dead radios, late keying and odd feeds."""

from dataclasses import replace

import pytest

from sirenflow.models.allocation.homes import ReturnHome
from sirenflow.models.core.events import CallStatus
from sirenflow.models.core.records.dispatch import (
    Move,
    Notice,
    Reassignment,
    Response,
    UnitResponse,
)
from sirenflow.models.core.records.inputs import Reject
from sirenflow.models.policy.protocols import Placement
from tests.models.dispatch.engines import STATIC, Trial
from tests.models.situations import NOW, at


def three_units(**settings):
    trial = Trial(**settings)
    for unit, km in zip("ABC", (0, 10, 20), strict=True):
        trial.status(0, unit, "available", km)
    return trial


@pytest.fixture
def trial():
    return three_units()


def responses(trial):
    return [(r.incident_id, r.unit_id, r.response_s) for r in trial.of(Response)]


def advice(trial):
    return [(n.incident_id, n.unit_id, n.cause) for n in trial.of(Notice) if n.advised]


@pytest.mark.parametrize("acknowledging", ["AB", "BA"])
@pytest.mark.parametrize("arriving", ["AB", "BA", "A", "B"])
@pytest.mark.parametrize("clearing", ["AB", "BA"])
def test_the_first_of_two_units_to_arrive_counts(trial, acknowledging, arriving, clearing):
    trial.call(0, "c", 1)
    for time, unit in enumerate(acknowledging, 30):
        trial.status(time, unit, "dispatched", incident="c")
    for time, unit in zip((240, 600), arriving, strict=False):
        trial.status(time, unit, "on_scene", incident="c")
    for time, unit in enumerate(clearing, 900):
        trial.status(time, unit, "available")
    assert responses(trial) == [("c", arriving[0], 240)]
    assert (trial.of(Reassignment), trial.notices) == ([], [])
    stood_down = {row.unit_id: row.stood_down for row in trial.of(UnitResponse)}
    assert stood_down == {unit: unit not in arriving for unit in "AB"}
    assert not trial.context.state.calls.open


def test_an_override_is_an_echo_and_a_lost_unit_brings_advice(trial):
    trial.call(0, "c", 1)
    trial.status(10, "B", "dispatched", incident="c")
    trial.tick(15)
    trial.status(20, "B", "out_of_service")
    told = [(n.unit_id, n.from_unit_id, n.cause, n.advised) for n in trial.of(Notice)]
    assert told == [("B", "A", "override", False), ("A", "B", "unit_lost", True)]


def test_a_loss_after_a_diversion_is_not_blamed_on_the_diversion():
    trial = three_units(diversion=True)
    trial.call(1, "minor", 4.9, priority=3)
    trial.status(2, "A", "dispatched", incident="minor")
    trial.call(60, "urgent", 1, priority=1)
    trial.status(61, "A", "dispatched", incident="minor")  # it has not heard yet
    trial.status(62, "A", "dispatched", incident="urgent")
    trial.status(63, "B", "dispatched", incident="minor")
    trial.status(70, "B", "out_of_service")
    assert advice(trial) == [("minor", "B", "diversion"), ("minor", "C", "unit_lost")]


def test_a_unit_that_does_not_answer_is_passed_over_until_it_speaks(trial):
    trial.call(0, "c", 1)
    trial.tick(90)
    trial.status(95, "B", "dispatched", incident="c")
    trial.call(100, "d", 0)
    trial.status(105, "C", "dispatched", incident="d")
    trial.status(106, "C", "on_scene")
    trial.status(107, "C", "available", 20)
    trial.status(110, "A", "available", 0)
    trial.call(120, "e", 3)
    assert advice(trial) == [("c", "B", "no_answer")]
    assert trial.sent == [("c", "A"), ("d", "C"), ("e", "A")]


def test_a_unit_that_reports_but_twice_does_not_answer_is_passed_over(trial):
    for start, call in ((0, "c"), (200, "d")):
        trial.call(start, call, 0)
        trial.tick(start + 90)
        for time, status in enumerate(("dispatched", "on_scene", "available"), start + 91):
            trial.status(time, "B", status, 10, call)
        trial.status(start + 100, "A", "available", 0)
    trial.call(400, "e", 0)
    assert trial.sent == [("c", "A"), ("d", "A"), ("e", "B")]


def test_a_unit_that_comes_free_takes_the_calls_that_a_dead_radio_did_not():
    trial = Trial()
    trial.status(0, "A", "available", 0)
    trial.status(0, "B", "at_hospital", 5)
    trial.call(10, "c", 1)
    trial.call(20, "d", 3)
    trial.tick(100)
    trial.status(120, "B", "available", 1)
    assert advice(trial) == [("c", "B", "no_answer")]
    assert [move.unit_id for move in trial.of(Move)] == ["A"]
    trial.status(125, "C", "available", 20)  # A is still held for d, but is not trusted
    assert advice(trial)[1:] == [("d", "C", "no_answer")]


def test_a_call_that_nobody_takes_raises_a_rising_alarm(trial):
    trial.call(0, "c", 1)
    for time in range(1, 8000):
        trial.tick(time)
    alarms = [n for n in trial.of(Notice) if n.kind == "unconfirmed"]
    assert [n.level for n in alarms] == list(range(1, len(alarms) + 1))
    assert 6 <= len(alarms) <= 14
    assert [unit for _, unit, _ in advice(trial)] == ["B", "C"]
    assert all(unit.free for unit in trial.context.state.fleet.units.values())


def test_a_late_answer_from_the_first_unit_is_no_override(trial):
    trial.call(0, "c", 1)
    trial.tick(90)
    trial.status(95, "A", "dispatched", incident="c")
    trial.tick(300)
    assert [change.cause for change in trial.of(Reassignment)] == ["no_answer"]
    assert trial.notices[-1] == ("stand_down", "c")
    assert trial.context.state.fleet.units["B"].free


def test_a_unit_that_turns_back_at_once_leaves_a_call_that_gets_fresh_advice(trial):
    trial.call(0, "c", 4)
    trial.status(10, "A", "dispatched", incident="c")
    trial.status(30, "A", "available", 0)
    assert (trial.notices, advice(trial)) == ([("unconfirmed", "c")], [])
    trial.tick(120)
    assert advice(trial) == [("c", "B", "unit_lost")]


@pytest.mark.parametrize(("status", "learned"), [("closed", True), ("cancelled", False)])
def test_an_ordinary_end_is_no_cancellation(trial, status, learned):
    before = trial.context.state.service.slices.mean_s
    trial.call(0, "c", 1)
    trial.status(240, "A", "on_scene", incident="c")
    trial.call(900, "c", 1, status=CallStatus(status))
    trial.status(900, "A", "available")
    assert (trial.context.state.service.slices.mean_s != before) == learned
    assert trial.notices == ([] if learned else [("cancelled", "c")])
    assert responses(trial) == [("c", "A", 240)]


def test_a_call_that_breaks_dispatch_is_set_aside_and_the_rest_go_on(trial, monkeypatch):
    respond_s = trial.context.travel.respond_s

    def fails_at_km_3(lat, lon, goal, *more):
        if goal == at(3):
            raise FloatingPointError("no way there")
        return respond_s(lat, lon, goal, *more)

    monkeypatch.setattr(trial.context.travel, "respond_s", fails_at_km_3)
    trial.call(0, "poison", 3, priority=1)
    trial.call(1, "d", 9, priority=2)
    trial.status(2, "B", "dispatched", incident="d")
    trial.tick(91)
    assert trial.sent == [("d", "B")]
    assert trial.notices == [("refused", "poison"), ("unconfirmed", "poison")]
    assert [reject.position for reject in trial.of(Reject)] == ["poison"]
    trial.call(100, "poison", 2)
    assert trial.sent[1:] == [("poison", "A")]


def test_an_arrival_keyed_in_after_a_later_report_counts(trial):
    trial.call(0, "c", 1)
    trial.status(30, "A", "dispatched", incident="c")
    trial.status(245, "A", "dispatched", 1, incident="c")
    trial.status(246, "A", "on_scene", incident="c", dated=240)
    trial.status(250, "A", "dispatched", 1, incident="c")
    trial.status(900, "A", "available")
    assert responses(trial) == [("c", "A", 240)]


def test_a_transport_is_no_arrival(trial):
    trial.call(0, "c", 1)
    trial.status(30, "A", "dispatched", incident="c")
    trial.status(1000, "A", "transporting", incident="c")
    trial.status(1090, "A", "available")
    (job,) = trial.of(UnitResponse)
    assert (job.arrived_at, job.left_scene_at, job.stood_down) == (None, NOW + 1000, False)
    assert (responses(trial), trial.notices, trial.context.state.calls.open) == ([], [], {})


def test_a_unit_that_names_no_call_is_taken_to_be_on_the_uncovered_one(trial):
    trial.call(0, "c", 1)
    trial.status(30, "B", "dispatched")
    trial.status(240, "B", "on_scene", 1)
    trial.status(900, "B", "available")
    assert responses(trial) == [("c", "B", 240)]
    assert trial.notices[0] == ("assumed", "c")


def test_a_unit_that_arrives_elsewhere_was_not_on_that_call(trial):
    trial.call(0, "c", 1)
    trial.status(30, "B", "dispatched")
    trial.status(240, "B", "on_scene", 15)
    trial.status(900, "B", "available")
    assert responses(trial) == []
    assert advice(trial)[0] == ("c", "A", "unit_lost")


def test_a_position_alone_moves_a_unit_and_changes_nothing_else(trial):
    trial.status(10, "A", None, 17)
    trial.status(10, "new", None, 18)
    trial.call(20, "c", 18)
    assert trial.sent == [("c", "A")]


class LastStation(ReturnHome):
    def place(self, situation, unit):
        return Placement(unit, 2, "It is needed there.")


def cleared_at_km_5(**more):
    trial = Trial(policy=replace(STATIC, allocator=LastStation()))
    trial.status(0, "A", "available", 0, station_id="S0")
    trial.status(10, "A", "on_scene", 5)
    trial.status(20, "A", "available", 5, **more)
    return trial


def test_a_home_station_in_every_report_does_not_silence_redeployment():
    trial = cleared_at_km_5(station_id="S0")
    trial.status(80, "A", "available", 6, station_id="S0")
    trial.status(90, "A", "available", 6, station_id="S1")
    moves = [(move.station_id, move.kind) for move in trial.of(Move)]
    assert moves == [("S0", "start"), ("S2", "redeploy"), ("S1", "reported")]


@pytest.mark.parametrize(("km_a_minute", "noticed"), [(0, True), (1, False)])
def test_a_move_that_is_never_made_is_noticed(km_a_minute, noticed):
    trial = cleared_at_km_5()
    for minute in range(1, 30):
        trial.status(20 + 60 * minute, "A", "available", min(5 + km_a_minute * minute, 20))
    assert trial.notices == [("move_not_made", "A")] * noticed
    assert (trial.context.state.fleet.units["A"].station_id != "S2") == noticed
