"""`sirenflow check`: says how a scenario's files, and its topics, are read."""

from typing import Annotated

import typer

from ...terminal.console import printable, warn
from ..options import Overrides, ScenarioPath


def command(
    scenario: ScenarioPath,
    overrides: Overrides = None,
    kafka: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT",
            help="Also show how the newest calls and unit reports on this cluster would be read.",
        ),
    ] = None,
    sample: Annotated[
        int,
        typer.Option(metavar="N", min=1, max=10_000, help="With --kafka: messages a topic."),
    ] = 20,
) -> None:
    """Say what a scenario's files and topics hold: what was read, assumed and refused."""
    from ...onboarding.findings import findings
    from ...scenario.assembly.inputs import load_inputs
    from ...scenario.assembly.messages import build_routes
    from ...scenario.settings.loading import load_scenario

    settings = load_scenario(scenario, overrides or ())
    build_routes([settings])  # so that a mistake in a mapping shows here too
    loaded = load_inputs(settings, live=settings.incidents.path is None)
    for message in loaded.warnings:
        warn(message)
    sections = [
        "\n".join([title, *(f"  {label:<14} {text}" for label, text in lines)])
        for title, lines in findings(loaded)
    ]
    print(printable("\n\n".join(sections)))
    if kafka:
        from ...feeding.topic_check import check_topics
        from ...scenario.assembly.kafka import build_cluster

        for line in check_topics(loaded, build_cluster(kafka, settings.kafka), sample):
            print(printable(line.replace("\n", "\\n")))
