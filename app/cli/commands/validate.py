"""`sirenflow validate`."""

from pathlib import Path
from typing import Annotated

import typer

from ...terminal.console import say, warn
from ..options import LiveRecord, Overrides, Overwrite, ScenarioPath


def command(
    scenario: ScenarioPath,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The run folder, with the report.")],
    policy: Annotated[
        str, typer.Option(metavar="NAME", help="The policy that stands for the agency's practice.")
    ] = "current",
    journal: LiveRecord = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
) -> None:
    """Check the simulation against the agency's own record."""
    from ....connectors.history.folder import check_out
    from ...analysis.live_record import load_live_record
    from ...analysis.validation import print_validation, validate
    from ...scenario.assembly.inputs import load_inputs
    from ...scenario.assembly.policies import check_policy_name
    from ...scenario.settings.loading import load_scenario
    from ...terminal.progress import progress_bar

    check_policy_name(policy)
    check_out(out, overwrite)
    parsed = load_scenario(scenario, overrides or ())
    loaded = load_live_record(parsed, journal) if journal else load_inputs(parsed)
    for message in loaded.warnings:
        warn(message)
    with progress_bar("Calls decided") as progress:
        result = validate(
            loaded, out, policy, journal=journal, overwrite=overwrite, progress=progress
        )
    print_validation(result)
    say(f"The report is {out / 'report.html'}")
