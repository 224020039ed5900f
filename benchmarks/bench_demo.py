"""`sirenflow demo` from empty caches, and then again."""

import os
import resource
import time
from collections.abc import Iterator
from tempfile import TemporaryDirectory

from tests.cli import sirenflow

from .measure import Figure


def run() -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        caches = {"NUMBA_CACHE_DIR": f"{folder}/numba", "XDG_CACHE_HOME": f"{folder}/cache"}
        first, again = (_time_demo(folder, os.environ | caches) for _ in range(2))
    yield Figure("`sirenflow demo`, once compiled", again, f"the first time: {first}")


def _time_demo(folder: str, environment: dict[str, str]) -> str:
    started, cpu_s = time.perf_counter(), _children_cpu_s()
    sirenflow("demo", cwd=folder, env=environment)
    return f"{time.perf_counter() - started:.1f} s ({_children_cpu_s() - cpu_s:.0f} CPU-s)"


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
