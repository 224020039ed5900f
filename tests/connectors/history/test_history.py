"""Records go in, and come out of the views unchanged, wherever the folder is and however old."""

import math
import shutil
from contextlib import chdir
from datetime import UTC, datetime

import duckdb
import numpy as np
import pyarrow.parquet as pq
import pytest

from sirenflow.connectors.history import writer as writer_module
from sirenflow.connectors.history.catalog import connect, write_catalog
from sirenflow.connectors.history.files import table_folder
from sirenflow.connectors.history.tables import record_types, rows_to_arrow
from sirenflow.connectors.history.writer import HistoryWriter
from sirenflow.models.core.errors import InputError
from sirenflow.models.core.records import Rows
from sirenflow.models.core.records.dispatch import Alternative, Decision
from sirenflow.models.core.records.forecast import CellForecast
from sirenflow.models.core.records.inputs import Reject
from tests.histories import generated_records, write_history

RECORDS = generated_records()
RESPONSES = sum(record.table == "responses" for rows in RECORDS.values() for record in rows)
VIEWS = "SELECT view_name, comment FROM duckdb_views() WHERE NOT internal"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return write_history(tmp_path_factory.mktemp("run"), RECORDS)


@pytest.fixture
def run(original, tmp_path):
    return shutil.copytree(original, tmp_path / "run")


def ask(folder, query):
    with connect(folder) as db:
        return db.execute(query).fetchall()


def ask_stock(folder, query):
    with chdir(folder), duckdb.connect("history.duckdb", read_only=True) as db:
        return db.execute(query).fetchall()


def test_a_record_comes_back_whole(tmp_path):
    weighed = (Alternative("B", np.float64(9.5)),)
    decision = Decision("007", 1e9 + 1e-6, "A", 12, "B", 9.5, "m", "é\n", math.nan, 2, weighed)
    write_history(tmp_path, {"here": [decision, Reject("f", "1", "bad", "a\udcffb")]})
    when = datetime(2001, 9, 9, 1, 46, 40, 1, UTC)
    nested = [{"unit_id": "B", "eta_s": 9.5, "gain_s": None, "standard_error_s": None}]
    assert ask(tmp_path, "FROM decisions") == [
        ("here", "007", when, "A", 12.0, "B", 9.5, "m", "é\n", None, 2, nested, "", [])
    ]
    assert ask(tmp_path, "SELECT raw FROM rejects") == [("a\\udcffb",)]


def test_rows_may_leave_columns_out_but_not_invent_them():
    rows = rows_to_arrow("a", Rows("forecasts", {"window_start": np.array([0, np.inf, 1e300])}))
    assert rows["window_start"].null_count == 2
    assert rows["expected"].null_count == 3
    with pytest.raises(ValueError, match="no column expectd"):
        rows_to_arrow("a", Rows("forecasts", {"expectd": [1.0]}))


def test_the_writer_spills_as_it_goes_and_keeps_the_order(tmp_path, monkeypatch):
    monkeypatch.setattr(writer_module, "RECORDS_PER_BATCH", 7)
    monkeypatch.setattr(writer_module, "ROWS_PER_GROUP", 20)
    writer = HistoryWriter(tmp_path)
    for number in range(200):
        as_rows = Rows("forecasts", {"expected": [number]})
        writer.add("a", CellForecast(0, "c", number) if number % 11 else as_rows)
    assert len(list(table_folder(tmp_path, "forecasts").glob("*.parquet"))) == 1
    writer.close()
    assert pq.read_metadata(table_folder(tmp_path, "forecasts") / "rows.parquet").num_row_groups > 6
    assert ask(tmp_path, "SELECT expected FROM forecasts") == [(n,) for n in range(200)]
    assert not list(tmp_path.rglob("*.tmp"))


def test_every_view_of_an_empty_history_answers(tmp_path):
    write_history(tmp_path, {})
    views = [name for name, _ in ask_stock(tmp_path, VIEWS)]
    assert set(views) > set(record_types())
    assert ask_stock(tmp_path, " UNION ALL ".join(f"SELECT 1 FROM {v}" for v in views)) == []


def test_the_catalog_holds_only_views_and_all_are_described(original):
    assert ask_stock(original, "FROM duckdb_tables()") == []
    assert [view for view, comment in ask_stock(original, VIEWS) if not comment] == []
    bare = """SELECT table_name, column_name FROM duckdb_columns()
        WHERE NOT internal AND comment IS NULL"""
    assert ask_stock(original, bare) == [], "describe these in sql/comments/"


@pytest.mark.parametrize("name", ["it's [1], *?", "area_id=x/priority=9", "Zürich 東京"])
def test_a_moved_folder_still_works(run, tmp_path, name):
    moved = tmp_path / name
    moved.parent.mkdir(exist_ok=True)
    run.rename(moved)
    query = "SELECT count(*), max(priority), count(DISTINCT area_id) FROM calls"
    assert ask(moved, query) == ask_stock(moved, query) == [(RESPONSES, 3, 2)]


def test_standing_in_another_run_changes_nothing(original, tmp_path):
    with chdir(write_history(tmp_path, {})):
        assert ask(original, "SELECT count(*) FROM responses") == [(RESPONSES,)]


def test_an_older_folder_opens_and_can_be_brought_up_to_date(run):
    shutil.rmtree(table_folder(run, "reassignments"))
    for path in table_folder(run, "incidents").iterdir():
        pq.write_table(pq.read_table(path).drop_columns("recorded_response_s"), path)
    query = (
        "SELECT count(*), count(recorded_response_s), (SELECT count(*) FROM overrides) FROM calls"
    )
    assert ask(run, query) == [(RESPONSES, 0, 0)]
    write_catalog(run)
    assert ask(run, query) == ask_stock(run, query) == [(RESPONSES, 0, 0)]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("sirenflow.json", b'{"format": 2}', "folder format 2.*Upgrade"),
        ("sirenflow.json", b'{"format": 2, "entries": {}}', "folder format 2.*Upgrade"),
        ("sirenflow.json", b"\xff{", "damaged"),
        ("sirenflow.json", b'\xef\xbb\xbf{"format": 1}', "damaged.*`kind`"),
        ("history/moves/0-schema.parquet", b"PAR1", "cannot read.*0-schema.parquet"),
    ],
)
def test_a_folder_that_cannot_be_read_says_why(run, name, content, message):
    (run / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        connect(run)


def test_rows_with_other_columns_or_the_same_list_keep_their_own_values(tmp_path):
    writer, cells = HistoryWriter(tmp_path), ["a", "b"]
    for columns in (
        {"cell_id": cells, "expected": np.array([1.0, 2.0])},
        {"cell_id": ["c"], "expected": [math.nan]},
        {"cell_id": cells, "expected": np.array([3, 4], np.float32)},
        {"expected": [5.0]},
    ):
        writer.add("here", Rows("forecasts", columns))
    writer.close()
    found = ask(tmp_path, "SELECT cell_id, expected FROM forecasts")
    assert found == [("a", 1), ("b", 2), ("c", None), ("a", 3), ("b", 4), (None, 5)]


def test_a_connection_for_one_query_has_the_views_beneath_it_and_no_others(original):
    query = "SELECT sum(calls) FROM Response_By_District"
    with connect(original, only_for=query) as db:
        assert db.execute(query).fetchall() == [(RESPONSES,)]
        assert "crew_costs" not in dict(db.execute(VIEWS).fetchall())
