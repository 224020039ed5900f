from pathlib import Path

import msgspec
import numpy as np
import pytest

from sirenflow.app.scenario.assembly.objective import MEAN_SHARE, build_objective
from sirenflow.app.scenario.loaded import LoadedScenario
from sirenflow.app.scenario.settings.scenario import Scenario
from sirenflow.models.core.archive import CallArchive
from sirenflow.models.core.survival import survival
from sirenflow.models.simulation.rollouts.costs import cost_of
from tests.models.situations import NOW, make_area

RESPONSES_S = np.array([0.0, 200, 350, 500, 700, 1000, 2000])


def beyond_the_mean(priority, objective, **tables):
    tables |= {"area": {"timezone": "UTC", "stations": "-"}, "dispatch": {"objective": objective}}
    scenario = msgspec.convert(tables, Scenario, dec_hook=lambda _, text: Path(text))
    empty = CallArchive.empty()
    built = build_objective(LoadedScenario(scenario, make_area([0]), NOW, NOW + 1, empty, empty))
    cost = built.cost(RESPONSES_S, priority)
    assert [cost_of(built, seconds, priority, 3) for seconds in RESPONSES_S] == pytest.approx(cost)
    return cost - MEAN_SHARE * RESPONSES_S


def test_a_standard_charges_for_lateness_on_its_own_clock_and_priorities():
    standards = [{"priorities": [1], "within_s": 539}]
    on_time = beyond_the_mean(1, "standards", standards=standards)
    assert on_time[[0, 1, 2, 4, 5, 6]] == pytest.approx([0, 0, 0, 539, 539, 539], abs=1e-6)
    assert beyond_the_mean(2, "standards", standards=standards) == pytest.approx(0, abs=1e-6)
    handled = beyond_the_mean(1, "standards", standards=standards, stages={"handling_s": 240})
    assert handled[1:3] == pytest.approx([0, 539], abs=1e-6)


def test_with_no_standards_the_limit_is_the_target():
    assert beyond_the_mean(3, "standards")[[2, 4]] == pytest.approx([0, 480], abs=1e-6)


def test_survival_costs_the_chance_that_is_lost_at_priority_1():
    cost, lost = beyond_the_mean(1, "survival"), survival(0.0) - survival(RESPONSES_S)
    assert cost / cost[-1] == pytest.approx(lost / lost[-1], abs=0.01)
    assert beyond_the_mean(2, "survival") == pytest.approx(0, abs=1e-6)
