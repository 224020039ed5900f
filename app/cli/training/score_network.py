"""`sirenflow train score-network`: fits the redeployment network for a scenario's area."""

import os
from pathlib import Path
from typing import Annotated

import typer

from ....models.core.errors import InputError
from ...terminal.console import say, warn
from ..options import Overrides, ScenarioPath

UPDATES = 300


def command(
    scenario_path: ScenarioPath,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The model file to write. By default allocation.score_network.model, "
            "or else score-network.model in this folder.",
        ),
    ] = None,
    updates: Annotated[
        int, typer.Option(metavar="N", min=1, max=100_000, help="Gradient steps.")
    ] = UPDATES,
    overrides: Overrides = None,
) -> None:
    """Train the score network on the history before replay.start. Needs the `deep` extra."""
    from ....connectors.model_files.score_network import is_score_model, write_score_model
    from ....models.allocation.score_network.training import train
    from ....models.forecast.speeds.training import import_torch
    from ...scenario.assembly.inputs import load_inputs
    from ...scenario.assembly.published_policies import score_model_path
    from ...scenario.assembly.training_environment import build_training_environment
    from ...scenario.settings.loading import load_scenario

    scenario = load_scenario(scenario_path, overrides or ())
    path = out or score_model_path(scenario)
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: cannot write there. Give --out a file in a folder that exists.")
    if path.exists() and path.stat().st_size and not is_score_model(path):
        raise InputError(f"{path} exists and is not a score network. Give --out another name.")
    import_torch()
    loaded = load_inputs(scenario)
    for message in loaded.warnings:
        warn(message)

    def report(done: int, mean_s: float) -> None:
        say(f"update {done:,} of {updates:,}: mean response {mean_s:.1f} s")

    trained = train(build_training_environment(loaded), updates, report)
    write_score_model(path, loaded.area, trained.weights)
    print("Mean response on simulated days that training did not see")
    print(f"  score network     {trained.network_s:7.1f} s")
    print(f"  best fixed homes  {trained.homes_s:7.1f} s")
    if trained.network_s > trained.homes_s:
        warn("the network does no better than fixed homes here. More --updates may help.")
    found = path == score_model_path(scenario)
    setting = "" if found else f" --set allocation.score_network.model={path}"
    say(f"wrote {path}. Replay with: --policy score-network{setting}")
