"""A service resumes from a release's state folder, with the work of `shift.py` in flight."""

import json
import shutil

import pytest

from sirenflow.app import api
from tests.compatibility.shift import DECIDED, SERVED, Shift, at
from tests.compatibility.stage import Stage

STARTS = ("as it stopped", "without its checkpoint", "on a new cluster")


class Resumed:
    """`before` and `after` are the history, and `decisions` has the calls on that topic."""

    def __init__(self, release, folder, start):
        release.unpack(folder)
        self.before = api.Run(shutil.copytree(folder / "state", folder / "before"))
        self.same_cluster = start != "on a new cluster"
        if start == "without its checkpoint":
            (folder / "state/service/dispatch.checkpoint").unlink()
        with Stage(folder) if self.same_cluster else Stage(folder, "another") as stage:
            if self.same_cluster:
                stage.load(json.loads((folder / "topics.json").read_bytes()))
            self.said = Shift(stage).carry_on()
            stage.dump()
            self.decisions = [message["incident_id"] for message in stage.heard("decisions")]
        self.after = api.Run(folder / "state")

    def rows(self, sql, *parameters):
        return [tuple(row.values()) for row in self.after.query(sql, parameters).to_pylist()]


@pytest.fixture(scope="module", params=STARTS)
def resumed(release, request, tmp_path_factory):
    return Resumed(release, tmp_path_factory.mktemp("resumed"), request.param)


def test_no_unit_is_free_until_one_says_so(resumed):
    assert resumed.said["queued"]["kind"] == "waiting"


def test_the_waiting_call_gets_the_first_free_unit(resumed):
    assert [resumed.said[id]["unit_id"] for id in ("waiting", "after")] == ["C", "A"]


def test_the_busy_unit_finishes_the_job_that_it_began(resumed):
    job = """
        SELECT unit_id, arrived_at < $1::TIMESTAMPTZ, cleared_at > $1::TIMESTAMPTZ
        FROM responses WHERE incident_id = 'busy'"""
    assert resumed.rows(job, at("06:00")) == [("A", True, True)]
    assert sorted(id for (id,) in resumed.rows("SELECT incident_id FROM responses")) == sorted(
        [*SERVED, "busy"]
    )


def test_the_unconfirmed_advice_is_held_until_its_time_is_up(resumed):
    notice = resumed.said["unconfirmed"]
    assert (notice["incident_id"], notice["unit_id"]) == ("advised", "B")
    assert notice["time"] >= at("06:50")


def test_no_call_is_decided_twice(resumed):
    """Each of the earlier ones was sent again."""
    new = ["waiting", "after"]
    assert sorted(resumed.decisions) == sorted(DECIDED * resumed.same_cluster + new)
    stored = [id for (id,) in resumed.rows("SELECT incident_id FROM decisions")]
    assert sorted(stored) == sorted(DECIDED + new)


def test_the_history_loses_no_row_and_doubles_none(resumed):
    tables = [path.name for path in (resumed.before.folder / "history").iterdir()]
    assert {"journal", "incidents", "forecasts", "unit_states"} <= set(tables)
    for table in tables:
        before = resumed.before.table(table)
        # A newer column is null in old rows, until a start writes the scenario's rows again.
        filled = [name for name in before.column_names if before[name].null_count < len(before)]
        before = before.select(filled or before.column_names)
        after = resumed.after.table(table).select(before.column_names)
        old, now = (list(map(repr, rows.to_pylist())) for rows in (before, after))
        kept = set(old)
        assert sorted(row for row in now if row in kept) == sorted(old), table


def test_offsets_are_taken_up_where_they_were_left(resumed):
    lost = resumed.rows("FROM rejects WHERE reason LIKE 'Kafka no longer has%'")
    assert bool(lost) != resumed.same_cluster
    assert resumed.rows("SELECT count(*) - count(DISTINCT sequence) FROM journal") == [(0,)]


def test_the_forecasts_go_on_from_what_was_learned(release, resumed):
    """A fresh fit would lack the cell of the call `remote`, and would announce itself."""
    forecast, expected = resumed.said["forecast"], release.expected["resumed"]["forecast"]
    assert forecast["cell_keys"] == expected["cell_keys"]
    assert forecast["model_versions"] == expected["model_versions"]
    for rates in ("expected", "usual_per_h"):
        assert forecast[rates] == pytest.approx(expected[rates], rel=0.01)
    fits = "FROM model_versions WHERE status = 'fitted' AND time >= ?::TIMESTAMPTZ"
    assert resumed.rows(fits, at("06:00")) == []


def test_the_traffic_is_remembered(release, resumed):
    """Only `shapeless` lacks a shape, though `shaped` came without its own. The jam holds."""
    latest = "SELECT segments - matched, without_shape FROM traffic_matches ORDER BY time DESC"
    assert resumed.rows(latest)[0] == (1, 1)
    eta_s = release.expected["resumed"]["waiting"]["eta_s"]
    assert resumed.said["waiting"]["eta_s"] == pytest.approx(eta_s, rel=0.05)
