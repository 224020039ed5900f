"""How well a fitted scenario reproduces the record, on days that it was not fitted on."""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.app.fitting import real_records as real
from tests.app.fitting.known_city import TRAVEL, fitted_tables, gain_of_full, known_city

from .measure import Figure, data_dir

SPLITS = {
    "San Francisco 2020, from 14 April": (real.san_francisco, "2020-04-14", {}),
    "San Francisco 2020, from 10 April": (real.san_francisco, "2020-04-10", {}),
    "San Francisco 2017, from 5 January": (real.san_francisco, "2017-01-05", {"year": 2017}),
    "Virginia Beach, from June": (real.virginia_beach, "2017-06-01", {}),
    "Virginia Beach, from April": (real.virginia_beach, "2017-04-01", {}),
}


def run() -> Iterator[Figure]:
    warnings.simplefilter("ignore")
    for name in SPLITS:
        yield from split(name)
    yield from engines()
    for seed in range(3):
        yield from generated(seed, homes=True)
        yield from generated(seed, homes=False)


def split(name: str) -> Iterator[Figure]:
    init, start, options = SPLITS[name]
    with TemporaryDirectory() as folder:
        before_s = sum(os.times()[2:4])
        path = init(data_dir(), Path(folder) / "scenario.toml", start, **options)
        yield Figure(f"{name}: `init`", f"{sum(os.times()[2:4]) - before_s:.0f} CPU-s", "")
        for (priority, clock), match in real.matches(*real.replayed(path)).items():
            yield _figure(f"{name}: priority {priority or 'any'}, from {clock}", match)


def engines() -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        out = Path(folder) / "scenario.toml"
        path = real.san_francisco(data_dir(), out, "2020-04-14", "--first-responders")
        for priority, match in real.first_of_any_kind(*real.replayed(path)).items():
            yield _figure(
                f"San Francisco 2020, first unit of any kind: priority {priority or 'any'}", match
            )


def generated(seed: int, homes: bool) -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        city = known_city(Path(folder), seed, history_days=28, replay_days=21, homes=homes)
        tables, _ = fitted_tables(city.draft, city.folder)
        gains = gain_of_full(city, tables, "current"), gain_of_full(city, city.truth, "static")
    ours, truth = (
        f"{travel['speed_kmh']:.0f} km/h, {travel['acceleration_kmh_per_min']:.1f} km/h a minute, "
        f"`full` gains {gain:.1%}"
        for travel, gain in zip((tables["travel"], TRAVEL), gains, strict=True)
    )
    yield Figure(
        f"Generated city {seed}, homes {'fixed' if homes else 'changing'}", ours, f"true: {truth}"
    )


def _figure(job: str, match: real.Match) -> Figure:
    zones = f", zones r = {match.correlation:.2f}" if len(set(match.zone)) > 2 else ""
    return Figure(
        job,
        f"mean {match.mean_error:+.1%}, p90 {match.p90_error:+.1%}{zones}",
        f"recorded mean {match.recorded.mean():.0f} s, of {len(match.recorded):,} calls",
    )
