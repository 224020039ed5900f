import random
import shutil
import time

import duckdb
import pyarrow.parquet as pq
import pytest

from sirenflow.connectors.history import journal_sink, segments
from sirenflow.connectors.history.catalog import CATALOG, connect, write_catalog
from sirenflow.connectors.history.files import table_folder, write_seeds
from sirenflow.connectors.history.folder import SERVICE, write_marker
from sirenflow.connectors.history.journal_sink import EntryRows, JournalSink
from sirenflow.connectors.history.retention import Retention
from sirenflow.connectors.history.scenario_rows import ScenarioRows
from sirenflow.connectors.history.sink import HistorySink
from sirenflow.models.core.records.dispatch import Decision, IncidentRow
from sirenflow.models.core.records.inputs import Reject
from sirenflow.models.core.records.live import JournalRow

DAY_S = 86_400


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(segments, "FULL_BYTES", 1_000)
    monkeypatch.setattr(journal_sink, "WRITE_EVERY_S", 0.0)
    write_marker(tmp_path, SERVICE)
    write_seeds(tmp_path)
    return tmp_path


def call(id, at=0.0, priority=1):
    return IncidentRow(str(id), at, 1.0, 2.0, priority, "x0y0")


def decision(id, **more):
    return Decision(str(id), 0.0, "A", 1.0, "A", 1.0, "nearest", "", 0.0, 1, **more)


def entry(sequence, *records, area="a"):
    return EntryRows(area, sequence, [JournalRow(sequence, 0.0, "Tick", b""), *records])


def start(folder, saved=None, past=(), retention=None):
    retention = retention or Retention()
    sink = JournalSink(folder, ScenarioRows(folder, past, retention), retention)
    return sink.build_part("", "", saved)


def column(db, name, table):
    return [row[0] for row in db.execute(f"SELECT {name} FROM {table} ORDER BY 1").fetchall()]


@pytest.mark.parametrize("seed", range(3))
def test_crashes_leave_each_row_once_and_take_none_back(folder, seed):
    luck, saved, stored, read, seen = random.Random(seed), None, 0, 0, []
    entries = [entry(n // 2 + 1, *[call(n)] * (n % 3 > 0), area="ab"[n % 2]) for n in range(60)]
    part = start(folder)
    with connect(folder) as db:
        while read < len(entries):
            part.write_batch(batch := entries[read : read + luck.randint(1, 6)])
            read += len(batch)
            if luck.random() < 0.2:
                saved, stored = part.snapshot(), read
            if luck.random() < 0.2:
                part, read = start(folder, saved), stored
            before, seen = seen, column(db, "incident_id::INT", "incidents")
            assert seen[: len(before)] == before
        part.close()
        assert column(db, "incident_id::INT", "incidents") == [n for n in range(60) if n % 3]
        assert column(db, "sequence", "journal") == sorted([*range(1, 31)] * 2)


def test_a_busy_table_waits_for_the_epoch_while_calls_are_written_at_once(folder, monkeypatch):
    monkeypatch.setattr(journal_sink, "MOST_SAVED_BY_BUSY_BYTES", 1)
    monkeypatch.setattr(journal_sink, "ALLOWANCE_BYTES_PER_S", 0)
    part = start(folder)
    for n in range(1, 6):
        part.write_batch([entry(n, call(n))])
    with connect(folder) as db:
        assert len(column(db, "incident_id", "incidents")) == 5
        assert column(db, "sequence", "journal") == [1]
        part.snapshot()
        assert column(db, "sequence", "journal") == [1, 2, 3, 4, 5]


def test_a_call_in_the_scenario_and_on_the_topic_has_one_row(folder):
    past = [(area, call(id, priority=9)) for area, id in (("a", 1), ("a", 2), ("b", 2))]
    start(folder, past=past).write_batch([entry(1, call(2)), entry(2, call(3))])
    query = "SELECT area_id, incident_id, priority FROM incidents ORDER BY ALL"
    expected = [("a", "1", 9), ("a", "2", 1), ("a", "3", 1), ("b", "2", 9)]
    with connect(folder) as db:
        assert db.execute(query).fetchall() == expected
        ScenarioRows(folder, past)
        assert db.execute(query).fetchall() == expected


def test_files_with_fewer_columns_are_read_whole_and_compacted_into(folder):
    """As release 0.1.0 leaves a table after a crash: a full file, an open one, and staged rows."""
    old = HistorySink(folder, "dispatch").build_part("", "", None)
    for ids in (range(20), [20], [21]):
        old.write_batch([("a", decision(id)) for id in ids])
        saved = old.snapshot()
    for path in table_folder(folder, "decisions").iterdir():
        pq.write_table(pq.read_table(path).drop_columns("also").replace_schema_metadata(), path)
    shutil.rmtree(table_folder(folder, "unit_responses"))

    write_catalog(folder)
    for _ in range(2):  # the second is after a crash before the next snapshot
        start(folder, saved).write_batch([entry(n, decision(n, also=("B",))) for n in (22, 23)])
    expected = [(id, ["B"] if id > 21 else []) for id in range(24)]
    query = 'SELECT incident_id::INT, coalesce("also", []) FROM {} ORDER BY 1'
    with connect(folder) as ours, duckdb.connect(folder / CATALOG, read_only=True) as stock:
        stock.execute(f"SET file_search_path = '{folder}'")
        assert ours.execute(query.format("decisions")).fetchall() == expected
        for source in ("decisions", "'history/decisions/*.parquet'"):
            assert stock.execute(query.format(source)).fetchall() == expected
        assert stock.execute("FROM unit_responses").fetchall() == []


@pytest.mark.parametrize("writer", ["dispatch", "learn"])
def test_retention_leaves_no_byte_of_an_old_row(folder, monkeypatch, writer):
    now = time.time()
    monkeypatch.setattr(time, "time", lambda: now)
    retention = Retention(30 * DAY_S, time.time)
    past = [("a", call("past", now - 10 * DAY_S)), ("a", Reject("file", "row 2", "why", "secret"))]
    rows = [call("old", now), call("newer", now + 20 * DAY_S), Reject("t", "1", "why", "secret")]

    def restart(saved):
        if writer == "dispatch":
            return start(folder, saved, past, retention)
        return HistorySink(folder, writer, retention=retention).build_part("", "", saved)

    def write(part, number, records):
        is_entry = writer == "dispatch"
        part.write_batch([entry(number, *records)] if is_entry else [("a", r) for r in records])
        saved = part.snapshot()
        part.write_batch([])
        return saved

    part = restart(None)
    write(part, 1, rows)
    saved = write(part, 2, [])
    now += 31 * DAY_S
    write(restart(saved), 3, [call("today", now)])

    with connect(folder) as db:
        assert column(db, "incident_id", "incidents") == ["newer", "today"]
        assert "secret" not in column(db, "raw", "rejects")
    first = table_folder(folder, "incidents") / f"{writer}-00000000.parquet"
    plain = folder / "plain"
    pq.write_table(pq.read_table(first), plain, compression="zstd")
    assert first.stat().st_size == plain.stat().st_size
