"""Release 0.1.0 as a baseline: its source from git, run on the libraries that are installed."""

import io
import json
import subprocess
import sys
import tarfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, TypeVar

from .measure import Figure
from .processes import Cost, cost_of

ROOT = Path(__file__).parents[1]
COMMIT = "5b6dce4"
FOLDER = ROOT / "build" / "release-0.1.0"
NO_BASELINE = f"none: release 0.1.0 needs a git clone with commit {COMMIT} (git fetch --unshallow)"
_PACKAGES = "app", "connectors", "flows", "models", "sql"

T = TypeVar("T")


class Version(NamedTuple):
    """One version of Sirenflow, by the command that starts a Python which imports it."""

    name: str
    python: tuple[str, ...]

    @property
    def command(self) -> list[str]:
        return [*self.python, "-m", "sirenflow.app"]

    def run(self, *arguments: object) -> Cost:
        return cost_of(*self.command, *arguments)

    def probe(self, job: str, *arguments: object) -> Any:
        """What a function of `probes` returns, in a fresh process."""
        call = json.dumps([job, *arguments], default=str)
        command = [*self.python, "-m", "benchmarks.probes", call]
        done = subprocess.run(command, check=True, stdout=subprocess.PIPE, cwd=ROOT)
        return json.loads(done.stdout)


CURRENT = Version("current", (sys.executable,))


@cache
def versions() -> tuple[Version, ...]:
    """This one, then the release if it can be had. Its folder keeps what it has compiled."""
    if not FOLDER.exists() and not _unpack():
        return (CURRENT,)
    return CURRENT, Version("0.1.0", ("env", f"PYTHONPATH={FOLDER}", sys.executable))


def beside_release(job: str, results: list[T], text: Callable[[T], str] = str) -> Figure:
    """From a result for each of `versions`."""
    ours, *theirs = map(text, results)
    return Figure(job, ours, f"0.1.0: {theirs[0]}" if theirs else NO_BASELINE)


def least_costs(run: Callable[[Version], Cost], tries: int = 1) -> list[Cost]:
    """The versions take turns, so that a slow spell of the machine falls on both."""
    rounds = [[run(version) for version in versions()] for _ in range(tries)]
    return [min(costs, key=lambda cost: cost.cpu_s) for costs in zip(*rounds, strict=True)]


def cpu_figure(job: str, costs: list[Cost]) -> Figure:
    figure = beside_release(job, costs, lambda cost: cost.cpu_text)
    if len(costs) == 1:
        return figure
    ratio = costs[1].cpu_s / costs[0].cpu_s
    return figure._replace(ours=f"{figure.ours}: {ratio:.2f} times as fast")


def _unpack() -> bool:
    try:
        command = ["git", "-C", ROOT, "archive", COMMIT, *_PACKAGES]
        archive = subprocess.run(command, check=True, capture_output=True).stdout
    except (FileNotFoundError, subprocess.CalledProcessError):
        return False
    FOLDER.parent.mkdir(exist_ok=True)
    with (
        TemporaryDirectory(dir=FOLDER.parent) as scratch,
        tarfile.open(fileobj=io.BytesIO(archive)) as files,
    ):
        package = Path(scratch, "release", "sirenflow")
        files.extractall(package, filter="data")
        (package / "__init__.py").touch()  # so that it hides the installed package
        package.parent.rename(FOLDER)
    return True
