from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest

from sirenflow.models.allocation.compliance import ComplianceTable
from sirenflow.models.allocation.coverage import (
    Coverage,
    Dmexclp,
    MexclpHomes,
    best_dmexclp_radius_s,
)
from sirenflow.models.allocation.simple_rules import (
    LeastStaffedStation,
    NearestStation,
    RandomStation,
)
from sirenflow.models.allocation.training_environment import TrainingEnvironment
from tests.models.situations import NOW, make_area, make_situation

ROAD = [0, 3, 10, 20]
DEMAND = {0: 1.5, 4: 0.5, 10: 1.0, 20: 0.2}


def covered(situation, stations, radius_s):
    demand = situation.demand.usual_per_h
    covering = (situation.station_to_cell_s[:, list(stations)] <= radius_s).sum(1)
    return demand @ (1 - situation.utilisation(demand) ** covering) / demand.sum()


def test_a_units_gain_is_the_rise_in_expected_coverage():
    situation = make_situation(make_area(ROAD), [0, 0, 2, 3, 3], DEMAND)
    gains = Coverage(situation, 200).gains(np.array([2, 0, 1, 0]))
    now = covered(situation, [0, 0, 2], 200)
    expected = [covered(situation, [0, 0, 2, station], 200) - now for station in range(4)]
    assert gains == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("units", [1, 3, 6])
def test_mexclp_homes_cover_as_much_as_any(units):
    situation = make_situation(make_area(ROAD), [0] * units, DEMAND)
    every = combinations_with_replacement(range(4), units)
    best = max(covered(situation, homes, 150) for homes in every)
    assert covered(situation, MexclpHomes(150).plan(situation), 150) == pytest.approx(best)


def test_dmexclp_counts_free_units_only():
    area, demand = make_area([0, 10]), {0: 0.6, 10: 0.5}
    assert Dmexclp(200).place(make_situation(area, [1, 0], demand), 0).station == 1
    assert Dmexclp(200).place(make_situation(area, [1, 0], demand, {1: 900}), 0).station == 0


def test_the_radius_chosen_grows_with_the_distances():
    def radius_s(km):
        area = make_area([(east * km, north * km) for east in range(3) for north in range(2)])
        demand = {(e * km / 2, n * km / 2): 0.1 for e in range(5) for n in range(3)}
        return best_dmexclp_radius_s(
            TrainingEnvironment(make_situation(area, range(6), demand), np.ones(24))
        )

    assert 3 * radius_s(2) < radius_s(12)


def test_a_compliance_table_staffs_the_busiest_places_first():
    situation = make_situation(make_area([0, 10, 20]), [0] * 3, {0: 0.01, 10: 0.1, 20: 0.03})
    assert ComplianceTable.drawn_up(situation, 1200).posts[:3].tolist() == [1, 2, 0]


def test_one_move_restores_compliance_after_a_dispatch():
    table, area = ComplianceTable(np.array([1, 2, 0]), 1200), make_area([0, 10, 20])
    demand = {0: 0.01, 10: 0.1, 20: 0.03}
    assert table.move_ups(make_situation(area, [0, 1, 2], demand)) == []
    (move,) = table.move_ups(make_situation(area, [0, 1, 2], demand, {1: 900}))
    assert (move.unit, move.station) == (0, 1)
    assert table.place(make_situation(area, [0, 1, 2], demand, {2: 900}), 0).station == 2


def test_nearest_and_least_staffed_pass_over_full_and_staffed_stations():
    situation = make_situation(make_area(ROAD, capacity=2), [0, 0, 0, 1])
    assert NearestStation().place(situation, 0).station == 1
    assert LeastStaffedStation().place(situation, 0).station == 2


def test_a_random_station_is_any_with_room_and_each_as_likely():
    situation = make_situation(make_area(ROAD, capacity=1), [0, 1])
    moments = (replace(situation, now=NOW + second) for second in range(900))
    picks = Counter(RandomStation().place(moment, 0).station for moment in moments)
    assert set(picks) == {0, 2, 3}
    assert min(picks.values()) > 250
