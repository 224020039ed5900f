"""The checks that the allocator and the planners of every policy pass, on awkward fleets too."""

from copy import deepcopy
from dataclasses import fields, replace
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np
import pytest

from sirenflow.app.scenario.assembly.fleet_mix import build_fleet_mix
from sirenflow.app.scenario.assembly.policies import POLICY_NAMES, build_policy
from sirenflow.app.scenario.loaded import LoadedScenario
from sirenflow.app.scenario.settings.scenario import Scenario
from sirenflow.connectors.model_files.score_network import write_score_model
from sirenflow.models.core.archive import CallArchive
from sirenflow.models.policy.limits import Allowance
from sirenflow.models.policy.situation import NO_STATION
from tests.models.allocation.networks import random_weights
from tests.models.situations import NOW, SPEED_KMH, make_area, make_situation, with_units

TOWN = [(0, 0), (4, 1), (8, 0), (1, 5), (5, 6), (9, 5), (14, 3)]
GRID = [(east, north) for east in range(20) for north in range(15)]


class Case(NamedTuple):
    stations_km: list
    units: int
    calls_per_h: float = 3.0
    capacity: int | None = None
    hospitals_km: tuple = ()
    mixed: bool = False


CASES = {
    "ordinary": Case(TOWN, 6, hospitals_km=((3, 3),)),
    "mixed": Case(TOWN, 10, capacity=2, hospitals_km=((3, 3),), mixed=True),
    "one unit": Case(TOWN, 1, 0.3),
    "one station": Case(TOWN[:1], 3),
    "stations at one spot": Case(TOWN[:1] * 3, 8),
    "more units than stations": Case(TOWN[:3], 11, capacity=5),
    "just enough room": Case(TOWN, 7, capacity=1),
    "too little room": Case(TOWN[:3], 5, capacity=1),
    "overload": Case(TOWN, 9, 40.0),
    "no demand": Case(TOWN, 8, 0.0),
    "hundreds of sites": Case(GRID, 10, capacity=1),
}
TYPES = {
    "als": {"units": 4},
    "bls": {"units": 3},
    "car": {"units": 2, "transports": False, "drive_factor": 0.8},
    "engine": {"units": 1, "transports": False, "tied_to_station": True},
}
PLANS = [
    {"priorities": [1], "send": [["als"], ["als", "bls"]], "first_responder": ["car", "engine"]},
    {"send": [["bls", "als"]]},
]


@pytest.fixture(scope="module", params=CASES)
def case(request, tmp_path_factory):
    """A scenario, and situations in it."""
    case = CASES[request.param]
    area = make_area(case.stations_km, case.capacity, case.hospitals_km)
    model = tmp_path_factory.mktemp("roles") / "network"
    write_score_model(model, area, random_weights())
    tables = {
        "area": {"timezone": "UTC", "stations": "unread.csv"},
        "fleet": {"units": case.units},
        "travel": {"speed_kmh": SPEED_KMH},
        "allocation": {"score_network": {"model": str(model)}},
    }
    if request.param not in ("ordinary", "no demand"):  # spares the time that choosing them takes
        tables["allocation"]["coverage"] = {"radius_s": 300}
        tables["allocation"]["ddsm"] = {"near_s": 300, "far_s": 600, "share": 0.5}
    if case.mixed:
        tables |= {"fleet": {"types": TYPES}, "dispatch": {"response_plans": PLANS}}
    scenario = msgspec.convert(tables, Scenario, dec_hook=lambda _, text: Path(text))
    loaded = LoadedScenario(
        scenario, area, NOW, NOW + 86_400, CallArchive.empty(), CallArchive.empty()
    )
    situations = [_situation(area, case, share) for share in (0.0, 0.4, 0.7, 1.0)]
    return loaded, [_mixed(each, loaded) if case.mixed else each for each in situations]


def _mixed(situation, loaded):
    """The second unit is the engine."""
    kind = np.array([0, 3, 1, 2, 0, 1, 0, 2, 1, 0])
    movable = situation.units.movable & (kind != 3)
    mixed = with_units(situation, type=kind, tied=kind == 3, movable=movable)
    return replace(mixed, mix=build_fleet_mix(loaded))


def _situation(area, case, busy_share):
    """The first unit is free. The last has just joined, if others are busy."""
    random, units = np.random.default_rng(int(busy_share * 10)), case.units
    slots = np.repeat(np.arange(len(area.stations)), np.minimum(area.capacity, units))
    stations = np.resize(random.permutation(slots), units)
    busy = {u: random.uniform(60, 3000) for u in range(1, units) if random.random() < busy_share}
    situation = make_situation(area, stations, case.calls_per_h, busy, moves_left=8.0)
    if not busy_share:
        return situation
    fleet = situation.units
    fleet.planned[:] = np.resize(random.permutation(slots), units)
    fleet.movable[:] &= random.random(units) < 0.7
    fleet.station[-1] = fleet.home[-1] = fleet.planned[-1] = NO_STATION
    allowance = Allowance(30 * busy_share, 1 - busy_share)
    return replace(situation, now=NOW + 4_000 * busy_share, allowance=allowance)


@pytest.fixture(scope="module", params=POLICY_NAMES)
def policy(request, case):
    return build_policy(request.param, case[0])


def planners(policy):
    return [policy.homes, *([policy.planner] if policy.planner else [])]


def answers(policy, situation):
    plans = [planner.plan(situation).tolist() for planner in planners(policy)]
    return plans, policy.allocator.place(situation, 0), policy.allocator.move_ups(situation)


def test_a_plan_gives_each_unit_a_station_within_capacity(policy, case):
    loaded, situations = case
    capacity = loaded.area.capacity
    for situation in situations:
        for planner in planners(policy):
            plan = planner.plan(situation)
            assert planner.method
            assert plan.shape == (len(situation.units),)
            count = np.bincount(plan, minlength=len(capacity))
            assert len(count) == len(capacity)
            assert (plan == situation.units.home)[situation.units.tied].all()
            if capacity.sum() >= len(plan):
                assert (count <= capacity).all()
            else:
                assert (count - capacity).max() == -((capacity.sum() - len(plan)) // len(capacity))


def test_a_freed_unit_gets_a_station_with_room_and_a_reason(policy, case):
    for situation in case[1]:
        for unit in np.flatnonzero(situation.units.free).tolist():
            placement, room = policy.allocator.place(situation, unit), situation.room(unit)
            assert placement.unit == unit
            assert 0 <= placement.station < len(room)
            assert room[placement.station] > 0 or room.max() <= 0
            assert placement.reason.endswith(".")
            assert placement.gain_s is None or np.isfinite(placement.gain_s)


def test_a_move_up_takes_a_rested_unit_elsewhere_and_says_what_it_gains(policy, case):
    for situation in case[1]:
        moves = policy.allocator.move_ups(situation)
        assert policy.moves_up or not moves
        assert len({move.unit for move in moves}) == len(moves)
        for move in moves:
            assert situation.units.movable[move.unit]
            assert 0 <= move.station < len(situation.area.stations)
            assert move.station != situation.units.station[move.unit]
            assert move.reason.endswith(".")
            assert np.isfinite(move.gain_s)


def test_answers_depend_on_the_situation_alone_and_leave_it_unchanged(policy, case):
    first, other = case[1][1], case[1][2]
    before = deepcopy((first.units, first.demand))
    expected = answers(policy, first)
    answers(policy, other)
    assert answers(policy, replace(first, units=before[0], demand=replace(before[1]))) == expected
    for was, now in zip(before, (first.units, first.demand), strict=True):
        for field in fields(was):
            assert np.array_equal(getattr(was, field.name), getattr(now, field.name))
