from dataclasses import replace

import numpy as np
import pytest

from sirenflow.models.core.geo import distance_m
from sirenflow.models.dispatch.nearest import NearestInStraightLine, NearestUnit
from sirenflow.models.dispatch.search import SearchedDispatch
from sirenflow.models.dispatch.settings import DispatchSettings
from sirenflow.models.dispatch.tree import future_costs
from sirenflow.models.policy.protocols import Call
from tests.models.dispatch import twin
from tests.models.situations import at, make_area, make_situation


def call_at(situation, *km, priority=2, id="c1"):
    point, units = at(*km), situation.units
    eta_s = distance_m(units.lat, units.lon, *point) * 0.06 + situation.turnout_s
    call = Call(id, point, situation.area.cell_at(point), priority)
    return call, np.where(units.free, eta_s, np.inf)


def scattered(seed, units=7, hospitals=()):
    """Some units busy, and the others part-way to their stations."""
    random = np.random.default_rng(seed)
    area = make_area(random.uniform(0, 12, (6, 2)), hospitals_km=hospitals)
    busy = {unit: random.uniform(60, 3000) for unit in range(3, units) if random.random() < 0.4}
    situation = make_situation(area, random.integers(6, size=units), 9.0, busy, turnout_s=45.0)
    situation.units.place[::2] = random.integers(area.cells, size=len(situation.units.place[::2]))
    return situation


@pytest.mark.parametrize("horizon", [1, 2, 4])
@pytest.mark.parametrize("seed", range(4))
def test_the_compiled_tree_equals_its_twin(seed, horizon):
    situation = scattered(seed, hospitals=[(3, 3), (9, 9)] if seed % 2 else ())
    call, eta_s = call_at(situation, 6, 6)
    search = SearchedDispatch(DispatchSettings(futures=24, stochastic_horizon=horizon))
    problem = search.problem(situation, call, np.arange(3), eta_s)
    np.testing.assert_allclose(future_costs(*problem), twin.future_costs(*problem), rtol=1e-9)


def test_branching_deeper_finds_cheaper_paths():
    situation = scattered(0)
    call, eta_s = call_at(situation, 6, 6)
    shallow, deep = (
        future_costs(
            *SearchedDispatch(DispatchSettings(stochastic_horizon=horizon)).problem(
                situation, call, np.arange(3), eta_s
            )
        )
        for horizon in (1, 3)
    )
    assert (deep <= shallow + 1e-9).all()
    assert deep.mean() < shallow.mean()


@pytest.fixture
def guarded_town():
    """All demand is beside U01. A call between the two is 48 s nearer to U01."""
    return make_situation(make_area([0, 10]), [0, 1], {0: 1.0})


def test_it_keeps_back_the_unit_that_the_next_calls_need(guarded_town):
    choice = SearchedDispatch(DispatchSettings()).choose(guarded_town, *call_at(guarded_town, 4.6))
    assert choice.unit == 1
    assert "48 s behind U01" in choice.reason
    assert [other.unit_id for other in choice.alternatives] == ["U01"]


def test_the_most_urgent_calls_are_delayed_by_30_s_at_most(guarded_town):
    search = SearchedDispatch(DispatchSettings())
    assert search.choose(guarded_town, *call_at(guarded_town, 4.6, priority=1)).unit == 0
    assert search.choose(guarded_town, *call_at(guarded_town, 4.8, priority=1)).unit == 1


def test_a_gain_that_is_not_significant_leaves_the_nearest(guarded_town):
    search = SearchedDispatch(DispatchSettings(significance=1000))
    choice = search.choose(guarded_town, *call_at(guarded_town, 4.6))
    assert choice.unit == 0
    assert choice.alternatives[0].gain_s > 0


def test_a_heavy_priority_is_not_traded_for_light_ones(guarded_town):
    search = SearchedDispatch(DispatchSettings(priority_weights=(1.0, 1.0, 100.0)))
    assert search.choose(guarded_town, *call_at(guarded_town, 4.6, priority=3)).unit == 0


def test_a_large_fleet_is_searched_around_the_call():
    far = [(40 + 3 * (i % 8), 3 * (i // 8)) for i in range(48)]
    situation = make_situation(make_area([*far, (0, 0), (10, 0)]), range(50), {0: 1.0, 61: 9.0})
    call, eta_s = call_at(situation, 4.6)
    search = SearchedDispatch(DispatchSettings())
    _, fleet, futures, *_ = search.problem(situation, call, search.candidates(call, eta_s), eta_s)
    assert len(fleet[0]) == 32
    assert futures.calls.mean() == pytest.approx(1.0, abs=0.2)
    assert search.choose(situation, call, eta_s).unit == 49


@pytest.mark.parametrize(
    "dispatcher", [NearestUnit(), NearestInStraightLine(), SearchedDispatch(DispatchSettings())]
)
@pytest.mark.parametrize(("seed", "units"), [(0, 1), (1, 3), (2, 9), (3, 40)])
def test_every_dispatcher_picks_a_free_unit_repeatably_and_says_why(dispatcher, seed, units):
    situation = scattered(seed, units)
    call, eta_s = call_at(situation, 5, 7)
    choice = dispatcher.choose(situation, call, eta_s)
    assert situation.units.free[choice.unit]
    assert choice == dispatcher.choose(replace(situation), call, eta_s.copy())
    assert situation.units.ids[choice.unit] in choice.reason
    others = [other.unit_id for other in choice.alternatives]
    assert len({*others, situation.units.ids[choice.unit]}) == min(situation.units.free.sum(), 4)
