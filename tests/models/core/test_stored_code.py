"""A process that finds its compiled code on disk does not load the rest of the compiler."""

import os
import subprocess
import sys

KERNELS = """
from numba import njit

@njit(cache=True)
def hashes(text):
    return hash(text)
"""

RUN = """
import sys, sirenflow.models
from sirenflow.trial.kernels import hashes
print(hashes("M12") == hash("M12"), "numba.np.linalg" in sys.modules)
"""


def test_stored_code_runs_without_the_rest_of_the_compiler(tmp_path):
    package = tmp_path / "sirenflow" / "trial"
    package.mkdir(parents=True)
    (package / "kernels.py").write_text(KERNELS)
    command, env = [sys.executable, "-B", "-c", RUN], os.environ | {"PYTHONPATH": str(tmp_path)}
    runs = [subprocess.check_output(command, env=env, text=True) for _ in range(2)]
    assert runs == ["True True\n", "True False\n"]
