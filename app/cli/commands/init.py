"""`sirenflow init`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from ....models.core.errors import InputError
from ...terminal.console import printable, say, warn
from ..options import Overrides, Overwrite

_HEADING = "Written by `sirenflow init`. Paths are relative to this file."


def _file(what: str) -> Any:
    return typer.Option(metavar="FILE", help=what)


def command(
    calls: Annotated[
        Path, typer.Argument(metavar="CALLS", help="The export: a file, a folder or a 'pattern'.")
    ],
    stations: Annotated[Path, _file("The stations, with their coordinates.")],
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="Such as America/New_York.")],
    out: Annotated[Path, typer.Option(metavar="TOML", help="The scenario to write.")] = Path(
        "scenario.toml"
    ),
    hospitals: Annotated[Path | None, _file("The hospitals, with their coordinates.")] = None,
    roads: Annotated[Path | None, _file("The streets, to drive on.")] = None,
    weather: Annotated[Path | None, _file("Past weather, for the forecasts.")] = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
) -> None:
    """Recognise the columns of an export, and write a scenario that replays as it stands."""
    from ....connectors.history.files import atomically
    from ...onboarding.proposal import propose
    from ...scenario.assembly.inputs import load_inputs
    from ...scenario.settings.loading import check_timezone, scenario_of

    check_timezone(timezone, "--timezone")
    if out.is_dir() or (out.exists() and (not overwrite or out.suffix != ".toml")):
        raise InputError(
            f"{out} exists. Name a new file with --out, or add --overwrite for a .toml."
        )
    out.parent.mkdir(parents=True, exist_ok=True)
    files = {
        "area.stations": stations,
        "area.hospitals": hospitals,
        "area.roads": roads,
        "incidents.path": calls,
        "weather.path": weather,
    }
    for path in (roads, weather):
        if path and not path.exists() and not set("*?[") & set(str(path)):
            raise InputError(f"{path}: no such file. Check the path.")
    try:
        draft = propose(out, timezone, files, overrides or ())
        loaded = load_inputs(scenario_of(draft.copy(), out))
    except InputError as error:
        hint = " Give `init` a setting as --set KEY=VALUE." if "incidents." in str(error) else ""
        raise InputError(f"{error}{hint}") from None
    text = draft.toml(_HEADING)
    with atomically(out) as temporary:
        temporary.write_text(text, encoding="utf-8")

    print(printable(text), end="")
    for message in (*loaded.warnings, *draft.suggestions):
        warn(message)
    import_report, name = loaded.import_report, shlex.quote(str(out))
    say(
        f"\nWrote {out}. Of {import_report.read:,} rows, {import_report.accepted:,} were accepted, "
        f"{import_report.merged:,} merged, {import_report.filtered:,} filtered and "
        f"{import_report.refused:,} refused.\n"
        f"For the details:  sirenflow check {name}\n"
        f"To replay it:     sirenflow replay {name} --out runs/first"
    )
