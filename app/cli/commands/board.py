"""`sirenflow board`."""

from pathlib import Path
from typing import Annotated

import typer

from ...board.access import DEFAULT_ADDRESS, listen_on
from ..options import Overrides


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")],
    scenarios: Annotated[
        list[Path] | None,
        typer.Option("--scenario", metavar="FILE", help="The run's scenario, to draw its roads."),
    ] = None,
    board: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where to serve the page.")
    ] = DEFAULT_ADDRESS,
    overrides: Overrides = None,
) -> None:
    """Play back a run folder in the browser, until Ctrl-C."""
    from ...board.playback import recordings
    from ...board.server import serve
    from ...demo.city import scenario_within
    from ...scenario.assembly.inputs import load_inputs
    from ...scenario.settings.loading import load_scenario

    listen = listen_on(board)
    with listen.bind() as listener:
        paths = scenarios or scenario_within(folder)
        loaded_scenarios = [
            load_inputs(load_scenario(path, overrides or ()), live=True) for path in paths
        ]
        serve(recordings(folder, loaded_scenarios), listen, listener)
