"""`sirenflow replay` from end to end, on a generated city and on Virginia Beach."""

import csv
import json
import shutil
from datetime import datetime, timedelta

import pytest

from sirenflow.app.demo.city import write_city
from sirenflow.app.replay.replaying import replay
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.connectors.history.catalog import connect
from sirenflow.models.allocation.homes import BestHomes, ReturnHome
from sirenflow.models.policy.protocols import Policy
from tests.cli import sirenflow

DECISIONS = "select epoch(decided_at), * exclude (compute_ms, decided_at) from decisions"
MOVES = "select epoch(time), * exclude (time) from moves"


def rows(folder, query):
    with connect(folder) as db:
        return db.sql(f"{query} order by all").fetchall()


def run(scenario, out, policy="full", *overrides):
    replay(load_inputs(load_scenario(scenario, overrides)), policy, out)
    return out


def mean_s(folder):
    return rows(folder, "select avg(response_s) from responses")[0][0]


def before(folder, instant):
    return [[row for row in rows(folder, q) if row[0] < instant] for q in (DECISIONS, MOVES)]


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return write_city(tmp_path_factory.mktemp("city"), units=8, history_days=21, replay_days=6)


@pytest.fixture(scope="module")
def whole(city, tmp_path_factory):
    return run(city, tmp_path_factory.mktemp("runs") / "full")


def edited(city, folder, edit):
    shutil.copytree(city.parent, folder)
    with (folder / "calls.csv").open(newline="") as file:
        calls = list(csv.DictReader(file))
    with (folder / "calls.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(calls[0]))
        writer.writeheader()
        writer.writerows(edit(calls))
    return folder / city.name


def test_another_process_makes_the_same_decisions(city, whole, tmp_path):
    done = sirenflow("replay", city, "--out", tmp_path / "again")
    assert before(tmp_path / "again", 1e12) == before(whole, 1e12)
    assert "generated" in done.stdout
    assert "Calls decided" in done.stderr
    assert json.loads((tmp_path / "again" / "summary.json").read_text())
    assert {"mcts", "nearest"} <= {m for (m,) in rows(whole, "select method from decisions")}


def test_cutting_the_archive_changes_nothing_before_the_cut(city, whole, tmp_path):
    calls = rows(whole, "select epoch(called_at), incident_id from responses")
    cut, _ = calls[len(calls) // 2]
    later = {id for time, id in calls if time >= cut}
    short = edited(city, tmp_path / "short", lambda all: [c for c in all if c["id"] not in later])
    kept = before(run(short, tmp_path / "run"), cut)
    assert kept == before(whole, cut)
    assert len(kept[0]) > 100


def test_a_longer_service_time_changes_nothing_until_it_shows(city, whole, tmp_path):
    query = "select epoch(cleared_at), incident_id from responses"
    cleared, id = rows(whole, f"{query} where cleared_at - arrived_at < interval 1 hour")[60]

    def lengthen(calls):
        for call in calls:
            if call["id"] == id:
                late = datetime.fromisoformat(call["cleared"]) + timedelta(hours=2)
                call["cleared"] = late.isoformat()
        return calls

    longer = run(edited(city, tmp_path / "longer", lengthen), tmp_path / "run")
    assert before(longer, cleared) == before(whole, cleared)
    assert before(longer, 1e12) != before(whole, 1e12)


def test_a_spike_adds_the_same_marked_calls_for_every_policy(city, whole, tmp_path):
    query = "select incident_id, epoch(called_at) from responses"
    static, practice = (
        rows(run(city, tmp_path / name, name, "stress.spikes_per_week=14"), query)
        for name in ("static", "practice")
    )
    assert static == practice
    assert [row for row in static if not row[0].startswith("spike-")] == rows(whole, query)
    assert len(static) > len(rows(whole, query))


def test_a_failing_policy_raises_its_own_error_and_leaves_no_run(city, tmp_path):
    class Broken:
        def choose(self, *_):
            raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        run(city, tmp_path / "run", Policy("broken", BestHomes(), ReturnHome(), Broken()))
    assert list(tmp_path.iterdir()) == []


def test_an_unknown_policy_suggests_a_known_one(city, tmp_path):
    done = sirenflow("replay", city, "--out", tmp_path / "run", "--policy", "statik", expect=2)
    assert "Did you mean static?" in done.stderr


def test_on_virginia_beach_full_is_well_below_static(data_dir, tmp_path):
    scenario = data_dir / "virginia_beach" / "reference.toml"
    static, full = (run(scenario, tmp_path / name, name) for name in ("static", "full"))
    assert rows(full, "select count(distinct incident_id), count(*) from decisions") == [
        (8648,) * 2
    ]
    assert mean_s(static) == pytest.approx(262.4, rel=0.02)  # from an independent simulator
    assert mean_s(full) < 0.88 * mean_s(static)
    assert rows(full, "select count(*) from moves where kind = 'move_up'")[0][0] <= 16 * 2 * 66
