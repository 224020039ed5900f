"""Compiles `full` on a second core, while the first is busy generating the city."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from joblib import cpu_count

from .city import write_city


@contextmanager
def compiling_full() -> Iterator[None]:
    """Another process replays a day of a small city, which fills numba's cache on disk.

    The block ends once that has. If it fails, the real replay compiles for itself.
    """
    if cpu_count() < 2:
        yield
        return
    with TemporaryDirectory(prefix="sirenflow-") as scratch:
        city = write_city(scratch, units=8, history_days=2, replay_days=1)
        words = "-m", "sirenflow.app", "replay", city, "--out", Path(scratch, "run")
        quiet = subprocess.DEVNULL
        with subprocess.Popen([sys.executable, *words], stdout=quiet, stderr=quiet) as replay:
            try:
                yield
                replay.wait()
            finally:
                replay.kill()
