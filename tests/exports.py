"""Small invented exports, and ways to save them."""

import csv
import io
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from sirenflow.connectors.calls.archive import read_calls
from sirenflow.connectors.calls.settings import CallFormat
from sirenflow.connectors.tables import Table
from sirenflow.connectors.tables.table import texts
from sirenflow.models.core.area import Site

ZONE = ZoneInfo("America/New_York")
STATIONS = (Site("01", 36.85, -76.05, "North"), Site("02", 36.75, -76.1, "South"))
STATIONS_CSV = "id,name,lat,lon\n01,North,36.85,-76.05\n02,South,36.75,-76.1\n"
HEADER = ["id", "time", "lat", "lon", "priority", "on_scene", "cleared", "note"]


def at(text, fold=0):
    return datetime.fromisoformat(text).replace(tzinfo=ZONE, fold=fold).timestamp()


def call_rows(count=40, every_min=611):
    """Typed rows under `HEADER`, from 1 April 2024."""
    rows = []
    for i in range(count):
        called = datetime(2024, 4, 1, 0, 7) + timedelta(minutes=every_min * i)
        stages = [called + timedelta(minutes=m) for m in (6, 36 + i % 20)]
        place = [round(36.7513 + i % 17 / 100, 5), round(-76.0127 - i % 11 / 100, 5)]
        rows.append([f"{i:05}", called, *place, 1 + i % 3, *stages, "Café, 2nd floor"])
    return rows


def as_csv(rows, header=HEADER, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows([header, *rows])
    return text.getvalue()


def saved(folder, content, name="table.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def table_of(**columns):
    rows = range(2, 2 + len(next(iter(columns.values()))))
    return Table.of("t.csv", {name: texts(values) for name, values in columns.items()}, rows)


def read(path, **format):
    file = read_calls(path, CallFormat(**format), ZONE, STATIONS, default_priority=2)
    report = file.import_report
    assert report.read == report.accepted + report.merged + report.filtered + report.refused
    assert (report.accepted, report.refused) == (len(file.calls), len(file.rejects))
    assert len(set(file.calls.id)) == len(file.calls)
    return file


def scenario_in(folder, rows=None, stations=STATIONS_CSV, fleet="units = 3"):
    saved(folder, as_csv(rows or call_rows()), "calls.csv")
    saved(folder, stations, "stations.csv")
    text = (
        '[area]\ntimezone = "America/New_York"\nstations = "stations.csv"\n'
        f'[incidents]\npath = "calls.csv"\n[replay]\nstart = 2024-04-10\n[fleet]\n{fleet}\n'
    )
    return saved(folder, text, "scenario.toml")


def export(folder, columns, count=60, every_min=187, name="calls.csv", **dialect):
    """`columns` gives each header's cell: a constant, or a function of the `Call` that it is in.

    A function may return a list, with a cell for each of the call's rows.
    """
    rows = []
    for number in range(count):
        call = Call(number, every_min)
        cells = [cell(call) if callable(cell) else cell for cell in columns.values()]
        height = max(len(cell) if isinstance(cell, list) else 1 for cell in cells)
        rows += zip(*(c if isinstance(c, list) else [c] * height for c in cells), strict=True)
    return saved(folder, as_csv(rows, list(columns), **dialect), name)


class Call:
    """The `n`th call from 13 April 2024, with its place and the times that follow it."""

    def __init__(self, n, every_min):
        self.n = n
        self.time = datetime(2024, 4, 13, 0, 7, 11) + timedelta(minutes=every_min * n, seconds=n)
        self.lat = round(36.7513 + n % 17 / 100, 5)
        self.lon = round(-76.0127 - n % 11 / 100, 5)

    def after(self, minutes):
        return "" if minutes is None else self.time + timedelta(minutes=minutes)


def after(minutes, form="%Y-%m-%d %H:%M:%S"):
    """A cell so long after the call. With a list of minutes, one for each row; None is blank."""

    def cell(call):
        def written(m):
            return "" if m is None else f"{call.after(m):{form}}"

        given = minutes(call) if callable(minutes) else minutes
        return list(map(written, given)) if isinstance(given, list) else written(given)

    return cell


def cycle(*values):
    return lambda call: values[call.n % len(values)]


PLACE = {"lat": lambda call: call.lat, "lon": lambda call: call.lon}
BASIC = {"id": lambda call: f"c{call.n:03}", "time": after(0), **PLACE}
