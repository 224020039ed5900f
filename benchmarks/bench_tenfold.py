"""What a call costs under `full` in a generated city and in one ten times its size.

The small city runs ten times as long, so that both have about as many calls. A call's cost leaves
out the start-up: it is what the period costs beyond its first day, over the calls beyond that day.
Both versions replay the same cities, which release 0.1.0 generates. Each cost is the least of three
tries, in which the cities take turns. The release has one try, since that takes it minutes.
"""

import json
import tomllib
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from .measure import Figure, days_or
from .processes import Cost
from .release import CURRENT, Version, beside_release, versions

TENFOLD = {"units": 160, "stations": 160, "size_km": 84, "calls_per_h": 50}


class Replayed(NamedTuple):
    """One version's replay of one city."""

    calls: int
    whole: Cost
    call_ms: float

    def __str__(self) -> str:
        return f"{self.call_ms:.2f} ms a call; {self.calls:,} calls in {self.whole.cpu_text}"


def run() -> Iterator[Figure]:
    days = max(days_or(14), 2)
    with TemporaryDirectory() as name:
        folder = Path(name)
        small = _city(folder / "small", replay_days=10 * days)
        large = _city(folder / "large", replay_days=days, **TENFOLD)
        in_small, in_large = zip(
            *(_replayed(each, small, large) for each in versions()), strict=True
        )
        yield beside_release(f"16 units, {10 * days} days", list(in_small))
        yield beside_release(f"160 units, {days} days", list(in_large))
        ratios = [b.call_ms / a.call_ms for a, b in zip(in_small, in_large, strict=True)]
        yield beside_release("A call in the large city, over the small", ratios, "{:.2f}".format)
        finer = large.with_name("finer.toml")
        finer.write_text(large.read_text().replace("[area]\n", "[area]\ncell_m = 700\n"))
        for job, city in (("small city", small), ("large city", large), ("finer cells", finer)):
            sizes = [version.probe("travel_tables", city) for version in versions()]
            yield beside_release(f"Travel tables: {job}", sizes, _tables_text)


def _city(folder: Path, **sizes: int) -> Path:
    return Path(versions()[-1].probe("city", folder, sizes))


def _replayed(version: Version, *cities: Path) -> list[Replayed]:
    for city in cities:
        _replay(version, city, 1)  # compiles
    tries = [
        {(city, days): _replay(version, city, days) for city in cities for days in (1, None)}
        for _ in range(3 if version is CURRENT else 1)
    ]

    def of(city: Path) -> Replayed:
        (few, first_day), (calls, whole) = (
            min((each[city, days] for each in tries), key=lambda run: run[1].cpu_s)
            for days in (1, None)
        )
        return Replayed(calls, whole, 1000 * (whole.cpu_s - first_day.cpu_s) / (calls - few))

    return [of(city) for city in cities]


def _replay(version: Version, city: Path, days: int | None = None) -> tuple[int, Cost]:
    start, out = tomllib.loads(city.read_text())["replay"]["start"], city.with_name(version.name)
    period = [f"--set=replay.end={start + timedelta(days)}"] if days else []
    cost = version.run("replay", city, *period, "--out", out, "--overwrite")
    return json.loads((out / "summary.json").read_text())["calls"], cost


def _tables_text(size: list[int]) -> str:
    return f"{size[1] / 1e6:.1f} MB for {size[0]:,} cells"
