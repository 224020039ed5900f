"""Numba's cache follows a change in another file. `sirenflow` is a namespace package, so a
temporary folder can add modules to it."""

import os
import subprocess
import sys

SHARED = """
from typing import NamedTuple
from numba import njit

SCALE = 2
UNUSED = 0

class Pair(NamedTuple):
    first: int
    second: int

@njit(cache=True, inline="always")
def step(x):
    return x + 1
"""

KERNELS = """
from numba import njit
from . import shared
from .shared import SCALE, Pair

@njit(cache=True)
def calls(x):
    return _later(x)

@njit(cache=True)
def _later(x):
    return shared.step(x)

@njit(cache=True)
def reads(x):
    return SCALE * x

@njit(cache=True)
def builds(x):
    return Pair(x, 0).first

@njit(cache=True)
def takes(pair):
    return pair.first
"""

RUN = """
{first}
import sirenflow.models
from sirenflow.trial.kernels import *
print(calls(10), reads(10), builds(10), takes(Pair(3, 4)))
print(sum(len(f.stats.cache_hits) for f in (calls, reads, builds, takes)))
"""


def test_a_change_in_another_file_compiles_again_and_an_unrelated_one_does_not(tmp_path):
    package = tmp_path / "sirenflow" / "trial"
    package.mkdir(parents=True)
    (package / "kernels.py").write_text(KERNELS)

    def run(shared, first=""):
        (package / "shared.py").write_text(shared)
        done = subprocess.run(
            [sys.executable, "-B", "-c", RUN.format(first=first)],
            env=os.environ | {"PYTHONPATH": str(tmp_path)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    assert run(SHARED) == ["11 20 10 3", "0"]
    unrelated = SHARED.replace("UNUSED = 0", "UNUSED = 1")
    assert run(unrelated, first="import numba") == ["11 20 10 3", "4"]
    changed = (
        SHARED.replace("x + 1", "x + 5")
        .replace("SCALE = 2", "SCALE = 3")
        .replace("first: int\n    second: int", "second: int\n    first: int")
    )
    assert run(changed) == ["15 30 0 4", "0"]


def test_the_guard_does_not_import_numba():
    check = "import sys, sirenflow.models; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
