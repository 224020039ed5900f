"""`sirenflow score`."""

from enum import StrEnum
from typing import Annotated

import typer

from ....models.core.errors import InputError
from ...terminal.console import say, warn
from ..options import Overrides, ScenarioPath


class ScoreFormat(StrEnum):
    """How the scores are printed."""

    TABLE = "table"
    JSON = "json"


def command(
    scenario: ScenarioPath,
    overrides: Overrides = None,
    policy: Annotated[
        str, typer.Option(metavar="NAME", help="The policy that response times are measured under.")
    ] = "full",
    response: Annotated[
        bool, typer.Option(help="Replay each model for its response time. This is the slow part.")
    ] = True,
    grid: Annotated[
        bool, typer.Option("--grid", help="Add every segment model, resampling and clustering.")
    ] = False,
    format: Annotated[
        ScoreFormat, typer.Option(help="How to print the scores.")
    ] = ScoreFormat.TABLE,
) -> None:
    """Score the forecasts against baselines, predicting before learning."""
    import msgspec

    from ...analysis.scoring.results import score
    from ...analysis.scoring.split import inputs_to_score
    from ...analysis.scoring.text import as_text
    from ...scenario.assembly.policies import check_policy_name
    from ...scenario.settings.loading import load_scenario

    check_policy_name(policy)
    settings = load_scenario(scenario, overrides or ())
    if grid and (settings.area.roads is None or settings.forecast.risk.model == "off"):
        raise InputError(
            '--grid scores road segments. Set area.roads, and any forecast.risk.model but "off".'
        )
    loaded = inputs_to_score(settings)
    for message in loaded.warnings:
        warn(message)
    results = score(loaded, policy if response else None, grid, say)
    if format == ScoreFormat.JSON:
        print(msgspec.json.format(msgspec.json.encode(results)).decode())
    else:
        print(as_text(results))
