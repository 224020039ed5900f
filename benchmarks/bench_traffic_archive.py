"""How fast archived traffic comes out in time order, and in how much memory.

The archives are generated. Each is read in a fresh process, from its files to its last batch.
"""

import csv
import gzip
import json
import multiprocessing
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from sirenflow.connectors.feeds.archives import TrafficArchive
from sirenflow.connectors.feeds.columns import FeedHints
from sirenflow.models.core.events import Traffic

from .measure import Figure

ZONE = ZoneInfo("America/Chicago")
SEGMENTS = 2_000
HERE_POLLS = 100


def write_ritis(folder: Path, steps: int) -> None:
    """An export as RITIS writes it: segment by segment, in local time and mph."""
    folder.mkdir()
    codes = [f"121+{number:05}" for number in range(SEGMENTS)]
    (folder / "TMC_Identification.csv").write_text(
        "tmc,start_latitude,start_longitude,end_latitude,end_longitude,miles,timezone_name\n"
        + "".join(f"{code},36.1,-86.8,36.11,-86.8,0.7,{ZONE.key}\n" for code in codes)
    )
    random = np.random.default_rng(0)
    times = np.datetime64("2024-06-01T00:00:00") + np.arange(steps) * 300
    with (folder / "Readings.csv").open("wb") as file:
        for code in codes:
            speed = random.uniform(20, 70, steps).round(2)
            columns = {
                "tmc_code": [code] * steps,
                "measurement_tstamp": times,
                "speed": speed,
                "reference_speed": np.full(steps, 65.0),
                "travel_time_seconds": (2520 / speed).round(2),
                "confidence_score": np.full(steps, 30.0),
                "cvalue": random.integers(50, 101, steps),
            }
            options = arrow_csv.WriteOptions(include_header=code == codes[0], quoting_style="none")
            arrow_csv.write_csv(pa.table(columns), file, options)


def write_here(folder: Path) -> None:
    """A response for each minute, with shapes about as long as real ones."""
    folder.mkdir()
    random = np.random.default_rng(0)
    locations = []
    for number in range(SEGMENTS):
        points = [{"lat": round(36 + i / 999, 5), "lng": -86 - number / 1e4} for i in range(12)]
        links = [{"points": points[i : i + 2], "length": 111.0} for i in range(11)]
        locations.append(
            json.dumps({"length": 1221.0, "shape": {"links": links}}, separators=(",", ":"))
        )
    for minute in range(HERE_POLLS):
        random.shuffle(locations)  # as HERE's order changes between polls
        results = ",".join(
            f'{{"location":{location},"currentFlow":{{"speed":{speed:.6f},"freeFlow":25.0,'
            '"jamFactor":1.5,"confidence":0.9,"traversability":"open"}}'
            for location, speed in zip(locations, random.uniform(5, 25, SEGMENTS), strict=True)
        )
        stamp = f"2024-06-01T{minute // 60:02}:{minute % 60:02}:00Z"
        (folder / f"{minute:04}.json").write_text(
            f'{{"sourceUpdated":"{stamp}","results":[{results}]}}'
        )


def ours(folder: Path) -> int:
    batches = TrafficArchive(folder, None, FeedHints("traffic.")).read()
    return sum(len(batch.time) for batch in batches if isinstance(batch, Traffic))


def plain_csv(folder: Path) -> int:
    with (folder / "Readings.csv").open(newline="") as file:
        readings = [
            (
                datetime.fromisoformat(row["measurement_tstamp"]).replace(tzinfo=ZONE).timestamp(),
                row["tmc_code"],
                float(row["speed"]) * 1.609344,
            )
            for row in csv.DictReader(file)
        ]
    return len(sorted(readings))


def plain_json(folder: Path) -> int:
    return sum(len(json.loads(file.read_bytes())["results"]) for file in folder.iterdir())


def plain_gunzip(folder: Path) -> int:
    return sum(bool(gzip.decompress(file.read_bytes())) * SEGMENTS for file in folder.iterdir())


def _measure(read: Callable[[Path], int], folder: Path) -> str:
    pa.array([0])  # Arrow imports pandas on first use, where that is installed.
    began = time.process_time()
    count = read(folder)
    per_s = count / (time.process_time() - began)
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return f"{per_s:,.0f} a CPU second" + (f", peak {int(peak[1]) >> 10} MiB" if peak else "")


def _in_a_fresh_process(read: Callable[[Path], int], folder: Path) -> str:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, read, folder).result()


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        small, large, here = (Path(scratch, name) for name in ("small", "large", "here"))
        write_ritis(small, 1_000)
        write_ritis(large, 10_000)
        write_here(here)
        usual = _in_a_fresh_process(ours, small)
        yield Figure(
            "2 million readings of a RITIS export, into time order",
            usual,
            f"Python's csv and sorted: {_in_a_fresh_process(plain_csv, small)}",
        )
        yield Figure("20 million of them", _in_a_fresh_process(ours, large), f"2 million: {usual}")
        yield Figure(
            f"{HERE_POLLS * SEGMENTS:,} readings in HERE v7 responses, 1 kB each",
            _in_a_fresh_process(ours, here),
            f"json.loads alone: {_in_a_fresh_process(plain_json, here)}",
        )
        for file in list(here.iterdir()):
            file.write_bytes(gzip.compress(file.read_bytes(), 6))
        yield Figure(
            "The same, gzipped as `feed --archive` keeps them",
            _in_a_fresh_process(ours, here),
            f"gunzip alone: {_in_a_fresh_process(plain_gunzip, here)}",
        )
