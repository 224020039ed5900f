"""What must hold for any mixed fleet, any response plans and any calls."""

from collections import Counter, defaultdict
from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from sirenflow.models.core.events import CallStatus, Status
from sirenflow.models.core.records.dispatch import (
    Break,
    Decision,
    IncidentRow,
    Move,
    NeedRow,
    Response,
    UnitResponse,
)
from sirenflow.models.core.records.inputs import Reject
from sirenflow.models.dispatch.events import CatchingUp, CaughtUp
from sirenflow.models.dispatch.response_plans import ResponsePlan, plan_for
from sirenflow.models.fleet.settings import BreakRules, FleetRules, UnitType
from sirenflow.models.simulation.crews.stages import CallStages, Job
from sirenflow.models.simulation.settings import StressSettings
from tests.models.dispatch.engines import STATIC, Trial, shift
from tests.models.replay.test_properties import MOVES, timeless
from tests.models.simulation.crews.test_simulator import RESTLESS
from tests.models.situations import NOW, make_area

AREA = make_area([(0, 0), (8, 1), (3, 7)], hospitals_km=[(4, 4)])
RULES = FleetRules(
    types={
        "als": UnitType(),
        "bls": UnitType(),
        "car": UnitType(transports=False, on_scene_s=400),
        "engine": UnitType(transports=False, tied_to_station=True),
    },
    breaks=BreakRules(length_s=600, window_s=(1500, 4500)),
    end_of_shift_s=900,
)
SHIFT_S, EPSILON_S = 8_000, 1e-4
entries = st.sampled_from([("als",), ("bls", "als"), ("als", "bls"), ("bls",), ("car",)])
plans = st.tuples(
    *(
        st.builds(
            ResponsePlan,
            priorities=st.just(priorities),
            send=st.lists(entries, min_size=1, max_size=3).map(tuple),
            first_responder=st.sampled_from([(), ("car", "engine")]),
            stand_in=st.sampled_from([None, ()]),
        )
        for priorities in [(1,), (2,)]
    )
)
km = st.integers(0, 9)
gaps_s = st.sampled_from([0, 1, 60, 400, 1500])
extras = st.sampled_from(
    [(), (), (Job(scene_s=300, extra_after_s=200),), (Job(stood_down_after_s=90, extra_after_s=0),)]
)
calls = st.lists(
    st.tuples(
        gaps_s, st.tuples(km, km), st.integers(1, 3), st.sampled_from([0, 300, 2500]), extras
    ),
    min_size=1,
    max_size=20,
)
units = st.lists(
    st.tuples(st.sampled_from(list(RULES.types)), st.sampled_from([0, 3000])), max_size=4
)


def roster(more):
    """Each vehicle works shift after shift, and there is one of each type that a plan may need."""
    every = [("als", 0), ("bls", 1000), ("car", 2000), *more]
    return [
        shift(f"{kind}{i}", f"S{i % 3}", start - offset_s, start - offset_s + SHIFT_S, kind)
        for i, (kind, offset_s) in enumerate(every)
        for start in range(0, 400_000, SHIFT_S)
    ]


def play(trial, calls, time=0, first=0):
    for number, (gap_s, place, priority, scene_s, more) in enumerate(calls, first):
        time += gap_s
        trial.send(time, CallStages(f"c{number}", (Job(scene_s=scene_s), *more)))
        trial.call(time, f"c{number}", place, priority)
    return time


def started(shifts, plans, policy=STATIC, **more):
    return Trial(
        shifts, AREA, policy, 20, allocation=MOVES, rules=RULES, response_plans=plans, **more
    )


@settings(max_examples=80)
@given(calls, units, plans, st.sampled_from([STATIC, RESTLESS]), st.booleans(), st.booleans())
def test_needs_are_met_and_no_rule_is_broken(calls, more, plans, policy, diversion, stressed):
    shifts = roster(more)
    stress = StressSettings(
        failures_per_unit_day=3, failure_s=900, travel_error=0.3, ignored_moves=0.5
    )
    trial = started(shifts, plans, policy, diversion=diversion, stress=stress if stressed else None)
    end = play(trial, calls)
    while trial.context.state.calls.open and end < 390_000:
        trial.tick(end := end + 3000)
    trial.finish(end)
    priority = {f"c{number}": call[2] for number, call in enumerate(calls)}
    for kind in (IncidentRow, Decision, Response):  # so no call is starved
        assert Counter(record.incident_id for record in trial.of(kind)) == Counter(priority.keys())

    jobs, breaks = trial.of(UnitResponse), trial.of(Break)
    arrived = {(job.incident_id, job.unit_id): job for job in jobs if job.arrived_at}
    needs = defaultdict(list)
    for need in trial.of(NeedRow):
        needs[need.incident_id].append(need)
        assert not need.met or arrived[need.incident_id, need.unit_id].unit_type in need.unit_types
    for call, own in priority.items():
        sent = [types for types in plan_for(plans, own, None).send if types]
        assert [need.unit_types for need in needs[call]] == sent
        assert not sent or needs[call][0].met
        met_by = Counter(need.unit_id for need in needs[call] if need.met)
        assert met_by <= Counter(j.unit_id for j in jobs if j.incident_id == call and j.arrived_at)

    spells = defaultdict(list)
    for job in jobs:
        spells[job.unit_id].append((job.dispatched_at, job.cleared_at))
    for each in breaks:
        spells[each.unit_id].append((each.started_at, each.ended_at))
    for own in spells.values():
        assert all(a[1] <= b[0] + EPSILON_S for a, b in pairwise(sorted(own)))

    def shift_of(unit_id, time):
        return next(s for s in shifts if s.unit_id == unit_id and s.start <= time < s.end)

    whole = Counter()
    for each in breaks:
        own = shift_of(each.unit_id, each.started_at)
        assert 1500 <= each.started_at - own.start <= 4500
        whole[own] += not each.interrupted
        if not each.interrupted:
            assert abs(each.ended_at - each.started_at - 600) < EPSILON_S
        elif not stressed and each.ended_at < NOW + end:
            broken_for = [
                j for j in jobs if (j.unit_id, j.dispatched_at) == (each.unit_id, each.ended_at)
            ]
            assert priority[broken_for[0].incident_id] == 1
    assert max(whole.values(), default=0) <= 1
    for job in jobs:
        left_s = shift_of(job.unit_id, job.dispatched_at).end - job.dispatched_at
        assert priority[job.incident_id] == 1 or left_s > 900
    for move in trial.of(Move):
        own = shift_of(move.unit_id, move.time)
        assert move.kind != "move_up" or own.end - move.time > 900
        assert own.unit_type != "engine" or move.station_id == own.station_id


@settings(max_examples=15)
@given(calls, calls, units, plans)
def test_a_restored_mixed_fleet_carries_on_as_if_never_stopped(before, after, more, plans):
    original, restored = (started(roster(more), plans) for _ in range(2))
    time = play(original, before)
    restored.machine.restore(original.machine.snapshot())
    for trial in (original, restored):
        trial.out.clear()
        trial.finish(play(trial, after, time, len(before)))
    assert timeless(restored.out) == timeless(original.out)


ids, maybe_km = st.sampled_from("abc"), st.sampled_from([None, 1, 6])
statuses = st.sampled_from([*Status, None, "available", "dispatched", "on_scene"])
messages = st.lists(
    st.tuples(
        st.sampled_from([0, 1, 5, 91, 2000]),
        st.sampled_from([0, 0, 0, 30]),
        st.tuples(ids, maybe_km, st.integers(1, 3), st.sampled_from([*CallStatus, *["open"] * 6]))
        | st.tuples(
            st.sampled_from(["als", "bls", "car", "Als"]), statuses, maybe_km, st.none() | ids
        )
        | st.sampled_from([(CatchingUp(),), (CaughtUp(),), (CaughtUp(),)]),
    ),
    min_size=10,
    max_size=60,
)


@settings(max_examples=400)
@given(messages, plans, st.booleans(), st.sampled_from([False, False, True]))
def test_no_stream_of_reports_breaks_dispatch_or_doubles_a_row(messages, plans, diversion, shadow):
    trial, time, seen = started(None, plans, diversion=diversion, shadow=shadow), 0, set()
    state = trial.context.state
    for unit in ("als", "bls", "car", "Als"):
        trial.status(0, unit, "available", 2, type=unit)
    for gap_s, lag_s, (id, *fields) in messages:
        time += gap_s
        if not fields:
            trial.send(time, id)
        elif len(id) > 1:
            trial.status(time, id, *fields, dated=time - lag_s)
        else:
            trial.call(time, id, *fields[:2], dated=time - lag_s, status=CallStatus(fields[2]))
            seen.add(id)
        for call in state.calls.open.values():
            assert sorted(call.unit_ids) == sorted(u.id for u in state.fleet.working_on(call.id))
            filled = [need.unit_id for need in call.needs if need.unit_id and not need.met]
            assert set(filled) <= set(call.unit_ids) and len(set(filled)) == len(filled)
        for unit in state.fleet.units.values():
            assert not (unit.held_until and unit.incident_id not in state.calls.open)
            assert not (unit.free and (unit.says_busy or unit.incident_id))
    for kind in (Decision, IncidentRow, Response):
        assert max(Counter(row.incident_id for row in trial.of(kind)).values(), default=0) <= 1
    assert seen == {*(row.incident_id for row in trial.of(IncidentRow)), *state.calls.open}
    assert trial.of(Reject) == [] and "fallback" not in {kind for kind, _ in trial.notices}
    trial.machine.restore(trial.machine.snapshot())
