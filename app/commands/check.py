"""`sirenflow check`."""

from ..console import printable, warn
from ..options import Overrides, ScenarioPath


def command(scenario: ScenarioPath, overrides: Overrides = None) -> None:
    """Say what a scenario's files hold: what was read, assumed and refused."""
    from ..assembly.world import load_world
    from ..onboarding.findings import findings
    from ..settings.loading import load_scenario

    settings = load_scenario(scenario, overrides or ())
    world = load_world(settings, live=settings.incidents.path is None)
    for message in world.warnings:
        warn(message)
    sections = [
        "\n".join([title, *(f"  {label:<14} {text}" for label, text in lines)])
        for title, lines in findings(world)
    ]
    print(printable("\n\n".join(sections)))
