"""What a release stored opens whole: each sample reads as the release itself read it."""

import json
import pickletools
from collections import Counter
from difflib import SequenceMatcher
from importlib.metadata import version

import duckdb
import msgspec
import pytest

from sirenflow.app import api
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.models.evaluation.validation.results import Validation
from sirenflow.models.proposal.results import Proposal
from tests.cli import sirenflow
from tests.compatibility import readings
from tests.compatibility.readings import FEED_ROWS, SCENARIO
from tests.compatibility.samples import RELEASES
from tests.compatibility.shift import DECIDED

FOLDERS = ("run", "comparison/static-4", "comparison/full-4", "state")


def sql(folder, *arguments):
    return json.loads(sirenflow("sql", *arguments, "--format", "json", cwd=folder).stdout)


def about(total):
    return total if isinstance(total, str) else pytest.approx(total, rel=1e-12, abs=1e-6)


def test_the_first_release_has_its_samples():
    """With none, every other test here would be skipped."""
    assert "0.1.0" in map(str, RELEASES)


def test_the_present_version_has_its_samples():
    assert version("sirenflow") in map(str, RELEASES)


def test_every_view_has_the_rows_and_values_that_it_had(release, samples):
    assert set(FOLDERS) <= set(release.expected["views"])
    for name, views in release.expected["views"].items():
        found = readings.contents(samples / name)
        assert views["responses"]["(rows)"] > 0
        for view, columns in views.items():
            kept = {column: found[view].get(column) for column in columns}
            assert kept == {column: about(total) for column, total in columns.items()}, (name, view)


@pytest.mark.parametrize("release", RELEASES[1:], ids=str)
def test_a_validation_and_a_proposal_lose_no_field(samples):
    """Release 0.1.0 had neither."""
    for name, kind in (("validation", Validation), ("proposal", Proposal)):
        stored = json.loads((samples / name / f"{name}.json").read_bytes())
        again = json.loads(msgspec.json.encode(msgspec.convert(stored, kind)))
        assert Counter(readings.leaves(stored)) <= Counter(readings.leaves(again))


@pytest.mark.parametrize("release", RELEASES[1:], ids=str)
def test_a_proposed_scenario_replays_with_its_posts(samples):
    posts = json.loads((samples / "proposal/proposal.json").read_bytes())["posts"]
    scenario = api.load_scenario(samples / "proposal/scenario.toml")
    run = api.replay(scenario, samples / "again", "current")
    assert run.summary["calls"] == api.Run(samples / "validation").summary["calls"]
    assert set() < {post["id"] for post in posts} <= set(load_inputs(scenario).area.station_index)


@pytest.mark.parametrize("name", ["run", "state"])
def test_the_sql_command_and_stock_duckdb_count_the_same_rows(release, samples, name, monkeypatch):
    rows = {view: columns["(rows)"] for view, columns in release.expected["views"][name].items()}
    counts = "SELECT " + ", ".join(f'(SELECT count(*) FROM "{v}") AS "{v}"' for v in rows)
    assert sql(samples, name, counts) == [rows]
    monkeypatch.chdir(samples / name)
    with duckdb.connect("history.duckdb", read_only=True) as db:
        assert db.execute(counts).fetchall() == [tuple(rows.values())]


@pytest.mark.parametrize("name", FOLDERS)
def test_a_summary_agrees_with_its_history(release, samples, name):
    run = api.Run(samples / name)
    figures = "SELECT count(*) AS calls, avg(response_s) AS mean_response_s FROM responses"
    (found,) = run.query(figures).to_pylist()
    assert found == pytest.approx({key: run.summary[key] for key in found})
    assert run.summary["sirenflow"] == str(release) and run.summary["generated"]


def test_a_comparisons_runs_pair_up_to_its_figures(samples):
    static, full = json.loads((samples / "comparison/comparison.json").read_bytes())["runs"]
    paired = "SELECT count(*) AS calls, -avg(saved_s) AS change_s FROM side_by_side"
    folders = [f"comparison/{run['folder']}" for run in (full, static)]
    (found,) = sql(samples, folders[0], paired, "--versus", folders[1])
    assert found["calls"] == full["overall"]["calls"]
    change_s = full["overall"]["change"]["mean_response_s"]["value"]
    assert found["change_s"] == pytest.approx(change_s, abs=1e-3)


@pytest.mark.parametrize("name", ["run", "comparison"])
def test_a_result_is_known_as_ours_and_is_replaced_whole(samples, name):
    (samples / name / "notes.txt").write_text("mine")
    sirenflow("replay", SCENARIO, "--policy", "static", "--out", name, "--overwrite", cwd=samples)
    assert api.Run(samples / name).summary["policy"] == "static"
    assert (samples / name / "notes.txt").read_text() == "mine"
    assert not [*samples.glob(f"{name}/*.kept"), *samples.glob(f"{name}/*/summary.json")]


@pytest.mark.parametrize("name", ["run", "state"])
def test_the_board_plays_it_back(release, samples, name):
    expected = release.expected["playback"][name]
    assert readings.playback(samples, name, expected["moments"]) == expected["frames"]


def test_the_journal_replays(samples):
    """Each call is at a station, so a better method would still send the same units."""
    sirenflow("replay", SCENARIO, "--journal", "state", "--out", "again", cwd=samples)
    live, again = api.Run(samples / "state"), api.Run(samples / "again")
    assert sorted(again.table("decisions")["incident_id"].to_pylist()) == sorted(DECIDED)
    for rows in (
        "SELECT incident_id, decided_at, unit_id, method = 'fallback' FROM decisions",
        "SELECT incident_id, unit_id, called_at, arrived_at, cleared_at FROM responses",
        "SELECT incident_id, time, lat, lon, priority, type FROM incidents",
    ):
        ordered = f"{rows} ORDER BY ALL"
        assert again.query(ordered).to_pylist() == live.query(ordered).to_pylist()


def test_the_bytewax_stores_name_no_class(samples):
    """They are pickles, and a class in one would tie the folder to the place of its module."""
    pickles = [saved for _, _, saved in readings.snapshots(samples / "state")]
    opcodes = {opcode.name for saved in pickles for opcode, *_ in pickletools.genops(saved)}
    assert pickles and not opcodes & {"GLOBAL", "STACK_GLOBAL", "INST"}


def test_the_score_network_chooses_much_the_same_stations(release, samples):
    """Its inputs are estimates, which a release may improve, so a close choice can tip."""
    chosen = readings.stations_by_score_network(samples).split()
    assert SequenceMatcher(a=release.expected["score_network"].split(), b=chosen).ratio() > 0.85


def test_the_speed_forecaster_foresees_the_same_drives(release, samples):
    expected = release.expected["speed_model"]
    assert readings.drives_by_speed_model(samples) == pytest.approx(expected, rel=1e-4)


def test_a_feed_goes_on_from_its_cursor(release, samples):
    (expected,) = release.expected["cursor"]
    (sent,) = readings.poll(samples, FEED_ROWS)
    assert sent["id"] == FEED_ROWS[-1]["incident_number"]
    assert expected.items() <= sent.items()
