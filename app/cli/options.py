"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioPath = Annotated[Path, typer.Argument(metavar="SCENARIO", help="The scenario's TOML file.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Override a setting. Repeatable."),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace an earlier result in the output folder.")
]
LiveRecord = Annotated[
    Path | None, typer.Option(metavar="STATE", help="Take a live service's record as the archive.")
]
