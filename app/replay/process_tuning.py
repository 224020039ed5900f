"""Settings for a process that is Sirenflow's own. A program that uses the API keeps its own."""

import gc
import os
import sys
from importlib.abc import MetaPathFinder

from ...models.core.compiled.after_import import after_import


def tune_process() -> None:
    """Call it before NumPy is imported."""
    # The matrices here are small: extra BLAS threads only spin, and make sums vary by machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(500_000)  # events seldom form cycles, and a full pass walks all of numba
    if "pyarrow" not in sys.modules:
        after_import("pyarrow", _spare_pandas)


def _spare_pandas() -> None:
    """Arrow's first array imports pandas if it is installed, which takes 0.3 s and 40 MB.

    It asks only once, unless it is told to convert to or from pandas.
    """
    sys.meta_path.insert(0, refusal := _NoPandas())
    try:
        sys.modules["pyarrow"].array([0])
    finally:
        sys.meta_path.remove(refusal)


class _NoPandas(MetaPathFinder):
    def find_spec(self, fullname: str, path, target=None) -> None:  # noqa: ANN001
        if fullname == "pandas":
            raise ModuleNotFoundError(name=fullname)
