"""`sirenflow demo`: the city under `full` and the baselines, validated, with the report."""

import shutil
from pathlib import Path
from typing import Any

from ...connectors.history.folder import new_run_folder
from ..analysis.comparison import compare_into
from ..scenario.settings.loading import load_scenario
from ..terminal.console import say
from ..terminal.progress import progress_bar
from .city import write_demo_city

POLICIES = ("static", "current", "full")


def compare_on_city(out: Path, overwrite: bool) -> dict[str, Any]:
    """`out` holds the comparison, and is itself the run folder of `full`."""
    with new_run_folder(out, overwrite, kind="demo") as work, progress_bar("Replays") as progress:
        say("Generating a city and its record. A first run also compiles, which takes a minute.")
        scenario = load_scenario(write_demo_city(work))
        result = compare_into(work, scenario, POLICIES, match=False, progress=progress)
        shutil.copytree(work / result["featured"], work, dirs_exist_ok=True)
    return result
