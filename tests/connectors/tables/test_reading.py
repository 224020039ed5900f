"""Files: their shape, their damage and their limits."""

import gzip
import io
import json
import zipfile

import openpyxl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import parquet

from sirenflow.connectors.tables import decoding, read_chunks, read_table
from sirenflow.models.core.errors import InputError
from sirenflow.models.core.limits import MAX_COLUMNS, MAX_FIELD_CHARS
from tests.exports import as_csv, call_rows, read, saved


def zipped(content, name="a.csv"):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()


def workbook(**cells):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for cell, value in cells.items():
        book.active[cell] = value
    book.save(data)
    return data.getvalue()


def as_parquet(**columns):
    data = io.BytesIO()
    parquet.write_table(pa.table(columns), data)
    return data.getvalue()


def test_a_block_of_facts_above_the_table_is_its_preamble(tmp_path):
    text = "latitude,longitude,zone\n40.7,-74.0,GMT\n\ntime,rain\n2024-01-01,0\n2024-01-02,1\n"
    table = read_table(saved(tmp_path, text))
    assert (table.names, table.rows.tolist()) == (["time", "rain"], [5, 6])
    assert table.preamble[1] == ("40.7", "-74.0", "GMT")


def test_no_header(tmp_path):
    table = read_table(saved(tmp_path, "1;2,5\n3;4,5\n"), header=False)
    assert table.values("column 2") == ["2,5", "4,5"]


def test_stray_quotes_cost_one_row_and_swallow_none(tmp_path):
    table = read_table(saved(tmp_path, 'id,n,note\n1,1,"open\n2,2,fine\n3,3,5 ft 2"\n4,4,fine\n'))
    assert table.values("id") == ["2", "3", "4"]
    assert [reject.position for reject in table.malformed] == ["2"]


def test_a_short_row_is_padded_aloud(tmp_path):
    table = read_table(saved(tmp_path, "a,b,c\n1,2,3\n4,5"))
    assert table.values("c") == ["3", None]
    assert "row 3: fewer fields" in table.notes[0]


def test_other_scripts(tmp_path):
    names = ["Центральная подстанция", "Северная станция скорой помощи"]
    path = saved(tmp_path, as_csv(enumerate(names), ["id", "name"]).encode("cp1251"))
    assert read_table(path).values("name") == names
    assert "cp1251" in read_table(path).notes[0]
    polish = saved(tmp_path, "id,name\n1,Łódź\n".encode("cp1250"))
    assert read_table(polish, encoding="cp1250").values("name") == ["Łódź"]


def test_one_bad_json_line_costs_that_line(tmp_path):
    deep = '{"a":' * 40 + "1" + "}" * 40
    lines = ['d": 0}', '{"id": 1}', '{"id": ', "[" * 9999, deep, '{"id": 12345678901234567890123}']
    table = read_table(saved(tmp_path, "\n".join(lines)))
    assert table.values("id") == ["1", "12345678901234567890123"]
    reasons = {reject.position: reject.reason for reject in table.malformed}
    assert sorted(reasons) == ["1", "3", "4", "5"]
    assert reasons["5"] == "nested over the limit of 32 levels"


def test_large_whole_numbers_keep_their_digits(tmp_path):
    table = read_table(saved(tmp_path, as_parquet(id=[240401000123.0, None, 0.5])))
    assert table.values("id") == ["240401000123", None, "0.5"]


REFUSED = {
    "is empty": lambda: b"\n\n",
    "not a table": lambda: b"<!DOCTYPE html><p>Please log in",
    "damaged or cut short": lambda: gzip.compress(as_csv(call_rows()).encode())[:-20],
    "Parquet file is damaged": lambda: as_parquet(a=[1])[:-9],
    "workbook cannot be read": lambda: b"\xd0\xcf\x11\xe0" + bytes(600),
    "not valid JSON.*line 2": lambda: b'[{"a": 1},\n{"a"]',
    "holds no table": lambda: zipped("x", "map.png"),
    "limit of 200 times": lambda: zipped(bytes(40 << 20)),
    "over the limit of 200": lambda: gzip.compress((b"1" * 999 + b",2\n") * 40_000),
    "limit of 3 nested archives": lambda: zipped(zipped(zipped(zipped("a", "a.csv")))),
    "field is over the limit": lambda: b"a,b\n1," + b"x" * (MAX_FIELD_CHARS + 1) + b"\n",
    "line is over the limit": lambda: b"x" * (13 << 20),
    "limit of 20,000 columns": lambda: b"a," * (MAX_COLUMNS + 1),
    "limit of 32 levels": lambda: b"[" * 100_000,
    "limit of 100,000,000 cells": lambda: workbook(A1="id", XFD1048576=1),
}


@pytest.mark.parametrize("complaint", REFUSED)
def test_what_cannot_be_read_is_named(tmp_path, complaint):
    with pytest.raises(InputError, match=rf"table\.csv.*{complaint}"):
        read_table(saved(tmp_path, REFUSED[complaint]()))


def test_missing_files(tmp_path):
    for path in (tmp_path / "none.csv", tmp_path / "no" / "*.csv", tmp_path):
        with pytest.raises(InputError, match=r"no such file|holds no table"):
            read_table(path)


@given(
    st.lists(st.text('ab ,;\t"\né€', max_size=8), min_size=1, max_size=30),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["utf-8", "utf-16", "utf-8-sig"]),
)
def test_what_a_csv_writer_wrote_comes_back_across_blocks(
    tmp_path_factory, notes, delimiter, end, encoding
):
    rows = [(i, f"x{note}x", 1.5, 2.5) for i, note in enumerate(["", ""] * 9 + notes)]
    text = as_csv(rows, ["id", "note", "p", "q"], delimiter=delimiter, lineterminator=end)
    path = saved(tmp_path_factory.mktemp("csv"), text.encode(encoding))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decoding, "BLOCK_BYTES", 101)
        assert len(list(read_chunks(path))) > 1 or len(text) < 300
        table = read_table(path)
    assert table.values("note") == [row[1] for row in rows]
    lines = text.split("\n")
    assert all(lines[n - 1].startswith(f"{i}{delimiter}") for i, n in enumerate(table.rows))


ROWS = call_rows(4)
RECORDS = [{"id": r[0], "time": str(r[1]), "at": {"x": r[3], "y": r[2]}} for r in ROWS]
SEEDS = [
    as_csv(ROWS).encode(),
    as_csv(ROWS, delimiter=";").encode("utf-16"),
    json.dumps({"features": RECORDS}).encode(),
    "\n".join(map(json.dumps, RECORDS)).encode(),
    gzip.compress(as_csv(ROWS).encode(), mtime=0),
    zipped(as_csv(ROWS)),
    as_parquet(time=[r[1] for r in ROWS], lat=[36.8] * 4, lon=[-76.0] * 4),
    workbook(A1="time", B1="lat", C1="lon", A2=ROWS[0][1], B2=36.8, C2=-76.0),
]
JUNK = st.binary(max_size=3) | st.sampled_from(
    [b'"', b"\n", b",", b"[", b"}", b"\\ud800", b"1e999"]
)


@settings(max_examples=300)
@given(
    st.sampled_from(SEEDS),
    st.lists(st.tuples(st.integers(0, 999), st.integers(0, 6), JUNK), min_size=1, max_size=4),
)
def test_a_damaged_export_is_read_or_refused_but_never_crashes(tmp_path_factory, seed, edits):
    data = bytearray(seed)
    for place, length, junk in edits:
        start = place * len(data) // 1000
        data[start : start + length] = junk
    try:
        file = read(saved(tmp_path_factory.mktemp("fuzz"), bytes(data)))
    except InputError as error:
        assert "table.csv" in str(error)
    else:
        assert all(36 < lat < 38 for lat in file.calls.lat)


def test_an_empty_line_in_a_table_of_words_does_not_begin_another_table(tmp_path):
    text = "unit,station,name\nMedic A,North,Yew Hill\n\nMedic B,South,\n12,South,\n"
    table = read_table(saved(tmp_path, text))
    assert table.values("unit") == ["Medic A", "Medic B", "12"]
