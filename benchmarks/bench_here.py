"""How fast archived HERE responses are read, beside release 0.1.0. They are generated."""

import gzip
import json
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from .measure import Figure
from .release import beside_release, versions

SEGMENTS = 2_000
HERE_POLLS = 100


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


def run() -> Iterator[Figure]:
    with TemporaryDirectory() as scratch:
        write_here(folder := Path(scratch, "here"))
        yield _read(f"{HERE_POLLS * SEGMENTS:,} readings in HERE v7 responses, 1 kB each", folder)
        for file in list(folder.iterdir()):
            file.write_bytes(gzip.compress(file.read_bytes(), 6))
        yield _read("The same, gzipped as `feed --archive` keeps them", folder)


def _read(job: str, folder: Path) -> Figure:
    rounds = [[each.probe("traffic_archive", folder) for each in versions()] for _ in range(3)]
    best = [max(tries) for tries in zip(*rounds, strict=True)]
    return beside_release(f"{job}, best of 3", best, reading_text)


def reading_text(result: list[float]) -> str:
    return f"{result[0]:,.0f} a CPU-second, {result[1]:.0f} MB"
