import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.kafka.fixtures"]

QUICK = (
    "models/",
    "connectors/",
    "sql/",
    "flows/",
    "app/analysis/validation/test_causes.py",
    "app/board/test_access.py",
    "app/board/test_watch.py",
    "app/cli/test_application.py",
    "app/replay/test_summary.py",
    "app/replay/test_replay.py::test_cutting_the_archive",
    "app/replay/test_replay.py::test_a_failing_policy",
    "app/scenario/",
    "app/service/test_state.py",
    "test_doctests.py",
    "test_names.py",
)
"""What `make quick` runs: every layer and one whole replay, but no service and no public data."""
NOT_QUICK = (
    "damage",
    "test_warm_up.py",
    "test_compiled.py",
    "test_each_call_gets_one_decision_and_one_row",
    "test_every_row_is_accounted_for",
    "test_mixed_properties.py::test_no_stream",
    "test_segment_risk_posts_trucks",
    "test_intervals_cover_the_truth",
    "test_taking_calls_as_independent",
    "hundreds of sites",
    "zero-inflated]",
    "forest]",
    "boosting]",
)
"""Parts of the names of its costliest tests: fuzzing, and cases of which it keeps others."""

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
# A shell's background job ignores Ctrl-C, and so would every command that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public data sets, which is not part of the project."""
    named = os.environ.get("SIRENFLOW_DATA")
    if not named or not Path(named).is_dir():
        pytest.skip("no public data; set SIRENFLOW_DATA to its folder")
    return Path(named).resolve()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        name = item.nodeid.removeprefix("tests/")
        is_quick = name.startswith(QUICK) and not any(part in name for part in NOT_QUICK)
        if not is_quick or "data_dir" in item.fixturenames:
            item.add_marker(pytest.mark.slow)
