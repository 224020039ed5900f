"""`sirenflow compare`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ...terminal.console import say
from ..options import LiveRecord, Overrides, Overwrite, ScenarioPath

PRESETS = {
    "spikes": ["stress.spikes_per_week=3"],
    "failures": ["stress.failures_per_unit_day=0.2"],
    "travel": ["stress.travel_error=0.25"],
    "crews": ["stress.ignored_moves=0.25", "stress.move_delay_s=300"],
}


class Stress(StrEnum):
    """A preset of trouble for `--stress`."""

    SPIKES = "spikes"
    FAILURES = "failures"
    TRAVEL = "travel"
    CREWS = "crews"


def command(
    scenario: ScenarioPath,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the report and runs.")],
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Repeatable. static always runs, current if fitted. [default: practice, full]",
        ),
    ] = None,
    units: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help="A fleet size. Repeatable. [default: the scenario's]"),
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="What the others are measured against. [default: current, static]"
        ),
    ] = None,
    stress: Annotated[
        list[Stress] | None, typer.Option(help="Add trouble that no policy is told of. Repeatable.")
    ] = None,
    match: Annotated[
        bool, typer.Option(help="Find how many more units static needs, with extra replays.")
    ] = True,
    curve: Annotated[
        bool, typer.Option("--curve", help="Draw gain against driving and moves: 7 more replays.")
    ] = False,
    processes: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=256, help="Replays at once. [default: cores, to 8]"),
    ] = None,
    journal: LiveRecord = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
) -> None:
    """Compare policies and fleet sizes on the same calls."""
    from ...analysis.comparison import DEFAULT_POLICIES, compare, print_comparison
    from ...scenario.settings.loading import load_scenario
    from ...terminal.progress import progress_bar

    presets = [setting for name in stress or () for setting in PRESETS[name]]
    parsed = load_scenario(scenario, [*presets, *(overrides or ())])
    policies = [baseline or "static", *(policy or DEFAULT_POLICIES)]
    with progress_bar("Replays") as progress:
        result = compare(
            parsed,
            out,
            policies,
            units or (),
            overwrite=overwrite,
            baseline=baseline,
            match=match,
            curve=curve,
            journal=journal,
            processes=processes,
            progress=progress,
        )
    print_comparison(result)
    say(f"The report is {out / 'report.html'}")
