"""How fast archived traffic comes out in time order, and in how much memory.

The archives are generated. Each is read in a fresh process, from its files to its last batch.
"""

import csv
import multiprocessing
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from .bench_here import reading_text
from .measure import Figure
from .probes import peak_mb
from .release import beside_release, versions

ZONE = ZoneInfo("America/Chicago")
SEGMENTS = 2_000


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


def _plainly(folder: Path) -> list[float]:
    began = time.process_time()
    return [plain_csv(folder) / (time.process_time() - began), peak_mb()]


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        small, large = Path(scratch, "small"), Path(scratch, "large")
        write_ritis(small, 1_000)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            plain = reading_text(pool.submit(_plainly, small).result())
        figure = _read("2 million readings of a RITIS export, into time order", small)
        yield figure._replace(baseline=f"{figure.baseline}. Python's csv and sorted: {plain}")
        write_ritis(large, 10_000)
        yield _read("20 million of them", large)


def _read(job: str, folder: Path) -> Figure:
    results = [version.probe("traffic_archive", folder) for version in versions()]
    return beside_release(job, results, reading_text)
