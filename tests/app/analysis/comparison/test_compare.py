"""Comparisons of real replays of a small generated city."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from sirenflow.app.analysis.comparison import budgets, compare, workers
from sirenflow.app.analysis.comparison.entrants import entrants, fleet_size, with_units
from sirenflow.app.demo.city import write_city
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.assembly.policies import build_policy
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.connectors.history.catalog import connect
from sirenflow.models.core.archive import Shift
from sirenflow.models.core.errors import InputError
from sirenflow.models.policy.protocols import Choice
from tests.cli import sirenflow


class Farthest:
    def choose(self, situation, call, eta_s):
        return Choice(int(np.where(np.isfinite(eta_s), eta_s, -1).argmax()), "far", "Far.")


def farthest(loaded):
    return replace(build_policy("static", loaded), name="far/away", dispatcher=Farthest())


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    folder = tmp_path_factory.mktemp("city")
    return write_city(
        folder, units=6, stations=12, calls_per_h=1.2, history_days=14, replay_days=10
    )


@pytest.fixture(scope="module")
def by_command(city, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    options = "--policy dmexclp --units 5 --units 6 --stress failures --processes 2 --no-match"
    done = sirenflow("compare", city, "--out", out, *options.split())
    return out, done, json.loads((out / "comparison.json").read_text())


def test_the_command_leaves_a_report_and_a_folder_for_each_run(by_command):
    out, done, result = by_command
    folders = ["static-5", "dmexclp-5", "static-6", "dmexclp-6"]
    assert [run["folder"] for run in result["runs"]] == folders
    assert result["featured"] == "dmexclp-6"
    assert {path.name for path in out.iterdir()} == {
        *folders,
        *("report.html", "comparison.json", "sirenflow.json"),
    }
    for text in (done.stdout, (out / "report.html").read_text()):
        assert "generated data" in text.lower()
        assert "Stress: each unit fails 0.2 times a day, for 4 h." in text


def test_the_figures_are_those_of_the_run_folders(by_command):
    out, _, result = by_command
    for run in result["runs"]:
        summary = json.loads((out / run["folder"] / "summary.json").read_text())
        assert summary["units"] == run["units"]
        for name in ("calls", "mean_response_s", "p90_response_s", "within_target"):
            assert run["overall"][name] == approx(summary[name])
            assert [g[name] for g in run["by_priority"].values()] == approx(
                [g[name] for g in summary["by_priority"]]
            )
        assert run["costs"]["driven_km"] == approx(summary["driven_km"], abs=1e-3)
    with connect(out / "dmexclp-5", out / "static-5") as db:
        saved = db.execute("SELECT district, -avg(saved_s) FROM side_by_side GROUP BY ALL")
        districts = result["runs"][1]["by_district"].items()
        changes = {name: group["change"]["mean_response_s"]["value"] for name, group in districts}
        assert changes == approx(dict(saved.fetchall()))


def test_a_worker_gives_what_this_process_does(city, by_command, tmp_path):
    scenario = load_scenario(city, ["stress.failures_per_unit_day=0.2"])
    here = compare(scenario, tmp_path, ["dmexclp"], [5], match=False, processes=1)
    assert here["runs"] == by_command[2]["runs"][:2]


def test_a_worse_policy_of_ones_own_is_featured_and_called_worse(city, tmp_path):
    result = compare(load_scenario(city), tmp_path, [farthest, "practice"], processes=1)
    run = next(run for run in result["runs"] if run["folder"] == result["featured"])
    assert (run["folder"], run["static_needs"]) == ("far_away-6", None)
    assert run["overall"]["change"]["mean_response_s"]["low"] > 0
    assert "s later than “static”" in (tmp_path / "report.html").read_text()
    with connect(tmp_path / run["folder"]) as db:
        worst = db.execute("SELECT eta_s - nearest_eta_s FROM decisions ORDER BY 1 DESC LIMIT 5")
        assert [(call["extra_s"],) for call in run["worst_sacrifices"]] == worst.fetchall()


def test_static_is_replayed_until_it_matches(city, tmp_path, monkeypatch):
    """The rival is static with three more units, smuggled in."""
    replay = workers.replay

    def with_more(loaded, policy, out, learn):
        replay(loaded if policy == "static" else with_units(loaded, 9), "static", out, learn=learn)

    monkeypatch.setattr(workers, "replay", with_more)
    result = compare(load_scenario(city), tmp_path, ["mcts"], processes=1)
    assert result["runs"][1]["static_needs"] == {"too_few": 2, "enough": 3, "estimate": 3.0}
    assert {8, 9} <= {run["units"] for run in result["runs"] if run["added"]}


def test_a_roster_grows_by_units_that_are_always_on_duty(city):
    loaded = load_inputs(load_scenario(city))
    middle = (loaded.start + loaded.end) / 2
    shifts = Shift("day", loaded.start, middle), Shift("night", middle, loaded.end)
    loaded = replace(loaded, roster=shifts)
    assert (fleet_size(loaded), fleet_size(with_units(loaded, 3))) == (1, 3)
    assert with_units(loaded, 1).roster == shifts


def test_a_repeated_name_runs_once_unless_it_is_another_policy(city):
    loaded = load_inputs(load_scenario(city))
    assert len(entrants(loaded, ["static", "full", "static"], [4, 4])) == 2
    with pytest.raises(InputError, match="two policies are named 'static'"):
        entrants(loaded, ["static", build_policy("static", loaded)], [4])


@pytest.mark.parametrize(
    ("arguments", "settings", "message"),
    [
        ({"policies": ["ful"]}, [], "Did you mean full"),
        ({"units": [0]}, [], "--units 0"),
        ({"units": [4]}, ["fleet.roster=roster.csv"], "fleet.roster"),
        ({"baseline": "mcts"}, [], "is not compared"),
        ({"policies": ["score-network"]}, [], "sirenflow train"),
    ],
)
def test_a_mistake_is_found_before_any_replay(city, tmp_path, arguments, settings, message):
    with pytest.raises(InputError, match=message):
        compare(load_scenario(city, settings), tmp_path / "out", progress=pytest.fail, **arguments)
    assert not (tmp_path / "out").exists()


def test_each_point_of_the_curve_drives_what_its_own_budget_allows(city, tmp_path, monkeypatch):
    monkeypatch.setattr(budgets, "EXTRA_DRIVING", (0.1,))
    monkeypatch.setattr(budgets, "MOVE_UPS_PER_SHIFT", ())
    result = compare(
        load_scenario(city),
        tmp_path,
        ["compliance"],
        match=False,
        curve=True,
        processes=1,
    )
    static_km = result["runs"][0]["costs"]["driven_km"]
    tight, usual = (point["costs"]["driven_km"] / static_km for point in result["budget_curve"])
    assert tight < 1.15 < usual < 1.45
