"""What must hold for any calls, any roster and any messages."""

from collections import Counter
from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from sirenflow.models.allocation.full import DemandPoints, FullAllocator
from sirenflow.models.allocation.homes import BestHomes
from sirenflow.models.allocation.settings import AllocationSettings
from sirenflow.models.core.events import CallStatus, Status
from sirenflow.models.core.geo import distance_m
from sirenflow.models.core.records.dispatch import Decision, IncidentRow, Response, UnitChange
from sirenflow.models.dispatch.search import SearchedDispatch
from sirenflow.models.dispatch.settings import DispatchSettings
from sirenflow.models.policy.protocols import Policy
from sirenflow.models.simulation.settings import StressSettings
from tests.models.dispatch.engines import STATIC, Trial, shift
from tests.models.situations import make_area

AREA = make_area([(0, 0), (8, 1), (3, 7)], capacity=2, hospitals_km=[(4, 4)])
MOVES = AllocationSettings(move_ups_per_shift=50, rest_s=0)
FULL = Policy(
    "full",
    BestHomes(),
    FullAllocator(MOVES, DemandPoints(AREA, np.ones(AREA.cells))),
    SearchedDispatch(DispatchSettings(futures=8)),
)
km = st.integers(0, 9)
gaps_s = st.sampled_from([0, 0, 1, 60, 400, 3000])
calls = st.lists(
    st.tuples(gaps_s, st.tuples(km, km), st.integers(1, 3), st.sampled_from([0, 300, 4000])),
    min_size=1,
    max_size=25,
)
rosters = st.lists(
    st.tuples(st.sampled_from([-1, -1, 500, 9000]), st.sampled_from([1000, 6000, 1e9])),
    min_size=1,
    max_size=6,
).map(lambda spells: [shift(f"U{i}", None, a, a + b) for i, (a, b) in enumerate(spells)])
policies = st.sampled_from([STATIC, FULL])


def started(roster, policy, **more):
    return Trial(roster, AREA, policy, turnout_s=20, allocation=MOVES, **more)


def play(trial, calls, time=0, first=0, after_each=lambda: None):
    for number, (gap_s, place, priority, service_s) in enumerate(calls, first):
        time += gap_s
        trial.call(time, f"c{number}", place, priority, service_s)
        after_each()
    return time


@given(calls, rosters, policies, st.booleans(), st.booleans())
def test_every_call_gets_exactly_one_unit(calls, roster, policy, diversion, stressed):
    stress = StressSettings(
        failures_per_unit_day=12, travel_error=0.3, ignored_moves=0.5, move_delay_s=90
    )
    trial = started(roster, policy, diversion=diversion, stress=stress if stressed else None)

    def no_call_waits_beside_a_free_unit():
        state = trial.context.state
        assert not (state.fleet.any_free() and any(c.queued for c in state.calls.open.values()))

    trial.finish(play(trial, calls, after_each=no_call_waits_beside_a_free_unit))
    once = Counter(f"c{number}" for number in range(len(calls)))
    for kind in (IncidentRow, Decision, Response):
        assert Counter(record.incident_id for record in trial.of(kind)) == once


@given(calls, st.integers(1, 6), policies)
def test_no_unit_is_in_two_places_and_no_station_overflows(calls, units, policy):
    trial = started([shift(f"U{i}") for i in range(units)], policy)
    trial.finish(play(trial, calls))
    changes, responses = trial.of(UnitChange), trial.of(Response)
    for unit in {change.unit_id for change in changes}:
        jobs = [r for r in responses if r.unit_id == unit]
        assert all(a.cleared_at <= b.dispatched_at for a, b in pairwise(jobs))
        for a, b in pairwise(change for change in changes if change.unit_id == unit):
            assert distance_m(a.lat, a.lon, b.lat, b.lon) <= (b.time - a.time) / 0.06 + 5
    for r in responses:
        if r.dispatched_at > r.called_at:
            busy = {o.unit_id for o in responses if o.dispatched_at <= r.called_at < o.cleared_at}
            assert len(busy) == units
    based = {}
    for change in changes:
        based[change.unit_id] = change.station_id if change.state in ("waiting", "moving") else None
        assert max(Counter(filter(None, based.values())).values(), default=0) <= 2


def timeless(records):
    return [replace(r, compute_ms=0.0) if type(r) is Decision else r for r in records]


@settings(max_examples=20)
@given(calls, calls, rosters, policies)
def test_a_restored_engine_carries_on_as_if_never_stopped(before, after, roster, policy):
    original, restored = started(roster, policy), started(roster, policy)
    time = play(original, before)
    restored.machine.restore(original.machine.snapshot())
    for trial in (original, restored):
        trial.out.clear()
        trial.finish(play(trial, after, time, len(before)))
    assert timeless(restored.out) == timeless(original.out)


ids, lags_s = st.sampled_from("abcde"), st.sampled_from([0, 0, 0, 30, 5000, -1e9])
maybe_km = st.sampled_from([None, 1, 6, 900])
messages = st.lists(
    st.tuples(
        gaps_s,
        lags_s,
        st.tuples(ids, maybe_km, st.integers(1, 3), st.sampled_from([*CallStatus, *["open"] * 5]))
        | st.tuples(st.sampled_from("XYZ"), st.sampled_from(Status), maybe_km, st.none() | ids),
    ),
    max_size=50,
)


@settings(max_examples=300)
@given(messages, st.booleans(), st.booleans())
def test_no_stream_of_messages_loses_a_call_or_decides_one_twice(messages, simulated, diversion):
    roster = [shift("X"), shift("Y")] if simulated else None
    trial, time, seen = started(roster, STATIC, live=True, diversion=diversion), 0, set()
    for unit in "XY":
        trial.status(0, unit, "available", 2)
    for gap_s, lag_s, (id, *fields) in messages:
        time += gap_s
        if id.isupper():
            trial.status(time, id, *fields, dated=time - lag_s)
        else:
            trial.call(time, id, *fields[:2], dated=time - lag_s, status=CallStatus(fields[2]))
            seen.add(id)
        state = trial.context.state
        assert not (state.fleet.any_free() and any(c.queued for c in state.calls.open.values()))
        for call in state.calls.open.values():
            assert not call.unit_id or state.fleet.units[call.unit_id].incident_id == call.id
    decided = [id for id, _ in trial.sent]
    recorded = [row.incident_id for row in trial.of(IncidentRow)]
    assert len(set(decided)) == len(decided)
    assert len(set(recorded)) == len(recorded)
    assert seen == {*recorded, *trial.context.state.calls.open}
    assert seen <= {*decided, *recorded, *(id for _, id in trial.notices)}
    assert "fallback" not in {kind for kind, _ in trial.notices}
