"""Unit types and response plans, on a line where a kilometre takes a minute."""

import pytest

from sirenflow.models.core.records.dispatch import (
    Decision,
    Move,
    NeedRow,
    Notice,
    Response,
    UnitResponse,
)
from sirenflow.models.dispatch.response_plans import ResponsePlan
from sirenflow.models.fleet.report import FleetReport
from sirenflow.models.fleet.settings import FleetRules, UnitType
from sirenflow.models.simulation.crews.stages import CallStages, Job
from tests.models.dispatch.engines import Trial, shift
from tests.models.situations import NOW

RULES = FleetRules(
    types={
        "als": UnitType(),
        "bls": UnitType(),
        "car": UnitType(transports=False, on_scene_s=300),
        "engine": UnitType(transports=False, tied_to_station=True, turnout_s=60, drive_factor=2),
    }
)
URGENT = ResponsePlan(priorities=(1,), send=(("als",),), first_responder=("car", "engine"))
OTHERS = ResponsePlan(send=(("bls", "als"),))


def fleet(*units, plans=(URGENT, OTHERS), **more):
    """Each unit is its type, then its station's number."""
    shifts = [shift(unit, f"S{unit[-1]}", type=unit[:-1].rstrip("_")) for unit in units]
    return Trial(shifts, rules=RULES, response_plans=plans, **more)


def reporting(*units, plans=(URGENT, OTHERS), **more):
    trial = Trial(rules=RULES, response_plans=plans, **more)
    for unit in units:
        trial.status(0, unit, "available", 10 * int(unit[-1]), type=unit[:-1].upper())
    return trial


def jobs(trial, call="c"):
    rows = [row for row in trial.of(UnitResponse) if row.incident_id == call]
    return {r.unit_id: (r.role, r.arrived_at and round(r.arrived_at - NOW)) for r in rows}


def decided(trial):
    return [(decision.unit_id, *decision.also) for decision in trial.of(Decision)]


@pytest.mark.parametrize(("km", "units"), [(2, ("als1", "car0")), (7, ("als1",))])
def test_a_first_responder_goes_only_if_it_would_be_first(km, units):
    trial = fleet("als1", "bls0", "car0")
    trial.call(0, "c", km, 1, service_s=600)
    trial.finish(1)
    assert decided(trial) == [units]
    assert [(r.unit_id, round(r.response_s)) for r in trial.of(Response)] == [
        ("als1", (10 - km) * 60)
    ]
    assert set(jobs(trial)) == set(units)


def test_a_type_has_its_own_turnout_and_driving_and_an_engine_returns_to_its_station():
    trial = fleet("als2", "engine0")
    trial.call(0, "c", 4, 1, service_s=5000)
    trial.tick(4000)
    assert jobs(trial) == {"engine0": ("first_responder", 60 + 2 * 240)}
    assert {move.station_id for move in trial.of(Move) if move.unit_id == "engine0"} == {"S0"}


def test_a_call_with_no_plan_gets_an_ambulance_and_never_a_car():
    trial = fleet("car0", "bls2", plans=())
    trial.call(0, "c", 0, 1)
    trial.call(1, "d", 0, 1)
    assert decided(trial) == [("bls2",)]


def test_plans_match_on_the_type_of_call_and_the_scarcer_need_is_filled_first():
    crash = ResponsePlan(call_types=("crash*",), send=(("als", "bls"), ("als",)))
    trial = fleet("als0", "bls1", "bls2", plans=(crash, OTHERS))
    trial.call(0, "c", 0, 2, service_s=3000, type="Crash, two cars")
    trial.finish(1)
    assert decided(trial) == [("bls1", "als0")]
    assert jobs(trial) == {"als0": ("support", 0), "bls1": ("lead", 600)}
    assert [r.unit_id for r in trial.of(Response)] == ["als0"]


def test_the_best_free_unit_starts_and_the_need_stays_open_until_it_is_met():
    trial = fleet("als0", "bls1", live=True)
    trial.call(0, "first", 0, 1, service_s=1500)
    trial.call(100, "c", 8, 1, service_s=600)
    trial.tick(1400)
    assert trial.of(FleetReport)[-1].calls[1].unmet == (("als",),)
    assert trial.notices == [("need_open", "c")]
    trial.finish(1401)
    assert jobs(trial) == {"bls1": ("stand_in", 220), "als0": ("lead", 1980)}
    assert [d.method for d in trial.of(Decision)] == ["nearest", "stand_in"]
    further = trial.of(Notice)[1]
    assert (further.kind, further.unit_id, further.advised) == ("further_unit", "als0", True)
    assert trial.of(NeedRow)[1] == NeedRow("c", 1, ("als",), NOW + 100, 1400, "als0", True)
    assert [r.unit_id for r in trial.of(Response) if r.incident_id == "c"] == ["bls1"]


def test_a_call_that_only_waits_for_another_type_does_not_block_the_queue():
    only_als = ResponsePlan(priorities=(1,), send=(("als",),), stand_in=())
    trial = fleet("als0", "bls1", plans=(only_als, OTHERS))
    for time, (call, priority) in enumerate([("a", 1), ("b", 1), ("c", 2)]):
        trial.call(time, call, 5 * time, priority, service_s=900)
    assert trial.sent == [("a", "als0"), ("c", "bls1")]


def test_a_stand_in_that_is_overtaken_is_stood_down():
    trial = fleet("als0", "bls2")
    trial.call(0, "first", 0, 1, service_s=60)
    trial.call(1, "c", 1, 1, service_s=600)
    trial.finish(2)
    assert jobs(trial) == {"als0": ("lead", 120), "bls2": ("stand_in", None)}


@pytest.mark.parametrize(
    ("units", "km", "sent"),
    [
        (("als0", "bls1"), 1, "bls1"),  # the last advanced unit there is kept
        (("als0", "als_0", "bls1"), 1, "als0"),
        (("als0", "als_0", "bls1"), 4.5, "bls1"),  # the plan prefers a basic one
        (("als0", "bls2"), 1, "als0"),  # but not at any price
    ],
)
def test_the_last_advanced_unit_is_not_spent_on_a_basic_call(units, km, sent):
    trial = fleet(*units)
    trial.call(0, "c", km, 2)
    assert decided(trial) == [(sent,)]


def test_an_upgrade_adds_units():
    trial = reporting("bls0", "als1", "car0")
    trial.call(0, "c", 1, 3)
    trial.status(10, "bls0", "dispatched", incident="c")
    trial.call(20, "c", 1, 1)
    added = [(n.unit_id, n.cause) for n in trial.of(Notice) if n.advised]
    assert (decided(trial), added) == ([("bls0",)], [("als1", "upgrade")])


def test_a_downgrade_stands_down_the_unit_that_is_no_longer_needed():
    both = ResponsePlan(priorities=(1,), send=(("bls",), ("als",)))
    trial = reporting("bls0", "als1", plans=(both, OTHERS))
    trial.call(0, "c", 1, 1)
    trial.status(10, "bls0", "dispatched", incident="c")
    trial.status(10, "als1", "dispatched", incident="c")
    trial.call(20, "c", 1, 3)
    assert [n.unit_id for n in trial.of(Notice) if n.kind == "stand_down"] == ["als1"]


def test_a_first_responder_alone_does_not_quiet_the_alarm():
    trial = reporting("als1", "als2", "car0")
    trial.call(0, "c", 1, 1)
    trial.status(10, "car0", "dispatched", incident="c")
    trial.tick(90)
    assert [(n.kind, n.unit_id) for n in trial.of(Notice)] == [
        ("unconfirmed", "als1"),
        ("reassigned", "als2"),
    ]


def test_a_dispatcher_who_sends_another_type_is_told_once_and_the_need_is_recorded_unmet():
    trial = reporting("als1", "als2", "bls0")
    trial.call(0, "c", 1, 1)
    trial.status(10, "bls0", "dispatched", incident="c")
    trial.status(60, "bls0", "on_scene")
    for time in range(90, 1000, 30):
        trial.tick(time)
    trial.status(1000, "bls0", "available")
    assert trial.notices == [("unconfirmed", "c")]
    assert [(need.unit_id, need.met) for need in trial.of(NeedRow)] == [(None, False)]
    assert [r.response_s for r in trial.of(Response)] == [60]


def test_a_unit_of_an_unknown_type_is_reported_once():
    trial = reporting("boat0")
    trial.status(5, "boat0", "available", type="BOAT")
    assert trial.notices == [("assumed", "boat0")]


def test_a_need_whose_unit_is_stood_down_did_not_wait():
    trial = fleet("als1")
    trial.send(0, CallStages("c", (Job(stood_down_after_s=200),)))
    trial.call(0, "c", 1, 1)
    trial.finish(1)
    assert [(n.waited_s, n.unit_id, n.met) for n in trial.of(NeedRow)] == [(0, "als1", False)]
