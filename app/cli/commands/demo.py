"""`sirenflow demo`."""

import shlex
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from ....models.core.errors import InputError
from ...board.access import DEFAULT_ADDRESS, listen_on
from ...terminal.console import say
from ..options import Overwrite

DEFAULT_SPEED = 60.0


def command(
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder to write. By default, a new one in runs/."),
    ] = None,
    live: Annotated[
        bool, typer.Option("--live", help="Run the live service and its board, until Ctrl-C.")
    ] = False,
    speed: Annotated[
        float, typer.Option(metavar="N", help="With --live: times faster than life, up to 600.")
    ] = DEFAULT_SPEED,
    board: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="With --live: where to serve the board.")
    ] = DEFAULT_ADDRESS,
    overwrite: Overwrite = False,
) -> None:
    """Try Sirenflow on a generated city.

    It compares `full` with the city's own practice, and leaves the city's files in `city/`. The
    record comes from the same simulator, so the figures say nothing of a real service.
    """
    if not live and (speed, board) != (DEFAULT_SPEED, DEFAULT_ADDRESS):
        raise InputError("--speed and --board belong to the live demonstration. Add --live.")
    if live and overwrite:
        raise InputError("--live never replaces a folder. Leave out --overwrite.")
    if not 1 <= speed <= 600:
        raise InputError(f"--speed {speed:g}: give a number from 1 to 600.")
    if out is None:
        first = Path("runs", "demo-live" if live else "demo")
        out = first if overwrite else _unused(first)
    if live:
        _run_live(out, speed, board)
    else:
        _compare(out, overwrite)


def _compare(out: Path, overwrite: bool) -> None:
    from ...analysis.comparison import print_comparison
    from ...demo.replayed import compare_on_city

    result = compare_on_city(out, overwrite)
    print_comparison(result)
    folder = shlex.quote(str(out))
    say(
        '\nNothing here is real. The record was made by this simulator, under "static", and is\n'
        "replayed with the same driving and roster, so it validates easily. A real one is harder.\n"
        f"\nThe report:    {out / 'report.html'}\n"
        f"Validation:    {out / result['validation']['report']}\n"
        f"Play it back:  sirenflow board {folder}\n"
        f"Query it:      sirenflow sql {folder}\n"
        "See it live:   sirenflow demo --live"
    )


def _run_live(out: Path, speed: float, board: str) -> None:
    from ...demo.live import run_city

    run_city(out, speed, listen_on(board))
    say(f"Stopped. Play it back with: sirenflow board {shlex.quote(str(out))}")


def _unused(first: Path) -> Path:
    """`first`, or else the first of `first-2`, `first-3`, ... that does not exist."""
    names = (first if n == 1 else Path(f"{first}-{n}") for n in count(1))
    return next(name for name in names if not name.exists())
