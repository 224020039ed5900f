"""However an export was saved, it gives the calls that were written into it."""

import gzip
import json
import struct
import zipfile
from datetime import UTC, datetime

import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet
from pyproj import Transformer

from sirenflow.models.core.errors import InputError
from tests.exports import HEADER, ZONE, as_csv, call_rows, read, saved

ROWS = call_rows()
CLEAN = as_csv(ROWS)
RECORDS = json.loads(json.dumps([dict(zip(HEADER, row, strict=True)) for row in ROWS], default=str))


def assert_right(path, ids=True, **format):
    file = read(path, **format)
    calls = file.calls
    assert not file.rejects
    assert not ids or calls.id.tolist() == [row[0] for row in ROWS]
    assert calls.time.tolist() == [row[1].replace(tzinfo=ZONE).timestamp() for row in ROWS]
    assert calls.lat.tolist() == pytest.approx([row[2] for row in ROWS], abs=1e-6)
    assert calls.lon.tolist() == pytest.approx([row[3] for row in ROWS], abs=1e-6)
    assert calls.priority.tolist() == [row[4] for row in ROWS]
    assert calls.service_s.tolist() == [(row[6] - row[5]).seconds for row in ROWS]
    return file


def with_cells(kind, write):
    return [[write(cell) if isinstance(cell, kind) else cell for cell in row] for row in ROWS]


def features(geometry, key):
    return [
        {
            key: {name: value for name, value in record.items() if name not in ("lat", "lon")},
            "geometry": geometry(record["lon"], record["lat"]),
        }
        for record in RECORDS
    ]


MERCATOR = Transformer.from_crs(4326, 3857, always_xy=True)
DECIMAL_COMMAS = with_cells(float, lambda value: str(value).replace(".", ","))
SAVED_AS = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": as_csv(ROWS, delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": as_csv(DECIMAL_COMMAS, delimiter=";"),
    "quoted decimal commas": as_csv(DECIMAL_COMMAS),
    "stated separator": "sep=|\n" + as_csv(ROWS, delimiter="|"),
    "loud header": as_csv(ROWS, [f" {name.upper().replace('_', ' ')} " for name in HEADER]),
    "titles": 'Calls, all kinds\n"Printed:",2024-05-01,by,night shift\n\n' + CLEAN,
    "padded titles": "Calls;;;;;;;\n;;;;;;;\n" + as_csv(DECIMAL_COMMAS, delimiter=";"),
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,,,\n"),
    "empty columns": as_csv([["", *row, "", ""] for row in ROWS], ["", *HEADER, "", ""]),
    "trailing commas": CLEAN.replace('"\n', '",\n'),
    "spaces": CLEAN.replace(",", ", "),
    "line breaks in a field": CLEAN.replace("Café, ", "Café\n"),
    "joined files": as_csv(ROWS[:9]) + "\ufeff" + as_csv(ROWS[9:]),
    "unsorted": as_csv(ROWS[::-1]),
    "whole numbers as floats": as_csv(with_cells(int, float)),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "json": json.dumps(RECORDS, indent=1),
    "json in a wrapper": json.dumps({"count": 40, "result": {"calls": RECORDS}}),
    "json by columns": json.dumps({name: [r[name] for r in RECORDS] for name in HEADER}),
    "json rows": json.dumps({"columns": HEADER, "data": [list(r.values()) for r in RECORDS]}),
    "json lines": "\r\n".join(map(json.dumps, RECORDS)).encode("utf-8-sig"),
    "json lines with brackets": "\n".join(json.dumps({**r, "note": "[["}) for r in RECORDS),
    "json, a record a line": "[\n" + ",\n".join(map(json.dumps, RECORDS)) + "\n]",
    "geojson": json.dumps(
        {"features": features(lambda *xy: {"type": "Point", "coordinates": xy}, "properties")}
    ),
    "arcgis in metres": json.dumps(
        {
            "spatialReference": {"wkid": 102100, "latestWkid": 3857},
            "features": features(
                lambda *xy: dict(zip("xy", MERCATOR.transform(*xy), strict=True)), "attributes"
            ),
        }
    ),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_saved_forms(tmp_path, form):
    assert_right(saved(tmp_path, SAVED_AS[form], "export"))


def serial(time):
    return (time - datetime(1899, 12, 30)).total_seconds() / 86_400


WRITTEN_AS = {
    **{
        pattern: lambda time, pattern=pattern: time.strftime(pattern)
        for pattern in (
            "%m/%d/%Y %I:%M:%S %p",
            "%d/%m/%Y %H:%M",
            "%d.%m.%y %H.%M",
            "%m-%d-%y %I:%M%p",
            "%Y/%m/%d %H:%M:%S.%f",
            "%B %d, %Y at %I:%M %p",
            "%Y %b %d %I:%M:%S %p",
            "%d-%b-%y %I.%M.%S.000000 %p",
            "%d%b%Y:%H:%M:%S",
            "%a %b %d %H:%M:%S %Y",
            "%H:%M %d/%m/%Y",
            "%Y%m%dT%H%M%S",
            "%Y%m%d%H%M",
            "%m/%d/%Y %H%M",
            "%Y-%m-%d %H:%M EDT",
        )
    },
    "offset": lambda time: time.replace(tzinfo=ZONE).isoformat(),
    "utc": lambda time: f"{time.replace(tzinfo=ZONE).astimezone(UTC):%Y/%m/%d %H:%M:%S}+00",
    "epoch": lambda time: int(time.replace(tzinfo=ZONE).timestamp()),
    "epoch ms": lambda time: time.replace(tzinfo=ZONE).timestamp() * 1000,
    "serial": lambda time: f"{serial(time):.6f}",
}


@pytest.mark.parametrize("form", WRITTEN_AS)
def test_written_times(tmp_path, form):
    assert_right(saved(tmp_path, as_csv(with_cells(datetime, WRITTEN_AS[form]))))


@pytest.mark.parametrize(
    "clock",
    [
        lambda time: f"{time:%H:%M}",
        lambda time: f"{time:%I:%M:%S %p}",
        lambda time: time.hour * 100 + time.minute,
        lambda time: f"{time:%H%M%S}",
        lambda time: serial(time) % 1,
        lambda time: f"1899-12-30 {time:%H:%M:%S}",
    ],
)
def test_date_and_time_in_two_columns_and_later_stages_by_the_clock(tmp_path, clock):
    rows = [
        [r[0], f"{r[1]:%Y-%m-%d}T00:00:00.000", clock(r[1]), *r[2:5], r[5].time(), r[6].time()]
        for r in ROWS
    ]
    header = ["Run #", "Call Date", "Call Time", "Y", "X", "Pri", "Arrived", "Available"]
    assert_right(saved(tmp_path, as_csv(rows, header)))


@pytest.mark.parametrize(
    "point", ["POINT ({1} {0})", "({0}, {1})", "1 Elm St\nTown, VA\n({0}, {1})", "{1} {0}"]
)
def test_one_column_of_points(tmp_path, point):
    rows = [[*row[:2], point.format(*row[2:4]), *row[4:]] for row in ROWS]
    assert_right(saved(tmp_path, as_csv(rows, ["id", "time", "where", *HEADER[4:]])))


def test_columns_are_found_by_content_under_strange_names(tmp_path):
    assert_right(saved(tmp_path, as_csv(ROWS, ["ref", "c1", "c2", "c3", *HEADER[4:]])))


def test_projected_coordinates_need_their_system(tmp_path):
    feet = Transformer.from_crs(4326, 2284, always_xy=True)
    rows = [[*r[:2], *(f"{v:,.2f}" for v in feet.transform(r[3], r[2])), *r[4:]] for r in ROWS]
    path = saved(tmp_path, as_csv(rows, ["id", "time", "XCoord", "YCoord", *HEADER[4:]]))
    assert_right(path, crs="EPSG:2284")
    with pytest.raises(InputError, match=r"row 2.*not degrees.*incidents\.crs"):
        read(path)
    with pytest.raises(InputError, match="not a known coordinate system"):
        read(path, crs="feet")
    with pytest.raises(InputError, match=r"most rows were refused.*incidents\.crs"):
        read(path, crs="EPSG:3857")


def test_swapped_coordinates_are_put_right_aloud(tmp_path):
    file = assert_right(saved(tmp_path, CLEAN.replace("lat,lon", "lon,lat")))
    assert "swapped" in file.warnings[0]


def test_a_workbook_with_a_cover_a_title_and_a_sheet_for_each_part(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Prepared by the records office"])
    for name, rows in (("Early", ROWS[:25]), ("Late", ROWS[25:])):
        sheet = book.create_sheet(name)
        for row in (["Calls"], [], HEADER, *rows):
            sheet.append([None, *row])
    book.save(path := tmp_path / "calls.xlsx")
    assert_right(path)
    assert len(read(path, sheet="late").calls) == 15
    with pytest.raises(InputError, match="no sheet is named 'Middle'"):
        read(path, sheet="Middle")


def test_parquet_as_a_file_and_as_a_partitioned_folder(tmp_path):
    table = pa.table(dict(zip(HEADER, zip(*ROWS, strict=True), strict=True)))
    parquet.write_table(table, tmp_path / "calls.parquet")
    assert_right(tmp_path / "calls.parquet")
    zoned = pa.array([row[1].replace(tzinfo=ZONE) for row in ROWS], pa.timestamp("ns", ZONE.key))
    points = pa.array([struct.pack("<BIdd", 1, 1, row[3], row[2]) for row in ROWS])
    table = table.set_column(1, "time", zoned).drop(["lat", "lon"]).append_column("geom", points)
    parquet.write_to_dataset(table, tmp_path / "parts", partition_cols=["priority"])
    (tmp_path / "parts" / "_SUCCESS").touch()
    assert_right(tmp_path / "parts")


def test_several_files_by_pattern_and_in_a_zip(tmp_path):
    saved(tmp_path, as_csv(ROWS[:5]), "calls-1.csv")
    backwards = as_csv([row[::-1] for row in ROWS[5:]], [name.upper() for name in HEADER[::-1]])
    saved(tmp_path, backwards, "calls-2.csv")
    assert_right(tmp_path / "calls-*.csv")
    with zipfile.ZipFile(tmp_path / "calls.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/a.csv", as_csv(ROWS[:5]))
        archive.writestr("export/b.csv.gz", gzip.compress(backwards.encode()))
        archive.writestr("__MACOSX/export/._a.csv", b"\0\5\26\7")
        archive.writestr("README.txt", "Calls for April.")
    assert_right(tmp_path / "calls.zip")
