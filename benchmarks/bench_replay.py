"""The reference replay and the command's start-up, as whole processes, once compiled."""

import sys
from collections.abc import Iterator
from tempfile import TemporaryDirectory

from .measure import Figure, data_dir
from .processes import cost_of, sirenflow


def run() -> Iterator[Figure]:
    helping = min(sirenflow("--help") for _ in range(5))
    bare = min(cost_of(sys.executable, "-c", "pass") for _ in range(5))
    yield Figure(
        "`sirenflow --help`", f"{helping.seconds:.2f} s", f"bare Python {bare.seconds:.2f} s"
    )
    scenario = data_dir() / "virginia_beach" / "reference.toml"
    with TemporaryDirectory() as folder:
        replay = "replay", scenario, "--out", f"{folder}/run", "--overwrite"
        sirenflow(*replay, "--set", "replay.end=2017-06-03")  # compiles
        full, static = (sirenflow(*replay, "--policy", name) for name in ("full", "static"))
    yield Figure("Replay of Virginia Beach, 8,648 calls", f"`full` {full}", f"`static` {static}")
