"""`sirenflow replay`."""

from pathlib import Path
from typing import Annotated

import typer

from ...terminal.console import say, warn
from ..options import Overrides, Overwrite, ScenarioPath


def command(
    scenario: ScenarioPath,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The run folder to write.")],
    policy: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="full (the default), static, practice, dmexclp, ..."),
    ] = None,
    journal: Annotated[
        Path | None,
        typer.Option(metavar="STATE", help="Replay what a live run consumed, not the archive."),
    ] = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
) -> None:
    """Replay an archive of calls under one policy."""
    from ....connectors.history.folder import check_out
    from ...replay.replaying import replay
    from ...replay.summary import print_summary
    from ...scenario.assembly.inputs import load_inputs
    from ...scenario.assembly.policies import check_policy_name
    from ...scenario.settings.loading import load_scenario
    from ...terminal.progress import progress_bar

    check_policy_name(policy or "full")
    check_out(out, overwrite)
    loaded = load_inputs(load_scenario(scenario, overrides or ()), live=journal is not None)
    for message in loaded.warnings:
        warn(message)
    if journal:
        from ...service.journal_replay import replay_journal

        summary = replay_journal(loaded, journal, policy, out, overwrite=overwrite)
    else:
        with progress_bar("Calls decided") as progress:
            summary = replay(loaded, policy or "full", out, overwrite=overwrite, progress=progress)
    print_summary(summary)
    say(f"The run is in {out}. List its views with: sirenflow sql {out}")
