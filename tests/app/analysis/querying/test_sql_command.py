import csv
import io
import json
import os
import re
import shlex
import signal
import threading
from pathlib import Path

import pytest

from sirenflow.app.analysis.querying import query as query_module
from sirenflow.app.analysis.querying.query import print_query
from sirenflow.app.api import Run
from sirenflow.models.core.errors import InputError
from tests.cli import sirenflow
from tests.histories import generated_records, write_history

MANUAL = (Path(__file__).parents[4] / "docs" / "sql.md").read_text()
AWKWARD = """SELECT NULL AS nothing, TIMESTAMPTZ '2024-07-01 12:00:00Z' AS "time", -1.5 AS minus,
    [{'a': 1, 'b': NULL}] AS nested, 'a' || chr(27) || '[2J' || chr(155) || chr(10) || 'b' AS text,
    'NaN'::DOUBLE AS nan, true AS yes, '\\xFF'::BLOB AS bytes, MAP {7: 1} AS map"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return write_history(tmp_path_factory.mktemp("run"), {"east": generated_records()["east"]})


@pytest.fixture
def ask(run, capsys):
    def printed(query, output_format="table", versus=None):
        print_query(run, query, output_format, versus)
        return capsys.readouterr().out

    return printed


def test_the_command_answers_and_a_bad_query_exits_2(run):
    done = sirenflow("sql", run, "SELECT count(*) AS n FROM rejects", "--format", "json")
    assert json.loads(done.stdout) == [{"n": 1}]
    done = sirenflow("sql", run, "SELECT respons_s FROM calls", expect=2)
    assert "response_s" in done.stderr
    assert done.stdout == ""


@pytest.mark.parametrize("by_command", [True, False])
def test_ctrl_c_stops_a_long_query(run, by_command):
    endless = "SELECT sum(hash(a.range, b.range)) FROM range(1_000_000) a, range(100_000_000) b"
    ctrl_c = threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT))
    ctrl_c.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            print_query(run, endless, "table", None) if by_command else Run(run).query(endless)
    finally:
        ctrl_c.cancel()


def test_no_query_lists_the_views_and_a_name_lists_its_columns(ask):
    assert re.search(r"^no_unit_free +A spell in which", ask(None), re.MULTILINE)
    assert re.search(r"^called_at +When the call came in +TIMESTAMPTZ$", ask("Calls"), re.MULTILINE)


def test_awkward_values_in_a_table(ask):
    _, _, row = ask(AWKWARD).splitlines()
    assert re.split("  +", row) == [
        *("NULL", "2024-07-01 08:00:00-04:00", "-1.5", '[{"a":1,"b":null}]'),
        *(r"a\x1b[2J\x9b\nb", "nan", "true", r"\xff", '{"7":1}'),
    ]


def test_awkward_values_in_csv(ask):
    _, row = csv.reader(io.StringIO(ask(AWKWARD, "csv")))
    assert row[:5] == [
        "",
        "2024-07-01 08:00:00-04:00",
        "-1.5",
        '[{"a":1,"b":null}]',
        "a\\x1b[2J\\x9b\nb",
    ]


def test_awkward_values_in_json(ask):
    printed = ask(AWKWARD, "json")
    assert not re.search("[\x1b\x9b]", printed)
    assert list(json.loads(printed)[0].values()) == [
        *(None, "2024-07-01T08:00:00-04:00", -1.5, [{"a": 1, "b": None}]),
        *("a\x1b[2J\x9b\nb", None, True, "/w==", {"7": 1}),
    ]


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "x;=1", "\r=1"])
def test_csv_starts_no_cell_with_a_formula(ask, text):
    printed = ask(f"""SELECT '{text}' AS "{text}" """, "csv")
    for separator in ",;\t":
        for row in csv.reader(io.StringIO(printed), delimiter=separator):
            assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in row)


def test_no_rows_and_many_pages(ask, monkeypatch):
    monkeypatch.setattr(query_module, "PAGE_ROWS", 4)
    assert [ask("SELECT 1 AS a LIMIT 0", f) for f in ("table", "csv", "json")] == [
        "a\n-\n",
        "a\n",
        "[]\n",
    ]
    assert json.loads(ask("FROM range(9) t(n)", "json")) == [{"n": n} for n in range(9)]
    assert ask("FROM range(9) t(n)", "csv").split() == ["n", *"012345678"]


@pytest.mark.parametrize(
    "query",
    [
        "COPY calls TO '{}'",
        "SELECT 'éé'; WITH x AS (COPY calls TO '{}') SELECT 1",
        "EXPLAIN ANALYZE COPY calls TO '{}'",
        "EXPORT DATABASE '{}'",
        "ATTACH '{}' AS new",
        "DROP VIEW calls",
        "CREATE TABLE t AS FROM calls",
    ],
)
def test_a_query_cannot_write(ask, tmp_path, query):
    with pytest.raises(InputError, match=r"only reads|needs a SELECT"):
        ask(query.format(tmp_path / "written"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "query",
    [
        "SELECT 'copy' AS \"copy\", 1 AS copyright",
        "PIVOT calls ON priority USING count(*) GROUP BY area_id",
        "SET TimeZone = 'UTC'; SUMMARIZE moves;",
    ],
)
def test_reading_is_not_mistaken_for_writing(ask, query):
    assert json.loads(ask(query, "json"))


@pytest.mark.parametrize(
    "query", ["", "-- nothing", "SELECT '\udcff'", "SELECT 'x'::INT", "FROM no"]
)
def test_a_bad_query_is_an_input_error(ask, query):
    with pytest.raises(InputError):
        ask(query)


def test_a_folder_of_runs_names_them(run):
    with pytest.raises(InputError, match=f"Choose one of.*{run.name}"):
        print_query(run.parent, None, "table", None)


@pytest.mark.parametrize("query", re.findall(r"```sql\n(.*?)```", MANUAL, re.DOTALL))
def test_every_query_in_the_manual_gives_rows(ask, run, query):
    assert json.loads(ask(query, "json", versus=run))


@pytest.mark.parametrize("line", re.findall(r"^sirenflow (sql .*)$", MANUAL, re.MULTILINE))
def test_every_command_in_the_manual_runs(run, line):
    words = [run if word.startswith("runs/") else word for word in shlex.split(line, comments=True)]
    assert sirenflow(*words).stdout
