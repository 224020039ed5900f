"""A shadow trial's record as the archive. The trial is generated, so its answers are known."""

import numpy as np
import pytest
from msgspec.structs import replace
from pytest import approx

from sirenflow.app import api
from sirenflow.app.analysis.comparison import compare
from sirenflow.app.analysis.live_record import load_live_record
from sirenflow.connectors.history.folder import write_marker
from sirenflow.models.core.errors import InputError
from sirenflow.models.core.records.dispatch import IncidentRow, Response, ShadowCall, UnitState
from sirenflow.models.core.records.inputs import AreaRow
from tests.histories import START, job, unit_change, write_history

CALLS = 96


def records():
    """On every other call, our unit was 80 s nearer. Real drives are half the ETA, plus 200 s."""
    yield AreaRow("UTC", "full", 480.0, True)
    yield IncidentRow("from the archive", START - 9e5, 40.0, -75.0, 1, None)
    for unit, at, state in [("A", -9, "waiting"), ("B", 0, "moving"), ("B", 9e4, "out_of_service")]:
        yield unit_change(unit, at, UnitState(state))
    for number in range(CALLS):
        id, at, eta_s, same = str(number), 3600 * number, 200.0 + 2 * number, number % 2
        real_s = 200 + eta_s / 2
        yield IncidentRow(id, START + at, 40.0 + number / 1e4, -75.0, 1, None)
        yield replace(job(id, "A", None, at + 70, at + 70 + real_s, en_route=None), eta_s=eta_s)
        advised = ("A", eta_s) if same else ("B", eta_s - 80)
        yield ShadowCall(id, 1, START + at, *advised, "A", eta_s, None, None, real_s)


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial")
    (folder / "stations.csv").write_text("id,lat,lon\nS1,40,-75\nS2,40.02,-75\n")
    (folder / "city.toml").write_text(
        'area = {id = "a", timezone = "UTC", stations = "stations.csv"}\nlive.status_feed = true'
    )
    return api.load_scenario(folder / "city.toml"), state_of(folder / "state", records())


def state_of(folder, rows):
    write_history(folder, {"a": rows})
    write_marker(folder, "service")
    return folder


def test_the_calls_and_shifts_are_those_that_the_service_saw(trial):
    loaded = load_live_record(*trial)
    assert loaded.calls.recorded_response_s.tolist() == [370.0 + n for n in range(CALLS)]
    shifts = [(s.unit_id, s.start - START, s.end - START) for s in loaded.roster]
    assert shifts == [("A", -9, np.inf), ("B", 0, 9e4)]


def test_both_reports_end_in_the_gain_and_the_etas(trial, tmp_path):
    scenario, state = trial
    validated = api.validate(scenario, tmp_path / "v", journal=state)
    compared = compare(scenario, tmp_path / "c", ["mcts"], journal=state, match=False, processes=1)
    gain, etas = validated["trial"]["gain"], validated["trial"]["etas"]
    assert (gain["eta_change_s"]["value"], gain["change_s"]["value"]) == approx((-40, -20))
    assert etas["late_s"]["value"] == approx(200 - (200 + CALLS - 1) / 2)
    handling = validated["findings"]["overall"]["to_dispatch"]["mean_s"]
    assert (handling["recorded"], handling["simulated"]) == approx((70, 70))
    assert (compared["trial"], compared["headline"]["baseline"]) == (validated["trial"], "current")
    for out in ("v", "c"):
        assert "reached calls 20 s sooner" in (tmp_path / out / "report.html").read_text()


def test_a_record_from_before_unit_responses_gives_its_responses(trial, tmp_path):
    rows = [row for row in records() if row.table not in ("unit_responses", "shadow_calls")]
    response = Response("0", "A", 2, START, START + 5, START + 305, START + 900, 305)
    calls = load_live_record(trial[0], state_of(tmp_path, [*rows, response])).calls
    assert (calls.priority.tolist(), calls.service_s.tolist()) == ([2], [595])


def test_a_record_that_cannot_be_replayed_is_refused(trial, tmp_path):
    scenario, state = trial
    other = replace(scenario, area=replace(scenario.area, id="b"))
    for arguments, message in [
        ((scenario, tmp_path), "give the --state folder"),
        ((other, state), "has no area 'b'"),
        ((scenario, state_of(tmp_path / "new", list(records())[:5])), "finished a call yet"),
    ]:
        with pytest.raises(InputError, match=message):
            load_live_record(*arguments)
