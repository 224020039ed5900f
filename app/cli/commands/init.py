"""`sirenflow init`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from ....models.core.errors import InputError
from ...terminal.console import printable, say, warn
from ..options import Overrides, Overwrite

_MOST_TO_CHECK = 7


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
    roster: Annotated[Path | None, _file("Your own shifts, in place of inferred ones.")] = None,
    first_responders: Annotated[
        bool, typer.Option("--first-responders", help="Model the engines that go too.")
    ] = False,
    standard: Annotated[
        list[str] | None,
        typer.Option(metavar="PRESET", help="Judge by nfpa-1710, nhs or 8:59. Repeatable."),
    ] = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
) -> None:
    """Read an export, fit a scenario to it, and say what most needs checking."""
    from ...onboarding.fitted import propose_fit
    from ...onboarding.proposal import propose, propose_standards, save
    from ...scenario.assembly.inputs import load_inputs
    from ...scenario.settings.loading import check_timezone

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
        "fleet.roster": roster,
    }
    for path in (roads, weather):
        if path and not path.exists() and not set("*?[") & set(str(path)):
            raise InputError(f"{path}: no such file. Check the path.")
    try:
        draft = propose(out, timezone, files, overrides or ())
        propose_standards(draft, standard or [])
        propose_fit(draft, load_inputs(draft.scenario()), first_responders)
        loaded = save(draft)
    except InputError as error:
        needs_hint = "incidents." in str(error) and "--set" not in str(error)
        hint = " Give `init` a setting as --set KEY=VALUE." if needs_hint else ""
        raise InputError(f"{error}{hint}") from None

    print(printable(out.read_text(encoding="utf-8")), end="", flush=True)
    for message in (*loaded.warnings, *draft.attention[_MOST_TO_CHECK:]):
        warn(message)
    report, name = loaded.import_report, shlex.quote(str(out))
    written = ", ".join(map(str, [out, *(out.parent / file for file in draft.files)]))
    say(
        f"\nWrote {written}. Of {report.read:,} rows, {report.accepted:,} were accepted, "
        f"{report.merged:,} merged, {report.filtered:,} filtered and {report.refused:,} refused.\n"
        f"For the details:    sirenflow check {name}"
    )
    if "on_scene" in report.columns or "status" in report.columns:
        say(f"To test the fit:    sirenflow validate {name} --out runs/validation")
    say(f"To replay it:       sirenflow replay {name} --out runs/first")
    say(f"To see the gain:    sirenflow compare {name} --out runs/comparison")
    if draft.attention:
        say("\nCheck these first:")
    for number, text in enumerate(draft.attention[:_MOST_TO_CHECK], 1):
        say(f"{number}. {text}")
