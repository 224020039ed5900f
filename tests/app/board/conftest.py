import pytest

from sirenflow.app.demo.city import write_city
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.settings.loading import load_scenario
from tests.app.board.pages import rename_first_station
from tests.browser import (
    browser,  # noqa: F401
    visit,  # noqa: F401
)
from tests.kafka.fixtures import (
    kafka_broker,  # noqa: F401
    kafka_cluster,  # noqa: F401
)


@pytest.fixture(scope="package")
def scenario(tmp_path_factory):
    """A small city, so busy that calls wait."""
    folder = tmp_path_factory.mktemp("city")
    path = write_city(folder, units=4, size_km=16, calls_per_h=2.2, history_days=7, replay_days=2)
    rename_first_station(path)
    return path


@pytest.fixture(scope="package")
def loaded(scenario):
    return load_inputs(load_scenario(scenario))


@pytest.fixture(scope="package")
def mixed(tmp_path_factory):
    """Four advanced units, two basic ones and two engines, so busy that needs stay open."""
    sizes = {"units": 6, "calls_per_h": 3.0, "history_days": 0, "replay_days": 2}
    path = write_city(tmp_path_factory.mktemp("mixed"), fleet="mixed", **sizes)
    return load_inputs(load_scenario(path))
