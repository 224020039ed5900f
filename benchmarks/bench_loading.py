"""Loading a generated export of a million calls, beside release 0.1.0 and a plain loop.

Each load runs in a fresh process, so that its time includes imports and its memory is its own.
"""

import csv
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from .measure import Figure
from .probes import peak_mb
from .release import beside_release, versions

ROWS = 1_000_000
_STAGES = {"Received": 0, "Dispatched": 60, "En Route": 120, "On Scene": 420, "Cleared": 3_000}
_WRITTEN = "%m/%d/%Y %I:%M:%S %p"
_SCENARIO = """
[area]
timezone = "America/New_York"
stations = "stations.csv"
[fleet]
units = 160
[incidents]
path = "{name}"
[replay]
start = 2023-01-01
"""


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        _in_child("write", folder)
        plain = _text(_in_child("plain", folder / "tenth.csv"))
        small = _loaded(folder / "tenth.csv", ROWS // 10, "CSV")
        yield small._replace(baseline=f"{small.baseline}. A plain loop: {plain}")
        for name, form in (
            ("calls.csv", "CSV"),
            ("notes.csv", "CSV with line breaks in fields"),
            ("calls.parquet", "Parquet"),
            ("calls.jsonl", "JSON lines"),
        ):
            yield _loaded(folder / name, ROWS, form)


def _loaded(path: Path, rows: int, form: str) -> Figure:
    scenario = path.with_name(f"{path.name}.toml")
    scenario.write_text(_SCENARIO.format(name=path.name))
    results = [version.probe("load", scenario) for version in versions()]
    assert all(calls == rows * 49 // 50 for calls, *_ in results)
    return beside_release(f"Load {rows:,} calls, {form}", [cost for _, *cost in results], _text)


def _text(cost: list[float]) -> str:
    return f"{cost[0]:.1f} CPU-s, {cost[1]:,.0f} MB"


def _in_child(job: str, path: Path) -> list[float]:
    command = [sys.executable, "-m", "benchmarks.bench_loading", job, str(path)]
    root = Path(__file__).parents[1]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, cwd=root).stdout)


def _write(folder: Path) -> None:
    """Ten columns, five of them times in US form; one call in fifty is at 0,0."""
    import duckdb

    stations = (f"S{i},{36.5 + i // 16 * 0.06},{-76.5 + i % 16 * 0.04}\n" for i in range(160))
    (folder / "stations.csv").write_text("id,lat,lon\n" + "".join(stations))
    stages = ", ".join(
        f"strftime(called + to_seconds({after_s}), '{_WRITTEN}') AS \"{name}\""
        for name, after_s in _STAGES.items()
    )
    db = duckdb.connect(config={"threads": 1})
    db.execute(
        f"""SELECT setseed(0); CREATE TABLE calls AS
        SELECT 220000000 + i AS "Call Number", 1 + i % 3 AS Priority, 'M' || i % 160 AS Unit,
            {stages},
            (i % 50 > 0)::INT * round(36.5 + random() * 0.6, 6) AS Latitude,
            (i % 50 > 0)::INT * round(-76.5 + random() * 0.6, 6) AS Longitude
        FROM (SELECT i, TIMESTAMP '2022-01-01' + to_seconds((random() * 7e7)::INT) AS called
              FROM range({ROWS}) AS t(i))"""
    )
    note = "CASE WHEN \"Call Number\" % 100 = 0 THEN 'Gate locked,' || chr(10) || 'ring twice' END"
    for name, query in {
        "calls.csv": "FROM calls",
        "tenth.csv": f"FROM calls LIMIT {ROWS // 10}",
        "notes.csv": f"SELECT *, {note} AS Notes FROM calls",
        "calls.parquet": "FROM calls",
        "calls.jsonl": "FROM calls",
    }.items():
        db.execute(f"COPY ({query}) TO ?", [str(folder / name)])


def _plain(path: Path) -> None:
    """Told the format and the columns, and checking nothing."""
    zone = ZoneInfo("America/New_York")
    with path.open(newline="") as file:
        sorted(
            (
                [
                    datetime.strptime(row[s], _WRITTEN).replace(tzinfo=zone).timestamp()
                    for s in _STAGES
                ],
                row["Call Number"],
                float(row["Latitude"]),
                float(row["Longitude"]),
            )
            for row in csv.DictReader(file)
        )


if __name__ == "__main__":
    {"write": _write, "plain": _plain}[sys.argv[1]](Path(sys.argv[2]))
    print([time.process_time(), peak_mb()])
