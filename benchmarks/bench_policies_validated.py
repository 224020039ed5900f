"""`full` against San Francisco's own practice, fitted before 14 April 2020 and replayed from then.

The record cannot tell slow driving from poor placing, so both readings are replayed. Drives have a
random spread, so both policies are means of five seeds.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from sirenflow.app.fitting.readings import under_other_reading
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.settings.loading import load_scenario
from tests.app.fitting.real_records import san_francisco

from .measure import Figure, data_dir
from .policies.trials import SEEDS, Played, Trials, by_priority, change, means


def run() -> Iterator[Figure]:
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        yield from compared(san_francisco(data_dir(), Path(folder) / "city.toml", "2020-04-14"))


def compared(path: Path) -> Iterator[Figure]:
    fitted = load_scenario(path)
    for scenario in filter(None, (fitted, under_other_reading(fitted))):
        trials, job = (
            Trials(load_inputs(scenario)),
            f"San Francisco, read as {scenario.fit.reading}",
        )
        full, current = trials.play("full", SEEDS), trials.play("current", SEEDS)
        yield Figure(
            f"{job}: mean response",
            f"all {change(full, current)}, {by_priority(full, current)}",
            f"`current`: {means(current)}",
        )
        yield Figure(f"{job}: the crews", _crews(full), f"`current`: {_crews(current)}")


def _crews(played: Played) -> str:
    return (
        f"{played.cost('driven_km'):,.0f} km, {played.cost('move_ups'):.0f} move-ups, "
        f"{played.crews('away_h'):,.0f} h off base, {played.crews('overtime_h'):.0f} h overtime"
    )
