import pytest

from sirenflow.app.demo.city import write_city
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.settings.loading import load_scenario

QUICK = "propose.sample_calls=3000", "propose.starts=[5, 7, 11, 17, 19]", "propose.days=alike"


@pytest.fixture(scope="package")
def city(tmp_path_factory):
    return write_city(tmp_path_factory.mktemp("city"), units=4, history_days=28, replay_days=7)


@pytest.fixture
def load(city):
    return lambda *overrides: load_inputs(load_scenario(city, [*QUICK, *overrides]))
