"""`sirenflow check`."""

from ...terminal.console import printable, warn
from ..options import Overrides, ScenarioPath


def command(scenario: ScenarioPath, overrides: Overrides = None) -> None:
    """Say what a scenario's files hold: what was read, assumed and refused."""
    from ...onboarding.findings import findings
    from ...scenario.assembly.inputs import load_inputs
    from ...scenario.settings.loading import load_scenario

    settings = load_scenario(scenario, overrides or ())
    loaded = load_inputs(settings, live=settings.incidents.path is None)
    for message in loaded.warnings:
        warn(message)
    sections = [
        "\n".join([title, *(f"  {label:<14} {text}" for label, text in lines)])
        for title, lines in findings(loaded)
    ]
    print(printable("\n\n".join(sections)))
