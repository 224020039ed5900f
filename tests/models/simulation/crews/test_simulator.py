"""The rules of the simulated crews, on a line where a kilometre takes a minute."""

from dataclasses import replace

import numpy as np
import pytest

from sirenflow.models.allocation.homes import ReturnHome
from sirenflow.models.allocation.settings import AllocationSettings
from sirenflow.models.core.events import CallStatus
from sirenflow.models.core.records.dispatch import Move, Reassignment, Response, UnitChange
from sirenflow.models.policy.protocols import Placement
from sirenflow.models.simulation.settings import ServiceSettings, StressSettings
from tests.models.dispatch.engines import STATIC, Trial, shift
from tests.models.situations import NOW, make_area


def times(trial):
    return {
        r.incident_id: [round(t - NOW) for t in (r.dispatched_at, r.arrived_at, r.cleared_at)]
        for r in trial.of(Response)
    }


def test_turnout_drive_and_service_add_up():
    trial = Trial([shift("A", "S0")], turnout_s=45)
    trial.call(100, "c", 3, service_s=600)
    trial.finish(200)
    assert times(trial) == {"c": [100, 325, 925]}


def test_a_unit_is_sent_from_where_it_is_on_its_way_back():
    trial = Trial([shift("A", "S0")])
    trial.call(0, "c", 8, service_s=20)
    trial.call(500 + 180, "d", 7, service_s=0)  # 3 km back from km 8
    trial.finish(700)
    assert times(trial)["d"] == [680, 800, 800]
    assert sum(change.driven_km for change in trial.of(UnitChange)) == pytest.approx(13, abs=0.01)


def test_a_waiting_call_is_served_from_the_last_scene():
    trial = Trial([shift("A", "S0")])
    trial.call(0, "c", 8, service_s=20)
    trial.call(1, "d", 9, service_s=0)
    trial.finish(2)
    assert times(trial)["d"] == [500, 560, 560]


def test_missing_and_endless_service_times_are_replaced():
    trial = Trial(
        [shift("A", "S0"), shift("B", "S0")], service=ServiceSettings(default_s=7, max_s=90)
    )
    trial.call(0, "missing", 0, service_s=np.nan)
    trial.call(0, "endless", 0, service_s=1e6)
    trial.finish(1)
    assert times(trial) == {"missing": [0, 0, 7], "endless": [0, 0, 90]}


def test_a_patient_goes_to_the_nearest_hospital_and_the_unit_clears_there():
    area = make_area([0], hospitals_km=[-4, 6])
    trial = Trial([shift("A", "S0")], area, service=ServiceSettings(handover_s=100))
    trial.call(0, "c", 4, service_s=60)
    trial.call(1, "d", 7, service_s=0)
    trial.finish(2)
    assert times(trial)["c"] == [0, 240, 240 + 60 + 120 + 100]
    assert times(trial)["d"][:2] == [520, 580]
    assert "transporting" in {change.state for change in trial.of(UnitChange)}


def test_shifts_begin_and_end_but_a_job_is_finished_first():
    trial = Trial([shift("day", "S0", end=100), shift("night", "S2", start=2000)])
    trial.call(50, "c", 1, service_s=500)
    trial.call(700, "d", 1, service_s=0)
    trial.finish(3000)
    assert trial.sent == [("c", "day"), ("d", "night")]
    assert times(trial) == {"c": [50, 110, 610], "d": [2000, 3140, 3140]}


def test_calls_left_when_the_roster_ends_are_served_on_overtime():
    trial = Trial([shift("A", "S0", end=100)])
    trial.call(200, "c", 1, service_s=0)
    trial.finish(300)
    assert times(trial) == {"c": [300, 360, 360]}


def test_a_failed_unit_is_not_sent_until_it_is_back():
    trial = Trial([shift("A", "S0"), shift("B", "S2")], outages=[shift("A", None, 100, 5000)])
    trial.call(200, "c", 1, service_s=0)
    trial.call(5001, "d", 1, service_s=0)
    assert trial.sent == [("c", "B"), ("d", "A")]


def test_a_mended_unit_drives_on_from_where_it_failed():
    trial = Trial([shift("A", "S0")], outages=[shift("A", None, 100, 5000)])
    trial.call(0, "c", 8, service_s=0)
    trial.call(5120, "d", 0, service_s=0)
    trial.finish(5121)
    assert times(trial)["d"][:2] == [5120, 5480]


@pytest.mark.parametrize("overlap_s", [0, 600])
def test_a_night_shift_with_no_stations_gets_the_homes_that_the_day_had(overlap_s):
    day = [shift(unit, end=9000) for unit in "AB"]
    night = [shift(unit, start=9000 - overlap_s) for unit in "CD"]
    trial = Trial(day + night, make_area([0, 4, 8, 12, 16, 20]))
    units = trial.context.state.fleet.units
    homes = sorted(units[unit].home_id for unit in "AB")
    trial.tick(9001)
    assert sorted(units[unit].home_id for unit in "CD") == homes


def test_random_failures_come_at_the_stated_rate():
    stress = StressSettings(failures_per_unit_day=2, failure_s=60)
    trial = Trial([shift(unit, "S0") for unit in "ABCD"], stress=stress)
    trial.tick(50 * 86_400)
    failures = [change for change in trial.of(UnitChange) if change.state == "out_of_service"]
    assert len(failures) == pytest.approx(400, rel=0.15)


def test_travel_error_spreads_drives_without_changing_their_mean():
    trial = Trial([shift("A", "S0")], stress=StressSettings(travel_error=0.3))
    for number in range(400):
        trial.call(number * 5000, f"c{number}", 5, service_s=0)
    seconds = [response.response_s for response in trial.of(Response)]
    assert (np.mean(seconds), np.std(np.log(seconds))) == pytest.approx((300, 0.3), rel=0.08)


def test_a_cancelled_call_turns_its_simulated_crew_back():
    trial = Trial([shift("A", "S0")], live=True)
    trial.call(0, "c", 9)
    trial.call(120, "c", 9, status=CallStatus.CANCELLED)
    trial.call(120, "d", 3, service_s=0)
    trial.finish(121)
    assert times(trial) == {"d": [120, 180, 180]}


class Restless(ReturnHome):
    """Wants every unit at another station, all the time."""

    def move_ups(self, situation):
        units = situation.units
        return [Placement(u, int(units.station[u] == 0), "why not") for u in range(len(units))]


RESTLESS = replace(STATIC, allocator=Restless(), moves_up=True)


def move_ups(days=10, **allocation):
    trial = Trial(
        [shift(u, "S0") for u in "ABC"],
        policy=RESTLESS,
        allocation=AllocationSettings(**allocation),
    )
    for time in range(0, days * 86_400, 900):
        trial.tick(time)
    return [move for move in trial.of(Move) if move.kind == "move_up"]


def test_no_policy_exceeds_the_move_budget_at_any_time():
    moves = move_ups(move_ups_per_shift=0.5)
    assert len(moves) == 29
    assert all(n <= 0.5 * 3 * (move.time - NOW) / 43_200 + 1e-9 for n, move in enumerate(moves, 1))
    assert move_ups(move_ups_per_shift=0) == []


def test_moves_keep_to_the_rest_and_the_longest_drive():
    moves = move_ups(days=2, move_ups_per_shift=100, rest_s=7200)
    assert np.diff([move.time for move in moves if move.unit_id == "A"]).min() == 7200
    assert move_ups(days=2, longest_move_s=599) == []


@pytest.mark.parametrize(
    ("stress", "drive_s"),
    [({}, 300), ({"ignored_moves": 1}, 600), ({"move_delay_s": 120}, 420)],
)
def test_crews_may_ignore_or_delay_a_move(stress, drive_s):
    trial = Trial([shift("A", "S0")], policy=RESTLESS, stress=StressSettings(**stress))
    trial.tick(43_200)
    trial.call(43_500, "c", 10, service_s=0)
    trial.finish(43_501)
    assert trial.of(Response)[0].response_s == pytest.approx(drive_s, abs=1)


@pytest.mark.parametrize("diversion", [False, True])
def test_diversion_turns_a_unit_toward_an_urgent_call(diversion):
    trial = Trial([shift("A", "S0"), shift("B", "S1")], diversion=diversion)
    trial.call(0, "minor", 4.9, priority=3, service_s=0)
    trial.call(60, "urgent", 1, priority=1, service_s=0)
    trial.finish(61)
    assert times(trial)["urgent"][1] == (60 if diversion else 600)
    assert times(trial)["minor"][1] == (366 if diversion else 294)
    assert [id for id, _ in trial.sent] == ["minor", "urgent"]
    assert [change.cause for change in trial.of(Reassignment)] == ["diversion"] * diversion
