import subprocess
import sys

import pytest


def test_arrow_leaves_pandas_unloaded_until_it_is_asked_for():
    pytest.importorskip("pandas")
    program = """
import sys
from sirenflow.app.replay.process_tuning import tune_process
tune_process()
import pyarrow as pa
table = pa.table({"calls": [1, 2]})
print("pandas" in sys.modules, table.to_pandas()["calls"].sum())
"""
    said = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert said.stdout.split() == ["False", "3"], said.stderr
