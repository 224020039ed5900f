"""A scenario's unit types and response plans are checked before anything runs."""

import pytest

from sirenflow.app import api
from sirenflow.app.scenario.assembly.inputs import load_inputs
from tests.exports import saved, scenario_in

TYPES = (
    "[fleet.types.als]\n{als}\n[fleet.types.bls]\n{bls}\n[fleet.types.car]\ntransports = false\n"
)
PLAN = "[[dispatch.response_plans]]\npriorities = [1]\nsend = {}\n"
ROSTER = "unit,start,end,type\nM1,00:00,24:00,ALS\nM2,00:00,24:00,{}\n"


def scenario(folder, send='[["als"]]', second="car", *overrides):
    saved(folder, ROSTER.format(second), "roster.csv")
    fleet = 'roster = "roster.csv"\n' + TYPES.format(als="", bls="") + PLAN.format(send)
    return api.load_scenario(scenario_in(folder, fleet=fleet), overrides)


def test_a_rosters_types_are_read_in_any_case(tmp_path):
    assert {shift.unit_type for shift in load_inputs(scenario(tmp_path)).roster} == {"als", "car"}


@pytest.mark.parametrize(
    ("send", "second", "words"),
    [
        (
            '[["alz"]]',
            "car",
            r"plan 1 \(priority 1\): there is no unit type 'alz'. Did you mean als",
        ),
        ('[["als"], ["bls"]]', "car", "no unit on the roster .* is of type bls"),
        ('[["als"]]', "boat", "unit 'M2' has the type 'boat', which is not in fleet.types"),
    ],
)
def test_a_type_that_is_unknown_or_absent_is_refused_by_name(tmp_path, send, second, words):
    with pytest.raises(api.InputError, match=words):
        load_inputs(scenario(tmp_path, send, second))


def test_a_fleet_that_could_not_serve_a_call_with_no_plan_is_refused(tmp_path):
    with pytest.raises(api.InputError, match=r"no unit on the roster .* transports"):
        load_inputs(scenario(tmp_path, '[["als"]]', "car", "fleet.types.als.transports=false"))


def test_a_misspelt_key_of_a_type_is_named(tmp_path):
    with pytest.raises(api.InputError, match=r"Did you mean fleet\.types\.car\.transports"):
        scenario(tmp_path, '[["als"]]', "car", "fleet.types.car.transport=false")


def test_a_shadow_trial_needs_a_status_feed(tmp_path):
    with pytest.raises(api.InputError, match=r"live\.status_feed"):
        load_inputs(scenario(tmp_path, '[["als"]]', "car", "live.shadow=true"), live=True)


def test_a_fleet_with_no_roster_counts_its_types_and_has_breaks(tmp_path):
    fleet = TYPES.format(als="units = 1", bls="units = 2") + PLAN.format('[["als"]]')
    path = scenario_in(tmp_path, fleet=fleet + "[fleet.breaks]\n")
    run = api.replay(api.load_scenario(path), tmp_path / "run", "static")
    leads = "SELECT DISTINCT unit_type FROM unit_responses JOIN incidents USING (incident_id)"
    assert run.query(f"{leads} WHERE priority = 1 AND role = 'lead'")[0].to_pylist() == ["als"]
    assert run.query("SELECT DISTINCT unit_id FROM breaks").num_rows == 3
    with pytest.raises(api.InputError, match=r"fleet\.units is 5, but .* come to 3"):
        load_inputs(api.load_scenario(path, ["fleet.units=5"]))


def test_a_vehicle_that_is_always_on_duty_has_a_break_in_each_of_its_shifts(tmp_path):
    saved(tmp_path, "unit,start,end\nM1,07:00,19:00\nM1,19:00,07:00\n", "roster.csv")
    path = scenario_in(tmp_path, fleet='roster = "roster.csv"\n[fleet.breaks]\n')
    run = api.replay(api.load_scenario(path), tmp_path / "run", "static")
    hours = "SELECT DISTINCT hour(timezone('America/New_York', started_at)) // 12 FROM breaks"
    assert run.query(hours).num_rows == 2
    assert run.query("FROM shifts WHERE epoch(due_end_at - started_at) <> 43200").num_rows == 0
