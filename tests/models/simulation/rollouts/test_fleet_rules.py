"""Holds the compiled fleet rules to the dispatch engine and the crews' simulator."""

from pathlib import Path

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit

from sirenflow.app.scenario.assembly.machines import build_simulated_dispatch
from sirenflow.app.scenario.assembly.policies import build_policy
from sirenflow.app.scenario.assembly.travel import build_travel
from sirenflow.app.scenario.loaded import LoadedScenario
from sirenflow.app.scenario.settings.scenario import Scenario
from sirenflow.models.core.archive import CallArchive, Shift
from sirenflow.models.core.events import Incident
from sirenflow.models.core.records.dispatch import Response
from sirenflow.models.replay.simulated_dispatch import EndOfCalls
from sirenflow.models.simulation.crews.simulator import ServiceTime
from sirenflow.models.simulation.rollouts.fleet_rules import serve
from sirenflow.models.simulation.rollouts.sample_paths import SamplePaths
from sirenflow.models.simulation.rollouts.state import fleet_of, rollout_tables
from tests.models.situations import NOW, make_area, make_forecast

CALLS = 25
CURVE = {"speed_kmh": 70, "ordinary_speed_kmh": 50, "acceleration_kmh_per_min": 25}


@njit
def compiled_serve(tables, fleet, futures, k):
    return serve(tables, fleet, futures, 0, k)


def simulated(area, roster=(), **tables):
    """A replay's machine under `static`, with its fleet on duty."""
    tables["area"] = {"timezone": "UTC", "stations": "unread.csv"}
    scenario = msgspec.convert(tables, Scenario, dec_hook=lambda _, text: Path(text))
    empty = CallArchive.empty()
    loaded = LoadedScenario(scenario, area, NOW, NOW + 86_400, empty, empty, roster)
    policy, travel = build_policy("static", loaded), build_travel(loaded)
    machine = build_simulated_dispatch(loaded, policy, travel, live=False)
    machine.handle(make_forecast(area, 3.0), NOW)
    return machine


def both_ways(area, machine, time_s, cell, priority, service_s):
    """The unit and the response for each call: from the crews' simulator, and compiled."""
    situation = machine.engine.context.situation()[0]
    tables, fleet, mix, out = rollout_tables(situation), fleet_of(situation), situation.mix, []
    for k in range(len(time_s)):
        now, point = NOW + time_s[k], (area.place_lat[cell[k]], area.place_lon[cell[k]])
        out += machine.handle(ServiceTime(str(k), float(service_s[k])), now)
        out += machine.handle(Incident(str(k), now, *map(float, point), int(priority[k])), now)
    out += machine.handle(EndOfCalls(), NOW + time_s[-1])
    rows = sorted((r for r in out if type(r) is Response), key=lambda r: int(r.incident_id))

    need = mix.sent_per_call[np.minimum(priority, len(mix.per_call)) - 1].argmax(1)
    if area.hospitals:
        service_s = service_s + tables.from_origin_s[tables.hospital_of[cell], cell]
    columns = (column[None] for column in (time_s, cell, priority, need, service_s))
    futures = SamplePaths(np.array([len(time_s)]), *columns)
    served = [compiled_serve(tables, fleet, futures, k) for k in range(len(time_s))]
    compiled = [(situation.units.ids[unit], seconds) for unit, seconds in served]
    return [(row.unit_id, row.response_s) for row in rows], compiled


def assert_same(crews, compiled):
    assert [unit for unit, _ in compiled] == [unit for unit, _ in crews]
    assert [s for _, s in compiled] == pytest.approx([s for _, s in crews], abs=1.5)


@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    units=st.integers(1, 5),
    travel=st.sampled_from([{"speed_kmh": 60}, CURVE, CURVE | {"overhead_s": 40, "turnout_s": 50}]),
    hospitals=st.integers(0, 2),
    gap_s=st.sampled_from([400, 1500]),
)
def test_alike_units_serve_calls_as_the_simulated_crews_do(seed, units, travel, hospitals, gap_s):
    """Busy or quiet, so that calls queue and units are sent while they drive."""
    random = np.random.default_rng(seed)
    area = make_area(random.uniform(0, 9, (6, 2)), 1, random.uniform(0, 9, (hospitals, 2)))
    machine = simulated(area, fleet={"units": units}, travel=travel)
    time_s, cell = (
        random.exponential(gap_s, CALLS).cumsum(),
        random.integers(area.cells, size=CALLS),
    )
    calls = time_s, cell, np.ones(CALLS, np.int64), random.uniform(100, 1500, CALLS)
    assert_same(*both_ways(area, machine, *calls))


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6), plain_calls=st.sampled_from([["bls", "als"], ["bls"]]))
def test_a_mixed_fleet_serves_calls_as_the_simulated_crews_do(seed, plain_calls):
    """Types, their order, speeds by type and priority, and two units near the end of a shift.

    The rollouts leave out the keeping of a district's last advanced unit, and `serve` has no
    queue by priority. So the first is off, and enough units are on duty that no call waits.
    """
    random = np.random.default_rng(seed)
    area = make_area(random.uniform(0, 9, (6, 2)))
    ends = [NOW + 40_000] * 2 + [NOW + 80_000] * 10
    roster = tuple(
        Shift(f"U{i:02}", NOW - 60, end, f"S{i // 2}", ("als", "bls")[i % 2])
        for i, end in enumerate(ends)
    )
    types = {"als": {}, "bls": {"drive_factor": 1.2, "turnout_s": 90}}
    plans = [{"priorities": [1], "send": [["als"]]}, {"send": [plain_calls]}]
    machine = simulated(
        area,
        roster,
        fleet={"roster": "unread.csv", "types": types, "end_of_shift_s": 32_000},
        travel=CURVE | {"turnout_s": 50, "priority_factors": [1, 1.4], "overhead_s": [20, 60]},
        dispatch={"response_plans": plans, "reserve_delay_s": 0},
    )
    time_s, cell = 700.0 * np.arange(1, CALLS + 1), random.integers(area.cells, size=CALLS)
    calls = time_s, cell, random.integers(1, 4, CALLS), random.uniform(100, 600, CALLS)
    assert_same(*both_ways(area, machine, *calls))
