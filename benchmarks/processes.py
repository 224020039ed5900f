"""Runs the `sirenflow` command, and measures the whole process."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    peak_mb: float
    cpu_s: float

    def __str__(self) -> str:
        return f"{self.seconds:.{1 if self.seconds > 1 else 2}f} s, {self.peak_mb:,.0f} MB"

    @property
    def cpu_text(self) -> str:
        return f"{self.cpu_s:.{1 if self.cpu_s > 10 else 2}f} CPU-s, {self.peak_mb:,.0f} MB"


def cost_of(*command: object) -> Cost:
    with tempfile.TemporaryFile() as errors:
        started = perf_counter()
        process = subprocess.Popen([*map(str, command)], stdout=subprocess.DEVNULL, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            errors.seek(0)
            raise RuntimeError(errors.read().decode())
    return Cost(perf_counter() - started, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime)


def sirenflow(*arguments: object) -> Cost:
    return cost_of(sys.executable, "-m", "sirenflow.app", *arguments)


def family_mb(pid: int) -> float:
    """The memory of a process and its descendants, with shared pages counted once."""
    return sum(proc_field(each, "smaps_rollup", "Pss") for each in _family(pid)) / 1024


def _family(pid: int) -> Iterator[int]:
    yield pid
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        for child in children.read_text().split():
            yield from _family(int(child))


def proc_field(pid: int, file: str, name: str) -> int:
    lines = Path(f"/proc/{pid}/{file}").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(f"{name}:"))
