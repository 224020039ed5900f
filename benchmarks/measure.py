"""What every benchmark shares. A benchmark is a module with `run() -> Iterable[Figure]`."""

import os
from pathlib import Path
from typing import NamedTuple


class Figure(NamedTuple):
    """One measured line: ours, and the baseline or peer from the same run, each with its unit."""

    job: str
    ours: str
    baseline: str


class Skip(Exception):
    """The benchmark cannot run here; the message says why."""


def data_dir() -> Path:
    folder = Path(os.environ.get("SIRENFLOW_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        raise Skip(f"no public data at {folder}; set SIRENFLOW_DATA")
    return folder.resolve()
