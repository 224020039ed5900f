"""Manhattan's crashes replayed on its roads, beside release 0.1.0."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from .manhattan import write_manhattan
from .measure import Figure, data_dir, days_or
from .release import cpu_figure
from .replays import replay_costs

START = date(2020, 2, 1)


def run() -> Iterator[Figure]:
    days = days_or(28)
    with TemporaryDirectory() as folder:
        scenario = write_manhattan(data_dir(), Path(folder))
        for policy in ("static", "full"):
            options = f"--policy={policy}", "--set=travel.model=roads"
            costs = replay_costs(scenario, START, days, *options, tries=2)
            yield cpu_figure(f"Manhattan on roads, {days} days, `{policy}`, best of 2", costs)
