"""What a proposal gains on days that it did not learn from, and what making it costs.

`python -m benchmarks propose` does every city. `python -m benchmarks.bench_propose CITY [SEED...]`
does one, of virginia-beach, san-francisco and tenfold. The first run of each city compiles from
nothing. Memory is that of all the processes together, with shared pages counted once.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from time import perf_counter, sleep

from sirenflow.app.demo.city import write_city
from tests.app.fitting.real_records import san_francisco

from .bench_tenfold import TENFOLD
from .measure import Figure, data_dir
from .processes import Cost, family_mb

CITIES = {
    "virginia-beach": lambda _: data_dir() / "virginia_beach" / "curve.toml",
    "san-francisco": lambda folder: san_francisco(data_dir(), folder / "city.toml", "2020-04-14"),
    "tenfold": lambda folder: write_city(folder / "city", **TENFOLD),
}
SAME_HOURS = 0.001


def run() -> Iterator[Figure]:
    for city, seeds in zip(CITIES, (range(3), range(3), [0]), strict=True):
        yield from proposals(city, seeds)


def proposals(city: str, seeds: Sequence[int]) -> Iterator[Figure]:
    """A proposal that had more hours than today on the later days is made again with fewer."""
    with TemporaryDirectory() as name:
        folder, settings = Path(name), []
        scenario = CITIES[city](folder)
        for seed in seeds:
            job = f"{city}, seed {seed}"
            state = "compiled" if (folder / "compiled").exists() else "compiling"
            cost, result = _proposed(scenario, folder, f"seed={seed}", *settings)
            yield Figure(f"{job}: `propose`, {state}", f"{cost}, {cost.cpu_s:.0f} CPU-s", "")
            ours, theirs = (result["runs"][run]["rostered_h"] for run in ("proposal-full", "today"))
            if ours > theirs * (1 + SAME_HOURS) and not settings:
                hours = int(result["proposed"]["unit_hours_per_week"] * theirs / ours)
                settings.append(f"propose.unit_hours_per_week={hours}")
                _, result = _proposed(scenario, folder, f"seed={seed}", *settings)
            for label, ours in result["runs"].items():
                if theirs := result["runs"].get(ours["against"]):
                    change = _mean_s(ours) / _mean_s(theirs) - 1
                    yield Figure(f"{job}: {label}", f"{change:+.1%}. {_text(ours)}", _text(theirs))


def _proposed(scenario: Path, folder: Path, *settings: str) -> tuple[Cost, dict]:
    words = "propose", scenario, "--out", folder / "out", "--overwrite", "--roster", "--posts", 10
    with TemporaryFile() as errors:
        started, peak_mb, before_s = perf_counter(), 0.0, sum(os.times()[2:4])
        process = subprocess.Popen(
            [sys.executable, "-m", "sirenflow.app", *map(str, words)]
            + [word for setting in settings for word in ("--set", setting)],
            env=os.environ | {"NUMBA_CACHE_DIR": str(folder / "compiled")},
            stdout=subprocess.DEVNULL,
            stderr=errors,
        )
        while process.poll() is None:
            with suppress(OSError, StopIteration):  # a process ended while it was being read
                peak_mb = max(peak_mb, family_mb(process.pid))
            sleep(1)
        if process.returncode:
            errors.seek(0)
            raise RuntimeError(errors.read().decode())
    cost = Cost(perf_counter() - started, peak_mb, sum(os.times()[2:4]) - before_s)
    return cost, json.loads((folder / "out" / "proposal.json").read_text())


def _mean_s(run: dict) -> float:
    return run["overall"]["mean_response_s"]


def _text(run: dict) -> str:
    return (
        f"`{run['policy']}`: {_mean_s(run):.1f} s, {run['costs']['driven_km']:,.0f} km, "
        f"{run['rostered_h']:,.0f} + {run['overtime_h']:.0f} h"
    )


if __name__ == "__main__":
    if sys.argv[1:2] not in ([city] for city in CITIES):
        sys.exit(f"name a city: {', '.join(CITIES)}")
    for figure in proposals(sys.argv[1], [int(seed) for seed in sys.argv[2:]] or [0]):
        print(f"| {' | '.join(figure)} |", flush=True)
