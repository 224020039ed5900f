"""The two move-up programmes, against enumeration."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest

from sirenflow.models.allocation.ddsm import (
    BEYOND_FAR,
    SHORT_OF_SHARE,
    Ddsm,
    DdsmTuning,
    DoubleStandard,
)
from sirenflow.models.allocation.method_settings import DdsmSettings
from sirenflow.models.allocation.settings import AllocationSettings
from sirenflow.models.allocation.zhang import Zhang, assign
from tests.models.situations import make_area, make_situation, with_units


@pytest.mark.parametrize("seed", range(6))
def test_the_double_standard_programme_finds_what_enumeration_finds(seed):
    random = np.random.default_rng(seed)
    drive_s, demand = random.uniform(0, 900, (30, 5)), random.random(30)
    cost, stays = random.uniform(0, 0.1, (3, 5)), np.eye(5, dtype=bool)[random.integers(5, size=3)]
    cost[stays], fixed = 0.0, np.array([0, 0, 0, 0, 1])

    def plain(stations):
        reach_s = drive_s[:, [*stations, 4]]
        near, weight = (reach_s <= 300).sum(1), demand / demand.sum()
        short, beyond = max(0.8 - weight @ (near >= 1), 0), weight @ (reach_s.min(1) > 600)
        paid = cost[np.arange(3), stations].sum()
        return weight @ (near >= 2) - SHORT_OF_SHARE * short - BEYOND_FAR * beyond - paid

    every = [list(each) for each in product(range(5), repeat=3) if stays[np.arange(3), each].any()]
    standard = DoubleStandard(drive_s <= 300, drive_s <= 600, demand, 0.8)
    found = standard.best(fixed, cost, stays, np.full(5, 3), most_moves=2)
    assert plain(found) == pytest.approx(max(map(plain, every)), abs=1e-3)
    counts = fixed + np.eye(5, dtype=int)
    assert standard.with_one_more(fixed) == pytest.approx(standard.value(counts))


@pytest.mark.parametrize("seed", range(4))
def test_slots_are_assigned_as_enumeration_assigns_them(seed):
    """The last unit is at a hospital, and need take none."""
    random = np.random.default_rng(seed)
    worth_s, cost_s = random.uniform(0, 50, 5), random.uniform(0, 80, (3, 5))

    def total_s(slots):
        return sum(worth_s[s] - cost_s[u, s] for u, s in enumerate(slots) if s < 5)

    best_s = max(map(total_s, [*permutations(range(5), 3), *permutations(range(5), 2)]))
    assert total_s(assign(worth_s, cost_s, optional=1)) == pytest.approx(best_s)


@pytest.mark.parametrize("moves_left", [1.0, 4.0])
@pytest.mark.parametrize("method", ["zhang", "ddsm"])
def test_both_send_one_unit_to_an_uncovered_town_and_then_rest(method, moves_left):
    situation = make_situation(make_area([0, 12]), [0, 0, 0], {0: 0.5, 12: 0.4})
    situation, settings = replace(situation, moves_left=moves_left), AllocationSettings()
    allocator = Ddsm(DdsmSettings(300, 600, 0.5), settings, DdsmTuning(1.0, 1.0))
    if method == "zhang":
        allocator = Zhang.drawn_up(situation, settings)
    assert allocator.place(situation, 0).station == 1
    if method == "ddsm" or moves_left > 1:
        assert [move.station for move in allocator.move_ups(situation)] == [1]
    covered = make_situation(situation.area, [0, 0, 1], {0: 0.5, 12: 0.4})
    assert allocator.move_ups(covered) == []
    assert allocator.move_ups(with_units(situation, movable=[False] * 3)) == []
