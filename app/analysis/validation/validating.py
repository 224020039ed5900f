"""A validation from start to finish: replay, assess, and report."""

from pathlib import Path
from typing import Any

import msgspec

from ....connectors.history.folder import new_run_folder
from ....models.evaluation.results import CURRENT
from ....models.evaluation.validation.results import Validation
from ...replay.replaying import Progress, replay
from ...replay.summary import write_json
from ...scenario.loaded import LoadedScenario
from ..report.validation.page import write_validation_report
from .assessing import assess

VALIDATION = "validation.json"


def validate(
    loaded: LoadedScenario,
    out: Path,
    policy: str = CURRENT,
    *,
    journal: Path | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Make `out` a run folder, with `report.html` and `validation.json`. Returns the latter.

    `journal` is the live service's folder, if `loaded` was made from one.
    """
    with new_run_folder(out, overwrite, "validation") as folder:
        replay(loaded, policy, folder, progress=progress)
        return write_validation(folder, assess(loaded, folder, policy, journal))


def write_validation(folder: Path, result: Validation) -> dict[str, Any]:
    write_validation_report(folder / "report.html", result)
    content = msgspec.to_builtins(result)
    write_json(folder / VALIDATION, content)
    return content
