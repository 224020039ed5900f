"""What every benchmark shares. A benchmark is a module with `run() -> Iterable[Figure]`."""

import os
from pathlib import Path
from typing import NamedTuple

DAYS = "SIRENFLOW_BENCH_DAYS"


class Figure(NamedTuple):
    """One measured line: ours, and the baseline or peer from the same run, each with its unit."""

    job: str
    ours: str
    baseline: str


class Skip(Exception):
    """The benchmark cannot run here; the message says why."""


def data_dir() -> Path:
    named = os.environ.get("SIRENFLOW_DATA")
    if not named or not Path(named).is_dir():
        raise Skip("no public data; set SIRENFLOW_DATA to its folder")
    return Path(named).resolve()


def days_or(usual: int) -> int:
    """The period to replay: `--days` shortens it, for this version and its baseline alike."""
    return int(os.environ.get(DAYS, usual))
