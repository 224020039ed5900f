"""Meal breaks, the last stretch of a shift, and overtime."""

from dataclasses import replace

import pytest

from sirenflow.models.core.area import Area, Site
from sirenflow.models.core.records.dispatch import (
    Break,
    Move,
    Notice,
    Response,
    ShiftWorked,
    UnitChange,
)
from sirenflow.models.fleet.settings import BreakRules, FleetRules
from tests.models.dispatch.engines import LINE, STATIC, Trial, shift
from tests.models.dispatch.test_real_crews import LastStation
from tests.models.simulation.crews.test_simulator import RESTLESS
from tests.models.situations import NOW

H = 3600
BREAKS = FleetRules(breaks=BreakRules(length_s=1800, window_s=(4 * H, 7 * H)))
LAST_STRETCH = FleetRules(end_of_shift_s=1800)


def day(*stations, **more):
    return Trial([shift(f"U{i}", s, 0, 12 * H) for i, s in enumerate(stations)], **more)


def breaks(trial):
    return [
        (b.unit_id, round(b.started_at - NOW), round(b.ended_at - NOW), b.interrupted)
        for b in trial.of(Break)
    ]


def test_breaks_are_staggered_within_their_window():
    trial = day(*["S0", "S1", "S2"] * 4, rules=BREAKS)
    trial.tick(13 * H)
    taken = breaks(trial)
    assert len(taken) == len({unit for unit, *_ in taken}) == 12
    assert all(4 * H <= start <= 7 * H and end == start + 1800 for _, start, end, _ in taken)
    assert max(sum(s <= at < e for _, s, e, _ in taken) for _, at, *_ in taken) == 3
    assert [(s.break_due, s.had_break) for s in trial.of(ShiftWorked)] == [(True, True)] * 12


def test_a_lesser_call_waits_for_the_end_of_a_break():
    trial = day("S0", rules=BREAKS)
    trial.call(4 * H + 60, "c", 0, 2, service_s=0)
    trial.finish(5 * H)
    assert trial.of(Response)[0].response_s == pytest.approx(1740)
    assert breaks(trial) == [("U0", 4 * H, 4 * H + 1800, False)]


@pytest.mark.parametrize(("km", "sent"), [(0, "U0"), (4.8, "U1")])
def test_a_break_is_broken_only_to_save_time_on_priority_1_and_is_then_owed_again(km, sent):
    trial = day("S0", "S1", rules=BREAKS)
    trial.call(4 * H + 60, "c", km, 1, service_s=600)
    trial.tick(13 * H)
    assert trial.sent == [("c", sent)]
    own = [interrupted for unit, *_, interrupted in breaks(trial) if unit == "U0"]
    assert own == ([True, False] if sent == "U0" else [False])


def test_a_unit_that_is_never_idle_is_kept_for_its_break_as_the_window_closes():
    trial = day("S0", rules=BREAKS)
    for number in range(40):
        trial.call(number * 900, f"c{number}", 1 + number % 2, 2, service_s=1200)
    trial.finish(11 * H)
    ((_, start, _, interrupted),) = [each for each in breaks(trial) if each[1] < 12 * H]
    assert 6 * H <= start <= 7 * H and not interrupted
    assert len(trial.of(Response)) == 40


def test_a_missed_break_is_counted():
    trial = day("S0", rules=BREAKS)
    trial.call(3 * H, "long", 0, 1, service_s=4 * H)
    trial.call(6 * H, "next", 0, 1, service_s=600)
    trial.tick(13 * H)
    assert [(s.break_due, s.had_break) for s in trial.of(ShiftWorked)] == [(True, False)]


def test_near_its_end_a_shift_takes_only_priority_1_and_overtime_is_counted():
    shifts = [shift("day", "S0", 0, 12 * H), shift("far", "S2", 0, 24 * H)]
    trial = Trial(shifts, rules=LAST_STRETCH)
    trial.call(12 * H - 1700, "minor", 0, 2, service_s=0)
    trial.call(12 * H - 100, "urgent", 1, 1, service_s=1000)
    trial.tick(14 * H)
    assert trial.sent == [("minor", "far"), ("urgent", "day")]
    (worked,) = trial.of(ShiftWorked)
    assert (worked.unit_id, worked.overtime_s) == ("day", pytest.approx(960, abs=1))


def test_near_its_end_a_shift_goes_back_to_base_and_is_not_moved_up():
    trial = Trial([shift("A", "S0", 0, 13 * H)], policy=RESTLESS, rules=LAST_STRETCH)
    for time in range(0, 14 * H, 300):
        trial.tick(time)
    moves = [(m.kind, m.station_id, m.time - NOW) for m in trial.of(Move)]
    assert [kind for kind, *_ in moves] == ["start", "move_up", "to_base"]
    assert moves[-1][1:] == ("S0", 12.5 * H)


def test_a_shift_that_runs_into_the_next_is_two_shifts_with_a_break_each():
    shifts = [shift("A", "S0", 0, 12 * H), shift("A", "S0", 12 * H, 24 * H)]
    trial = Trial(shifts, rules=FleetRules(breaks=BREAKS.breaks, end_of_shift_s=1800))
    trial.call(12 * H - 600, "c", 0, 2, service_s=0)
    trial.tick(25 * H)
    assert trial.of(Response)[0].response_s == pytest.approx(600)
    assert [start for _, start, *_ in breaks(trial)] == [4 * H, 16 * H]
    assert [s.overtime_s for s in trial.of(ShiftWorked)] == [0, 0]


def test_a_real_crew_is_advised_of_its_break_and_is_on_it_when_it_says_so():
    trial = Trial(rules=BREAKS, roster=[shift("A", "S0", 0, 12 * H)], silent_after_s=1e6)
    trial.status(-600, "A", "available", 0)
    trial.tick(4 * H)
    trial.tick(4 * H + 60)
    assert [(n.kind, n.advised) for n in trial.of(Notice)] == [("break_due", True)]
    trial.status(4 * H + 100, "A", "on_break")
    trial.call(4 * H + 200, "minor", 1, 2)
    assert trial.sent == []
    trial.status(4 * H + 1880, "A", "available")
    assert trial.sent == [("minor", "A")]
    assert breaks(trial) == [("A", 4 * H + 100, 4 * H + 1880, False)]


@pytest.mark.parametrize("goes", [True, False])
def test_advice_ends_a_real_break_only_if_the_crew_goes(goes):
    trial = Trial(rules=BREAKS)
    trial.status(0, "A", "on_break", 0)
    trial.call(100, "c", 1, 1)
    trial.status(110, "A", "on_break", 0)
    if goes:
        trial.status(120, "A", "dispatched", incident="c")
    trial.tick(190)
    assert breaks(trial) == [("A", 0, 120, True)] * goes
    assert trial.context.state.fleet.units["A"].state == ("responding" if goes else "on_break")


def test_a_real_unit_can_say_when_its_shift_ends():
    trial = Trial(rules=LAST_STRETCH, silent_after_s=1e6)
    trial.status(0, "A", "available", 0, shift_end=NOW + 8 * H)
    trial.status(0, "B", "available", 20)
    trial.call(8 * H - 900, "c", 1, 2)
    trial.status(8 * H + 300, "A", "out_of_service")
    assert trial.sent == [("c", "B")]
    assert [(s.unit_id, s.overtime_s) for s in trial.of(ShiftWorked)] == [("A", 300)]


def test_the_end_of_a_break_is_no_free_move():
    trial = day("S0", rules=BREAKS, policy=replace(STATIC, allocator=LastStation()))
    trial.tick(11 * H)
    assert (len(breaks(trial)), [move.kind for move in trial.of(Move)]) == (1, ["start"])


def test_a_shift_begins_and_ends_and_a_break_is_taken_at_a_station_and_not_at_a_post():
    *stations, last = LINE.stations
    area = Area("a", "UTC", [*stations, Site(last.id, last.lat, last.lon, post=True)])
    rules = FleetRules(breaks=BREAKS.breaks, end_of_shift_s=1800)
    policy = replace(STATIC, allocator=LastStation())
    trial = Trial([shift("A", None, 100, 12 * H)], area, policy, rules=rules)
    trial.tick(13 * H)
    assert trial.of(UnitChange)[0].lon == stations[1].lon
    moves = [(move.kind, move.station_id) for move in trial.of(Move)]
    assert moves == [("start", "S2"), ("to_break", "S1"), ("redeploy", "S2"), ("to_base", "S1")]
    assert [(s.station_id, s.had_break) for s in trial.of(ShiftWorked)] == [("S1", True)]
