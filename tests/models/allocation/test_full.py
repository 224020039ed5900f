from dataclasses import replace

import numpy as np
import pytest

from sirenflow.models.allocation.full import DemandPoints, FullAllocator, FullPlanner
from sirenflow.models.allocation.full.constants import TUNED
from sirenflow.models.allocation.full.kernels import DEPTH
from sirenflow.models.allocation.full.lanes import LANES
from sirenflow.models.allocation.full.locality import is_large
from sirenflow.models.allocation.homes import usual_response
from sirenflow.models.allocation.settings import AllocationSettings
from sirenflow.models.core.geo import distance_m
from sirenflow.models.policy.limits import Allowance
from sirenflow.models.policy.objective import Objective
from sirenflow.models.travel.curve import Curve
from sirenflow.models.travel.straight import StraightTravel
from sirenflow.models.travel.style import DrivingStyle
from tests.models.situations import ALS, BLS, MIX, at, make_area, make_situation, with_units


def allocator_for(situation, objective=None, **settings):
    points = DemandPoints(situation.area, situation.demand.usual_per_h * 1000, len(situation.units))
    return FullAllocator(AllocationSettings(**settings), points, objective)


@pytest.mark.parametrize(
    ("units", "waiting", "ramp_s"),
    [(1, 0, 0.0), (4, 0, 150.0), (9, 0, 0.0), (9, 0, 150.0), (20, 15, 150.0)],
)
def test_the_compiled_value_equals_plain_geometry(units, waiting, ramp_s):
    """Units are placed on the map and timed on the curve, with no use of the tables."""
    random = np.random.default_rng(units)
    stations = max(5, waiting)
    area = make_area(random.uniform(0, 14 if not waiting else 10, (stations, 2)))
    travel = StraightTravel(area, 60.0, 20.0, DrivingStyle(ramp_s, (20.0,)))
    place = random.integers(area.cells, size=units)
    bound_for = np.append(np.arange(waiting), random.integers(stations, size=units - waiting))
    place[:waiting] = area.station_places[:waiting]  # with enough of these, the far are left out
    situation = make_situation(area, bound_for, units / 3)
    situation = replace(with_units(situation, place=place), tables=travel.tables())
    points = DemandPoints(area, np.ones(area.cells), units=64)
    assert len(points.cells) == area.cells  # each is one cell
    allocator = FullAllocator(AllocationSettings(), points, tuned=TUNED._replace(moving_jobs=0.2))
    allocator.worth_s(situation, np.arange(units))
    look = allocator.look(situation)  # its room has what that left
    nobody_s = 20 + look.room.gap_s[0] + TUNED.waiting_jobs * situation.job_s
    at, station = np.stack([area.place_lat, area.place_lon], 1), situation.units.station

    def drives_s(unit, to, moment):
        start, goal = at[place[unit]], at[area.cells + to]
        share = min(moment["ahead_s"] / max(situation.tables.relocate_s[to, place[unit]], 1e-6), 1)
        metres = distance_m(*at[points.cells].T, *(start + share * (goal - start)))
        moving_s = Curve(ramp_s).moving_s(metres * 0.06)
        beyond_s = np.maximum(moving_s - look.room.gap_s[0, : area.cells], 0)
        return 20 + moving_s - moment["relief"] * beyond_s

    def twin(mover):
        total, risk = 0.0, np.exp(TUNED.taken_by_load * look.cover.stations["load"])
        for moment in look.room.moments:
            free = np.exp(moment["log_free"])
            all_s = [drives_s(unit, station[unit], moment) for unit in range(units)]
            for c, own_s in enumerate(all_s[mover]):
                others = [(all_s[u][c], free * (u != mover)) for u in range(units)]
                left = look.cover.weight[0, c]
                for k, (seconds, there) in enumerate(sorted(others + [(nobody_s[c], 0.0)] * DEPTH)):
                    answers = left * (1.0 if k == DEPTH - 1 else there)
                    total += free ** risk[station[mover]] / 4 * answers * max(seconds - own_s, 0)
                    left -= answers
        return total

    expected = [twin(unit) for unit in range(units)]
    assert look.room.trips["saved_s"][:units] == pytest.approx(expected, rel=5e-3, abs=0.1)


def test_leaving_out_the_far_units_loses_none_of_the_six_nearest():
    area = make_area(np.random.default_rng(1).uniform(0, 30, (60, 2)))
    situation = make_situation(area, list(range(60)), 20.0)
    allocator = allocator_for(situation)
    allocator.worth_s(situation, np.array([0]))
    room, cover, *_ = allocator.look(situation)
    squared_s = cover.squared_s[cover.row_of[area.station_places]]
    ranked = room.ranked[0, 0].reshape(-1, DEPTH, LANES).swapaxes(0, 1).reshape(DEPTH, -1)
    is_unit = ranked < 60
    assert is_unit.mean() > 0.8
    ranked_s = np.take_along_axis(squared_s, ranked * is_unit, 0) ** 0.5
    assert ranked_s[is_unit] == pytest.approx(
        np.sort(squared_s, 0)[:DEPTH][is_unit] ** 0.5, abs=0.1
    )


def test_a_faster_type_is_ranked_though_many_are_nearer():
    """Fourteen slow units wait in the west, where a fast one from the east is still the first."""
    area = make_area([0, 9])
    mix = replace(MIX, drive_factor=np.where(np.arange(len(MIX.types)) == ALS, 0.01, 50.0)[None])
    situation = make_situation(area, [1, 1] + [0] * 14, {-3: 1.0}, mix=mix)
    situation = with_units(situation, type=[ALS, ALS] + [BLS] * 14)
    allocator = allocator_for(situation)
    allocator.worth_s(situation, np.array([0]))
    look = allocator.look(situation)
    both = np.flatnonzero(look.cover.serves[:, [ALS, BLS]].all(1))[0]
    firsts = look.room.ranked[both, 0].reshape(-1, DEPTH, LANES)[:, 0].ravel()
    assert (firsts[: look.cover.weight.shape[1] - LANES] == 0).mean() > 0.9


def test_a_pooled_point_keeps_the_mean_drive_of_its_calls():
    area = make_area([(0, 0), (9, 4), (20, 0), (3, 14), (17, 15)])
    calls = np.random.default_rng(0).exponential(50, area.cells)
    points, tables = DemandPoints(area, calls), StraightTravel(area, 60.0).tables()
    assert len(points.cells) == 128 < area.cells / 2
    pooled_s = np.sqrt(points.squared_s(tables)[area.station_places]) @ np.bincount(
        points.point_of, calls
    )
    assert pooled_s == pytest.approx(calls @ tables.from_stations_s, rel=1e-3)


@pytest.fixture
def uncovered_town():
    """Two towns 12 km apart, with all three units in the first."""
    return make_situation(make_area([0, 12]), [0, 0, 0], {0: 0.5, 2: 0.2, 12: 0.5})


def test_a_freed_unit_goes_to_the_gap(uncovered_town):
    assert allocator_for(uncovered_town).place(uncovered_town, 0).station == 1


def test_a_lone_unit_at_the_best_station_claims_no_gain():
    situation = make_situation(make_area([0, 12]), [0], {0: 0.5, 12: 0.1})
    placement = allocator_for(situation).place(situation, 0)
    assert (placement.station, placement.gain_s) == (0, 0)
    assert "save" not in placement.reason


def test_a_gap_draws_one_move_up_that_says_what_it_gains(uncovered_town):
    (move,) = allocator_for(uncovered_town).move_ups(uncovered_town)
    assert move.station == 1
    assert f"{move.gain_s:.0f} s" in move.reason


def test_no_move_is_longer_than_allowed(uncovered_town):
    assert allocator_for(uncovered_town, longest_move_s=600).move_ups(uncovered_town) == []


def test_of_two_equal_stations_the_one_nearer_the_other_calls_saves_later_driving():
    """The unit clears between them. Others cover the east, so its calls do not draw it."""
    area = make_area([-3, 3, 14])
    situation = make_situation(area, [0, 2, 2, 2, 2, 2, 2], {-3: 0.21, 3: 0.19, 14: 0.4})
    middle = area.cell_at(at(0))
    lat, lon, place = situation.units.lat, situation.units.lon, situation.units.place
    lat[0], lon[0], place[0] = *at(0), middle
    points = DemandPoints(area, 1000 * situation.demand.usual_per_h)

    def station(later_driving):
        tuned = TUNED._replace(
            later_driving=later_driving, most_relief=0.0, busy_later=1e-6, busy_at_once=0.0
        )
        short = replace(situation, allowance=Allowance(50.0, 0.02))
        return FullAllocator(AllocationSettings(), points, tuned=tuned).place(short, 0).station

    assert [station(0.0), station(1.0)] == [0, 1]


def test_a_covered_area_is_left_alone():
    situation = make_situation(make_area([0, 12]), [0, 1], {0: 0.5, 2: 0.1, 12: 0.5})
    assert allocator_for(situation).move_ups(situation) == []


def test_a_move_is_worth_less_where_a_unit_is_about_to_clear():
    def gain_s(free_in_s):
        area = make_area([0, 12])
        situation = make_situation(area, [0, 0, 0, 1], {0: 0.5, 12: 0.5}, {3: free_in_s})
        return allocator_for(situation).move_ups(situation)[0].gain_s

    assert gain_s(60) < 0.8 * gain_s(20_000)


def test_a_large_fleet_finds_its_gap_through_the_shortlist():
    area = make_area([(3 * (i % 7), 3 * (i // 7)) for i in range(49)])
    far_from_the_corner = [i for i in range(49) if i % 7 + i // 7 < 9]
    situation = make_situation(area, far_from_the_corner, {(18, 18): 3.0, (4, 4): 3.0})
    (move,) = allocator_for(situation).move_ups(situation)
    assert move.station == 48


@pytest.fixture(scope="module")
def bare_corner():
    """A very large fleet, with no unit at the nine stations of one corner."""
    area = make_area([(4 * (i % 12), 4 * (i // 12)) for i in range(144)])
    outside_the_corner = [i for i in range(144) if i % 12 > 2 or i // 12 > 2]
    return with_units(make_situation(area, outside_the_corner, 40.0), home=np.arange(135))


def test_a_very_large_fleet_is_judged_locally_as_it_would_be_whole(bare_corner):
    allocator, units = allocator_for(bare_corner), np.array([60, 61])
    whole = allocator.look(bare_corner)
    assert is_large(whole)
    coarse = FullAllocator(
        AllocationSettings(), DemandPoints(bare_corner.area, np.ones(bare_corner.area.cells), 64)
    )
    assert not is_large(coarse.look(bare_corner))
    local_s, whole_s = (each.worth_s(bare_corner, units).copy() for each in (allocator, coarse))
    assert local_s == pytest.approx(whole_s, rel=0.25)
    (local,), (overall,) = (each.move_ups(bare_corner) for each in (allocator, coarse))
    assert {local.station % 12, local.station // 12, overall.station % 12} <= {0, 1, 2}
    assert local.gain_s == pytest.approx(overall.gain_s, rel=0.25)


def test_a_unit_freed_among_too_many_leaves_for_a_distant_gap(bare_corner):
    """As at a hospital: its part of the area has more than its share of the free units."""
    crowded = with_units(bare_corner, home=np.arange(135) % 60)
    station = allocator_for(crowded).place(crowded, 93).station
    assert max(station % 12, station // 12) <= 2


def test_the_plan_settles_a_near_tie():
    situation = make_situation(make_area([0, 10, 5]), [2], {0: 1.0, 10: 1.0, 5: 0.0})
    situation.area.capacity[2] = 0
    for planned in (0, 1):
        units = replace(situation.units, planned=np.array([planned]))
        assert allocator_for(situation).place(replace(situation, units=units), 0).station == planned


def test_a_poor_proposal_does_not_spoil_the_plan():
    class AllInOnePlace:
        def plan(self, situation):
            return np.zeros(len(situation.units), np.int64)

    situation = make_situation(make_area([0, 6, 12, 18]), [0, 0, 0], 1.0)
    points = DemandPoints(situation.area, situation.demand.usual_per_h)
    alone, advised = (
        usual_response(situation).seconds(np.bincount(planner.plan(situation), minlength=4))
        for planner in (FullPlanner([], points), FullPlanner([AllInOnePlace()], points))
    )
    assert advised <= alone < usual_response(situation).seconds(np.array([3, 0, 0, 0]))


def test_a_plan_that_still_fits_asks_for_no_proposals():
    class Costly:
        def plan(self, situation):
            raise AssertionError("asked")

    situation = make_situation(make_area([0, 10, 20]), [0, 2], {0: 0.3, 20: 0.3})
    planner = FullPlanner(
        [Costly()], DemandPoints(situation.area, situation.demand.usual_per_h * 99)
    )
    assert planner.plan(situation).tolist() == [0, 2]
    with pytest.raises(AssertionError, match="asked"):
        planner.plan(with_units(situation, planned=[1, 1]))


def test_a_short_budget_keeps_a_unit_near_and_an_empty_one_stops_it():
    situation = make_situation(make_area([0, 12]), [0, 0, 0], {0: 1.0, 12: 0.12})
    allocator = allocator_for(situation)

    def station(left_km, saved_share):
        return allocator.place(replace(situation, allowance=Allowance(left_km, saved_share)), 0)[1]

    assert [station(500, 1.0), station(20, 0.0), station(5, 1.0)] == [1, 0, 0]


def test_a_unit_coming_on_duty_begins_in_the_gap_whatever_the_budget(uncovered_town):
    starting = replace(uncovered_town, allowance=Allowance(0.0, 0.0), starting=0)
    assert allocator_for(starting).place(starting, 0).station == 1


def test_cover_is_judged_for_each_need():
    """The east has a basic unit, which leaves its priority 1 calls uncovered."""
    situation = make_situation(make_area([0, 12]), [0, 0, 0, 1], {0: 0.5, 12: 0.5}, mix=MIX)
    allocator = allocator_for(situation)
    (move,) = allocator.move_ups(with_units(situation, type=[BLS, ALS, ALS, BLS]))
    assert move.unit in (1, 2)
    assert move.station == 1
    assert allocator.move_ups(with_units(situation, type=[BLS, ALS, BLS, ALS]))[0].unit in (0, 2)


def test_a_unit_on_its_break_covers_less():
    situation = make_situation(make_area([0, 12]), [0, 0, 1], {0: 0.3, 12: 0.5})
    resting = with_units(situation, break_left_s=[0, 0, 1800.0], movable=[True, True, False])
    allocator = allocator_for(situation)
    on_duty_s, resting_s = (allocator.worth_s(each, np.array([2])) for each in (situation, resting))
    assert 0.3 * on_duty_s < resting_s < 0.9 * on_duty_s


def test_a_busy_unit_counts_where_it_will_clear():
    area = make_area([0, 12], hospitals_km=[0])
    situation = make_situation(area, [0, 0, 0, 1], {0: 0.5, 12: 0.5}, {3: 60})
    hospital, scene = (situation.units.place.copy() for _ in range(2))
    hospital[3] = area.hospital_places[0]

    def gain_s(chance):
        busy = with_units(
            situation, place=hospital, scene=scene, transport_chance=[1, 1, 1, chance]
        )
        return allocator_for(busy).move_ups(busy)[0].gain_s

    assert gain_s(0.0) < gain_s(0.5) < gain_s(1.0)


def test_a_standard_draws_a_unit_to_where_it_reaches_more_calls_in_time():
    """From the west the mean is less, but only the middle reaches both towns in six minutes."""
    situation = make_situation(make_area([0, 5]), [0], {0: 0.06, 10: 0.03})
    late = Objective(np.array([0.0, 330, 390]), np.array([[[0.1, 6.1, 0.1]]]))
    stations = [allocator_for(situation, each).place(situation, 0).station for each in (None, late)]
    assert stations == [0, 1]


def test_a_district_that_is_owed_cover_gets_it():
    situation = make_situation(make_area([0, 12]), [0], {0: 0.06, 12: 0.02})
    owed = replace(situation, allowance=Allowance(district_weight=np.array([1.0, 6.0])))
    assert [allocator_for(each).place(each, 0).station for each in (situation, owed)] == [0, 1]
