"""Simulated crews work each stage of a call as its own record has it."""

from collections import Counter

import numpy as np
import pytest
from msgspec.structs import replace

from sirenflow.models.core.area import Area
from sirenflow.models.core.records.dispatch import Response, UnitResponse
from sirenflow.models.simulation.crews.stages import CallStages, Job
from sirenflow.models.simulation.settings import ServiceSettings
from tests.models.dispatch.engines import Trial, shift
from tests.models.situations import NOW, make_area

STAGES = "dispatched_at en_route_at arrived_at left_scene_at at_hospital_at cleared_at".split()  # noqa: SIM905
TRANSPORT = Job(turnout_s=30, scene_s=900, transported=True, transport_s=700, hospital_s=2000)


def stages(trial):
    rows = trial.of(UnitResponse)
    times = {row.unit_id: [getattr(row, name) for name in STAGES] for row in rows}
    return {unit: [t and round(t - NOW) for t in row] for unit, row in times.items()}


def worked(*jobs, area=None):
    trial = Trial([shift("A", "S0"), shift("B", "S1")], area or make_area([0, 10]), turnout_s=99)
    trial.send(120, CallStages("c", jobs))
    trial.call(120, "c", 2, dated=0)
    trial.finish(121)
    return trial


@pytest.mark.parametrize("hospitals_km", [[], [5]])
def test_every_stage_but_the_drive_to_the_scene_is_the_calls_own(hospitals_km):
    trial = worked(TRANSPORT, area=make_area([0, 10], hospitals_km=hospitals_km))
    assert stages(trial) == {"A": [120, 150, 270, 1170, 1870, 3870]}
    assert trial.of(Response)[0].response_s == pytest.approx(270, abs=0.5)  # with its handling


def test_a_unit_that_is_stood_down_works_until_then_and_the_call_has_no_response():
    trial = worked(Job(turnout_s=30, stood_down_after_s=400))
    assert stages(trial) == {"A": [120, 150, None, None, None, 520]}
    assert (trial.sent, trial.of(Response), trial.context.state.calls.open) == (
        [("c", "A")],
        [],
        {},
    )


def test_a_second_ambulance_is_work_even_after_the_first_has_cleared():
    trial = worked(Job(turnout_s=0, scene_s=60), Job(turnout_s=0, scene_s=500, extra_after_s=1000))
    first, second = trial.of(UnitResponse)
    assert (second.role, second.dispatched_at - NOW) == ("extra", 1120)
    assert second.cleared_at - second.arrived_at == pytest.approx(500)
    assert [r.arrived_at for r in trial.of(Response)] == [first.arrived_at]
    assert (len(trial.sent), trial.notices) == (1, [])


def test_drives_spread_about_what_dispatch_expects():
    trial = Trial([shift("A", "S0")], spread=0.4)
    for number in range(400):
        trial.call(number * 5000, f"c{number}", 5, service_s=0)
    rows = trial.of(UnitResponse)
    seconds = [row.arrived_at - row.dispatched_at for row in rows]
    assert (np.mean(seconds), np.std(np.log(seconds))) == pytest.approx((300, 0.4), rel=0.08)
    assert [row.eta_s for row in rows] == pytest.approx([300] * len(rows), abs=1)


def test_hospitals_are_chosen_by_distance_and_weight_and_each_has_its_handover():
    plain = make_area([0], hospitals_km=[2, 4, 1])
    near, far, closed = plain.hospitals
    sites = replace(near, handover_s=100), replace(far, weight=2), replace(closed, weight=0)
    service = ServiceSettings(handover_s=700, hospital_spread_s=120)
    trial = Trial([shift("A", "S0")], Area("a", "UTC", plain.stations, sites), service=service)
    for number in range(600):
        trial.call(number * 5000, f"c{number}", 0, service_s=0)
    seen = Counter(
        (row.hospital_id, round(row.cleared_at - row.at_hospital_at))
        for row in trial.of(UnitResponse)
    )
    assert set(seen) == {(near.id, 100), (far.id, 700)}
    assert seen[far.id, 700] / seen[near.id, 100] == pytest.approx(2 / np.e, rel=0.2)


def test_planners_see_where_and_when_a_transporting_unit_will_clear():
    plain = make_area([0], hospitals_km=[1, 6])
    sites = plain.hospitals[0], replace(plain.hospitals[1], handover_s=1000)
    area = Area("a", "UTC", plain.stations, sites)
    trial = Trial([shift("A", "S0")], area)
    trial.send(0, CallStages("c", (Job(scene_s=100, transported=True, hospital_id=sites[1].id),)))
    trial.call(0, "c", 0)
    trial.tick(160)
    units = trial.context.situation()[0].units
    assert units.place[0] == area.hospital_places[1]
    assert units.free_in_s[0] == pytest.approx(300 + 1000, abs=1)
