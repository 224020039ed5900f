"""What a proposal gains on days that it did not learn from, and what making it costs."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from sirenflow.app.demo.city import write_city
from tests.app.fitting.real_records import san_francisco

from .bench_scale import TENFOLD
from .measure import Figure, data_dir
from .processes import sirenflow

BOTH = "--roster", "--posts", 10


def run() -> Iterator[Figure]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        small = write_city(folder / "compile", units=3, history_days=14, replay_days=1)
        sirenflow("propose", small, "--out", folder / "compiled", "--roster", "--posts", 1)
        yield from proposed("Virginia Beach", data_dir() / "virginia_beach" / "curve.toml")
        fitted = san_francisco(data_dir(), folder / "fitted.toml", "2020-04-14")
        yield from proposed("San Francisco 2020", fitted)
        yield from proposed("Generated city, tenfold", write_city(folder / "large", **TENFOLD))


def proposed(city: str, scenario: Path) -> Iterator[Figure]:
    """The memory is that of the largest process."""
    with TemporaryDirectory() as name:
        before_s = sum(os.times()[2:4])
        cost = sirenflow("propose", scenario, "--out", name, *BOTH)
        yield Figure(
            f"{city}: `propose`", f"{cost}, {sum(os.times()[2:4]) - before_s:.0f} CPU-s", ""
        )
        runs = json.loads((Path(name) / "proposal.json").read_text())["runs"]
    for label, ours in runs.items():
        if ours["against"]:
            yield Figure(f"{city}: {label}", _figures(ours), _figures(runs[ours["against"]]))


def _figures(run: dict) -> str:
    return (
        f"`{run['policy']}`: {run['overall']['mean_response_s']:.0f} s, "
        f"{run['costs']['driven_km']:,.0f} km, {run['rostered_h']:,.0f} + {run['overtime_h']:.0f} h"
    )
