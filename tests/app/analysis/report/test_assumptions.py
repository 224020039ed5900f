"""What could flatter a result is said on the first screen."""

from dataclasses import replace

import numpy as np
import pytest

from sirenflow.app.analysis.report.assumptions import assumptions
from sirenflow.app.demo.city import write_city
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.settings.loading import load_scenario


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return write_city(tmp_path_factory.mktemp("city"), history_days=7, replay_days=1)


def test_fixed_homes_chosen_from_too_few_calls_are_said_to_overstate_a_gain(city):
    ample, thin = (load_inputs(load_scenario(city, s)) for s in ([], ["replay.start=2024-05-28"]))
    assert "overstated" not in str(assumptions(ample))
    assert "overstated" in str(assumptions(thin))


@pytest.mark.parametrize(
    ("unknown", "said"),
    [(0, "is as recorded."), (3, "or 1 h for 3 calls."), (10_000, "is not recorded")],
)
def test_made_up_times_on_scene_are_counted(city, unknown, said):
    loaded = load_inputs(load_scenario(city))
    service_s = np.where(np.arange(len(loaded.calls)) < unknown, np.nan, 600.0)
    loaded = replace(loaded, calls=replace(loaded.calls, service_s=service_s))
    assert said in " ".join(assumptions(loaded))
