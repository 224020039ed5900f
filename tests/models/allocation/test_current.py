"""The usual practices, on a line of five stations."""

from dataclasses import replace

import numpy as np

from sirenflow.models.allocation.current import PostingTable, Practice
from tests.models.situations import make_area, make_situation

AREA = make_area([0, 3, 6, 9, 12], capacity=1)
TABLE = PostingTable((2, 0, 4, 1, 3))


def freed_at(station, stations, **more):
    """The first unit has come free at `station`, and its last station is `stations[0]`."""
    situation = make_situation(AREA, stations, **more)
    place = np.append(AREA.station_places[station], situation.units.place[1:])
    return replace(situation, units=replace(situation.units, place=place))


def test_a_unit_goes_back_to_its_home():
    situation = freed_at(3, [0, 2, 4])
    assert Practice("homes", TABLE).place(situation, 0).station == 0
    assert Practice("homes", TABLE, {"U01": 1}).place(situation, 0).station == 1
    assert Practice("homes", TABLE, {"U01": 2}).place(situation, 0).station == 0  # that one is full


def test_a_smaller_fleet_gives_up_the_last_homes_on_the_list():
    assert Practice("homes", TABLE).place(freed_at(4, [4, 2]), 0).station == 0
    assert (
        Practice("homes", TABLE, rostered=frozenset(["U01"])).place(freed_at(4, [4, 2]), 0).station
        == 4
    )


def test_a_unit_fills_the_first_empty_post_for_the_number_that_are_free():
    situation = freed_at(4, [4, 2, 0], busy={1: 600})
    assert Practice("posts", TABLE).place(situation, 0).station == 2
    own_row = PostingTable(TABLE.ranking, {2: (0, 3)})
    assert Practice("posts", own_row).place(situation, 0).station == 3


def test_the_nearest_spare_unit_moves_up_to_a_key_post():
    situation = make_situation(AREA, [2, 0, 4, 3], busy={0: 600})
    assert [move[:2] for move in Practice("posts", TABLE).move_ups(situation)] == [(3, 2)]
    assert Practice("homes", TABLE).move_ups(situation) == []


def test_a_unit_waits_at_the_nearest_station_with_room():
    assert Practice("nearest", TABLE).place(freed_at(3, [0, 2]), 0).station == 3
    assert Practice("nearest", TABLE).place(freed_at(4, [0, 4]), 0).station == 3


def test_the_fleet_starts_at_its_own_homes_and_then_down_the_list():
    plan = Practice("homes", TABLE, {"U02": 2}).plan(make_situation(AREA, [0, 1, 2]))
    assert plan.tolist() == [0, 2, 4]
