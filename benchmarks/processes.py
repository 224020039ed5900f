"""Runs the `sirenflow` command, and measures the whole process."""

import os
import subprocess
import sys
import tempfile
from time import perf_counter
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.seconds:.{1 if self.seconds > 1 else 2}f} s, {self.peak_mb:,.0f} MB"


def cost_of(*command: object) -> Cost:
    with tempfile.TemporaryFile() as errors:
        started = perf_counter()
        process = subprocess.Popen([*map(str, command)], stdout=subprocess.DEVNULL, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            errors.seek(0)
            raise RuntimeError(errors.read().decode())
    return Cost(perf_counter() - started, usage.ru_maxrss / 1024)


def sirenflow(*arguments: object) -> Cost:
    return cost_of(sys.executable, "-m", "sirenflow.app", *arguments)
