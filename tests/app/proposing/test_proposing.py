import json
import shutil
from datetime import timedelta

import numpy as np
import pytest

from sirenflow.app import api
from sirenflow.app.demo.city import REPLAY_START
from sirenflow.app.proposing.replays import with_more_calls
from tests.app.proposing.conftest import QUICK
from tests.cli import sirenflow


@pytest.fixture(scope="module")
def proposed(city, tmp_path_factory):
    out = tmp_path_factory.mktemp("proposal")
    settings = [word for each in QUICK for word in ("--set", each)]
    done = sirenflow(
        "propose", city, "--out", out, "--roster", "--posts", 2, "--processes", 1, *settings
    )
    return out, done, json.loads((out / "proposal.json").read_text())


def test_the_scenario_replays_as_it_stands(proposed, tmp_path):
    out, _, result = proposed
    run = api.replay(api.load_scenario(out / "scenario.toml"), tmp_path, "static")
    mean_s = np.mean(run.table("responses")["response_s"].to_numpy())
    assert mean_s == pytest.approx(result["runs"]["proposal-static"]["overall"]["mean_response_s"])


def test_the_proposal_can_move_with_its_inputs(proposed, city, tmp_path):
    out, *_ = proposed
    for folder in out, city.parent:
        shutil.copytree(folder, tmp_path / folder.name, ignore=shutil.ignore_patterns("runs"))
    calls = api.load_scenario(tmp_path / out.name / "scenario.toml").incidents.path
    assert calls.exists() and calls.resolve().is_relative_to(tmp_path)


def test_the_fixed_homes_are_the_ones_that_current_keeps_to(proposed):
    out, _, result = proposed
    moves = api.Run(out / "runs" / "proposal-homes").table("moves").to_pylist()
    assert moves and all(move["station_id"] == result["homes"][move["unit_id"]] for move in moves)


def test_the_report_has_every_part(proposed):
    out, done, result = proposed
    page, runs = (out / "report.html").read_text(), result["runs"]
    parts = "The roster alone", "The posts alone", "Demand and staffing", "00:00 to 06:00"
    more = "Quietest third", "With 10% more calls", "The compliance table", "Generated data"
    assert [part for part in (*parts, *more) if part not in page] == []
    assert page.count('<circle class="post"') == 2
    assert runs["proposal-full"]["overall"]["change"]["mean_response_s"]["low"] is not None
    assert runs["proposal-full"]["rostered_h"] <= runs["today"]["rostered_h"] == 4 * 168
    assert "100 of 100" in done.stderr and "unit-hours a week" in done.stdout


def test_its_own_inputs_are_never_overwritten(proposed):
    out, *_ = proposed
    done = sirenflow("propose", out / "scenario.toml", "--out", out, "--overwrite", expect=2)
    assert "which is an input" in done.stderr


def test_growth_adds_a_tenth_at_the_same_times_of_day(load):
    loaded = load()
    calls, grown = loaded.calls, with_more_calls(loaded, 0.1)
    time_of = dict(zip(grown.id, grown.time, strict=True))
    assert len(time_of) == len(calls) + round(0.1 * len(calls))
    assert loaded.start <= grown.time[0] and grown.time[-1] < loaded.end
    moved_h = (
        np.array([at - time_of[id[5:]] for id, at in time_of.items() if id[:5] == "more-"]) / 3600
    )
    assert np.mean(np.abs((moved_h + 12) % 24 - 12) <= 1) > 0.9 and np.abs(moved_h).max() > 24


def test_the_api_gives_the_same_proposal(proposed, city, tmp_path, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    told, scenario = (
        [],
        api.load_scenario(city, [*QUICK, f"replay.end={REPLAY_START + timedelta(1)}"]),
    )
    result = api.propose(
        scenario, tmp_path, roster=True, posts=2, progress=lambda done, _: told.append(done)
    )
    assert told == list(range(1, 101))
    parts = "shifts", "posts", "homes", "compliance"
    assert [result[part] for part in parts] == [proposed[2][part] for part in parts]
