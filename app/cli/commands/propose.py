"""`sirenflow propose`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ...terminal.console import say, warn
from ..options import Overrides, Overwrite, ScenarioPath


class FewestFor(StrEnum):
    """What the fewest unit-hours must still do."""

    STANDARDS = "standards"
    TODAY = "today"


def command(
    scenario: ScenarioPath,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the files and report.")],
    roster: Annotated[
        bool, typer.Option("--roster", help="Propose weekly shifts, by the rules in [propose].")
    ] = False,
    posts: Annotated[
        int, typer.Option(metavar="N", min=0, help="Propose this many further places to wait.")
    ] = 0,
    fewest: Annotated[
        FewestFor | None,
        typer.Option(help="Propose the fewest unit-hours that meet the standards, or match today."),
    ] = None,
    processes: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Replays to run at once.")
    ] = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
) -> None:
    """Propose a roster, posts, fixed homes and a compliance table, and replay them."""
    from ....connectors.history.folder import check_out
    from ...proposing import Question, print_proposal, propose
    from ...scenario.assembly.inputs import load_inputs
    from ...scenario.settings.loading import load_scenario
    from ...terminal.progress import progress_bar

    check_out(out, overwrite)
    loaded = load_inputs(load_scenario(scenario, overrides or ()))
    for message in loaded.warnings:
        warn(message)
    question = Question(roster, posts, None if fewest is None else fewest.value)
    with progress_bar("Searched and replayed, per cent") as progress:
        result = propose(
            loaded, out, question, overwrite=overwrite, processes=processes, progress=progress
        )
    print_proposal(result)
    say(f"The report is {out / 'report.html'}")
