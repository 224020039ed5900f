import re
from pathlib import Path
from types import SimpleNamespace as Role

import pyarrow as pa
import pytest

from sirenflow.app import api

PAGE = (Path(__file__).parents[2] / "docs/python-api.md").read_text()


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    folder = tmp_path_factory.mktemp("city")
    return api.load_scenario(api.write_city(folder, units=4, history_days=7, replay_days=1))


def test_the_documented_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.S)), made)
    response_s = made["responses"]["response_s"].to_numpy()
    assert made["run"].summary["mean_response_s"] == pytest.approx(response_s.mean())
    assert sum(made["slow"]["n"].to_pylist()) == (response_s > 600).sum() > 0
    assert {run["policy"] for run in made["result"]["runs"]} == {"static", "mine", "dmexclp"}
    mine = api.Run("runs/compared/mine-8")
    assert set(mine.table("decisions")["method"].to_pylist()) == {"spare_first"}
    assert "The busiest empty station." in mine.table("moves")["reason"].to_pylist()


def test_every_public_name_is_documented():
    assert [name for name in api.__all__ if f"`{name}" not in PAGE] == []


def test_a_copy_of_the_nearest_unit_rule_equals_static(scenario, tmp_path):
    nearest = Role(choose=lambda _, __, eta_s: api.Choice(eta_s.argmin(), "mine", "Nearest."))
    ours = api.replay(scenario, tmp_path / "ours", "static")
    theirs = api.replay(scenario, tmp_path / "theirs", api.policy("copy", dispatcher=nearest))
    assert isinstance(ours.table("responses"), pa.Table)
    assert ours.table("responses").equals(theirs.table("responses"))
    assert theirs.summary["policy"] == "copy"
    with pytest.raises(api.InputError, match="overwrite"):
        api.replay(scenario, ours.folder)
    with pytest.raises(api.InputError, match="responses"):
        ours.table("response")


def test_own_homes_and_move_ups_are_followed_within_the_budget(scenario, tmp_path):
    restless = Role(
        place=lambda _, unit: api.Placement(unit, 0, "Back."),
        move_ups=lambda s: [api.Placement(u, 1, "Up.") for u in range(len(s.units))],
    )
    mine = api.policy("restless", allocator=restless, homes=Role(plan=lambda s: [2] * len(s.units)))
    run = api.replay(scenario, tmp_path, mine)
    starts = run.query("SELECT DISTINCT station_id FROM moves WHERE kind = 'start'")
    assert starts.to_pylist() == [{"station_id": "S03"}]
    assert 0 < run.summary["move_ups"] <= 4 * 2


@pytest.mark.parametrize(
    ("roles", "words"),
    [
        ({"dispatcher": Role(choose=lambda *_: 0)}, "a Choice"),
        ({"dispatcher": Role(choose=lambda *_: api.Choice(0, "", ""))}, "finite"),
        (
            {"allocator": Role(place=lambda *_: api.Placement(0, -1, ""), move_ups=lambda _: [])},
            "indices",
        ),
        ({"homes": Role(plan=lambda _: [0])}, "for each unit"),
    ],
)
def test_a_wrong_answer_stops_the_replay_and_is_named(scenario, tmp_path, roles, words):
    with pytest.raises(api.InputError, match=words):
        api.replay(scenario, tmp_path / "run", api.policy("wrong", **roles))
    assert not (tmp_path / "run").exists()


def test_a_policy_cannot_change_the_travel_times(scenario, tmp_path):
    meddler = Role(plan=lambda situation: situation.station_to_cell_s.fill(0))
    with pytest.raises(ValueError, match="read-only"):
        api.replay(scenario, tmp_path, api.policy("meddler", homes=meddler))


@pytest.mark.parametrize(
    "arguments",
    [{"name": "full"}, {"name": "../up"}, {"base": "statik"}, {"allocator": Role(place=id)}],
    ids=str,
)
def test_a_policy_that_cannot_work_is_refused_at_once(arguments):
    with pytest.raises(api.InputError):
        api.policy(**{"name": "mine"} | arguments)
