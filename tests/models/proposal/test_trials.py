"""The search's simulator, against queueing theory and against the rules of a fleet."""

import numpy as np
import pytest

from sirenflow.models.allocation.hierarchical.sharing import erlang_c
from sirenflow.models.core.area import Area, Site
from sirenflow.models.fleet.settings import BreakRules, FleetRules, UnitType
from sirenflow.models.policy.objective import Objective
from sirenflow.models.proposal.demand import DrawnJobs, SampledWeeks
from sirenflow.models.proposal.simulator import GIVEN_UP_S
from sirenflow.models.proposal.trials import Trials
from sirenflow.models.proposal.week import WEEK_MIN, WEEK_S, WeeklyShift
from sirenflow.models.simulation.rollouts.state import RolloutTables

AREA = Area("a", "UTC", [Site("S", 50.0, 8.0), Site("P", 50.01, 8.0, post=True)])
H = 3_600.0


def play(shifts, at, drive_s=(0, 0), ranking=(0,), **rest):
    return trials_of(at, drive_s, **rest).play(shifts, ranking)


def trials_of(at, drive_s, fleet=None, **columns):
    """Every call is in one cell, `drive_s` from the station and the post."""
    count, places = len(at), len(AREA.place_lat)
    respond_s = np.zeros((places, places), np.float32)
    respond_s[0, AREA.station_places] = respond_s[AREA.station_places, 0] = drive_s
    respond_s[-1, -2] = respond_s[-2, -1] = abs(drive_s[0] - drive_s[1])
    tables = RolloutTables(
        respond_s, AREA.origin_of, respond_s[AREA.station_places], AREA.cells, 0.0, 0.0,
        np.arange(AREA.cells),
        np.inf, 0.0, np.array([[0, -1], [-1, 0]]), np.array([True, False]), np.zeros((1, 2)),
        np.array([[1.0, 0.5]]), np.zeros(1), 60.0, False,
    )  # fmt: skip
    usual = {
        "call": np.arange(count), "ready_at": np.array(at, float), "cell": 0, "priority": 2,
        "need": 0, "leads": True, "if_first": False, "counts": True, "turnout_s": np.nan,
        "fixed_s": 0.0, "factor": 1.0, "busy_s": 600.0, "end": 0, "stood_down_s": np.nan,
    }  # fmt: skip
    jobs = DrawnJobs(**{k: np.full(count, v) for k, v in (usual | columns).items()})
    sample = SampledWeeks(int(at[-1] // WEEK_S) + 1, jobs.ready_at, jobs.call, jobs)
    fleet = fleet or FleetRules(types={"car": UnitType(transports=False)})
    return Trials(AREA, tables, sample, Objective.mean(), fleet, (None, "car"))


def test_with_no_driving_the_wait_is_erlangs():
    random = np.random.default_rng(0)
    at, busy_s = random.exponential(300, 300_000).cumsum(), random.exponential(600, 300_000)
    played = play([WeeklyShift("", 0, WEEK_MIN)] * 3, at, busy_s=busy_s)
    assert played.response_s.mean() == pytest.approx(erlang_c(3, 2.0) * 600, rel=0.05)


def test_a_call_waits_for_a_shift_and_a_crew_finishes_its_job():
    played = play([WeeklyShift("A", 60, 60)], [0.5 * H, 2 * H - 100, 3 * H])
    assert played.response_s.tolist() == [0.5 * H, 0, GIVEN_UP_S]
    assert played.overtime_h == pytest.approx(500 / H)


def test_the_queue_is_by_priority_and_then_age():
    played = play([WeeklyShift("A", 0, 600)], [0, 1, 2, 3], priority=[2, 2, 2, 1])
    assert played.response_s.tolist() == [0, 1_199, 1_798, 597]


@pytest.mark.parametrize(("priority", "wait_s"), [(1, 0), (2, 1_700)])
def test_only_priority_1_breaks_a_break(priority, wait_s):
    fleet = FleetRules(breaks=BreakRules(window_s=(4 * H, 4 * H)))
    played = play([WeeklyShift("A", 0, 600)], [4 * H + 100], fleet=fleet, priority=priority)
    assert played.response_s[0] == wait_s


@pytest.mark.parametrize(("priority", "wait_s"), [(1, 0), (2, 900)])
def test_a_shifts_last_stretch_is_for_priority_1(priority, wait_s):
    shifts, fleet = (
        [WeeklyShift("A", 0, 60), WeeklyShift("B", 60, 60)],
        FleetRules(end_of_shift_s=1_800),
    )
    assert play(shifts, [H - 900], fleet=fleet, priority=priority).response_s[0] == wait_s


def test_a_shift_for_a_post_begins_at_a_station():
    played = play([WeeklyShift("A", 60, 600)], [H, 5 * H], (400, 100), ranking=(1,))
    assert played.response_s.tolist() == [400, 100]


@pytest.mark.parametrize(("car_at", "first_s", "sent"), [("S", 200, 1), ("P", 400, -1)])
def test_a_first_responder_goes_only_if_it_would_be_first(car_at, first_s, sent):
    shifts = [WeeklyShift("A", 0, 600, None, "S"), WeeklyShift("C", 0, 600, "car", car_at)]
    played = play(shifts, [H, H], (400, 1_000), need=[0, 1], if_first=[False, True])
    assert (played.response_s.tolist(), played.served.type.tolist()) == ([400, first_s], [0, sent])


def test_freed_units_go_where_they_are_needed_and_offers_say_who_stood_where():
    shifts = [WeeklyShift("A", 0, 600), WeeklyShift("B", 0, 600, None, "S")]
    offers = trials_of([1, H], (400, 100), busy_s=0.0).offers(shifts, (0, 1))
    assert offers.site[:, :3].tolist() == [[-1, 0, -1], [1, 0, -1]]  # at first A is on its way
    assert offers.bid_s[1, :3].tolist() == [100, 400, np.inf]
