import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.kafka.fixtures"]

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
    """`make quick` leaves out whole commands and services, public data, and fuzzing."""
    quick = [Path(__file__).with_name(name) for name in ("models", "connectors", "sql")]
    for item in items:
        is_quick = any(item.path.is_relative_to(folder) for folder in quick)
        if not is_quick or "data_dir" in item.fixturenames or "damage" in item.name:
            item.add_marker(pytest.mark.slow)
