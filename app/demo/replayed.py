"""`sirenflow demo`: the city under `full` and its own practice, validated, with the report."""

import shutil
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from ...connectors.history.folder import new_run_folder
from ..analysis.comparison import compare_into
from ..scenario.settings.fitted import CurrentSettings
from ..scenario.settings.loading import load_scenario
from ..terminal.console import say
from ..terminal.progress import progress_bar
from .city import write_demo_city
from .compiling import compiling_full

POLICIES = ("static", "full")
"""The generated service keeps fixed homes, so `static` is its practice, and `current` a repeat."""


def compare_on_city(out: Path, overwrite: bool) -> dict[str, Any]:
    """`out` holds the comparison, and is itself the run folder of `full`."""
    with new_run_folder(out, overwrite, kind="demo") as work, progress_bar("Replays") as progress:
        say("Generating a city and its record. A first run also compiles, so it is slower.")
        with compiling_full():
            city = write_demo_city(work)
        scenario = replace(load_scenario(city), current=CurrentSettings())
        result = compare_into(work, scenario, POLICIES, match=False, progress=progress)
        shutil.copytree(work / result["featured"], work, dirs_exist_ok=True)
    return result
