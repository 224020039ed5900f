import numpy as np
import pytest

from sirenflow.models.dispatch.search import SearchedDispatch
from sirenflow.models.dispatch.settings import DispatchSettings
from tests.models.dispatch.test_search import call_at
from tests.models.situations import make_area, make_situation


def keeping_the_first(situation, units):
    return np.where(units == 0, 500.0, 0.0)


@pytest.mark.parametrize(("spare", "sampled"), [(0, True), (8, False)])
def test_a_value_is_checked_by_rollouts_only_when_few_units_are_free(spare, sampled):
    situation = make_situation(make_area([0, 10, 40]), [0, 1] + [2] * spare, {0: 1.0})
    search = SearchedDispatch(DispatchSettings(), worth_s=keeping_the_first)
    choice = search.choose(situation, *call_at(situation, 4.6))
    assert choice.unit == 1
    assert ("±" in choice.reason) == sampled


@pytest.mark.parametrize("settings", [{}, {"discount_per_h": 0.9}])
def test_rollouts_overrule_a_value_that_keeps_the_wrong_unit(settings):
    situation = make_situation(make_area([0, 10]), [0, 1], {10: 1.0})
    search = SearchedDispatch(
        DispatchSettings(**settings), worth_s=lambda *both: keeping_the_first(*both) / 5
    )
    assert search.choose(situation, *call_at(situation, 4.6)).unit == 0


def test_a_call_that_may_be_held_gives_way_more_readily():
    situation = make_situation(make_area([0, 10]), [0, 1], {0: 0.2})
    situation.demand.priority_share[:] = np.eye(situation.demand.priority_share.shape[1])[0]

    def unit(**settings):
        search = SearchedDispatch(DispatchSettings(**settings))
        return search.choose(situation, *call_at(situation, 4.1)).unit

    assert (unit(), unit(max_hold_s=(0, 1200))) == (0, 1)
