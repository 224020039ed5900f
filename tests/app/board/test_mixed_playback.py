"""Playback rebuilds from the history what dispatch itself reported at the time."""

from collections import Counter

from sirenflow.app.board.playback import recordings
from sirenflow.app.replay.replaying import archive_events
from sirenflow.app.scenario.assembly.machines import build_simulated_dispatch
from sirenflow.app.scenario.assembly.policies import build_policy
from sirenflow.app.scenario.assembly.stages import staged_calls
from sirenflow.app.scenario.assembly.travel import build_travel
from sirenflow.models.core.events import Tick
from sirenflow.models.fleet.units import FREE
from tests.app.board.stories import Story, dead_radios
from tests.models.situations import make_forecast


def units_of(picture):
    return {
        u.id: (u.type, u.state, u.incident_id, u.doubtful, u.state in FREE and u.urgent_only)
        for u in picture.units
        if u.state != "out_of_service"
    }


def calls_of(picture, unseen=()):
    calls = (call for call in picture.calls if call.id not in unseen)
    return {c.id: ({c.unit_id, *c.also}, [types for types in c.unmet if types]) for c in calls}


def test_types_breaks_shift_ends_crews_and_needs(mixed, tmp_path):
    policy, travel = build_policy("static", mixed), build_travel(mixed)
    story = Story(mixed, build_simulated_dispatch(mixed, policy, travel, live=False))
    story.send(make_forecast(mixed.area, 3.0), mixed.start)
    for now, event in archive_events(mixed, mixed.calls, False, staged_calls(mixed, mixed.calls)):
        story.send(event, now)
        if isinstance(event, Tick) and now % 2_700 == 300 and now not in mixed.calls.entered_at:
            story.look()
    (recording,) = recordings(story.save(tmp_path)).values()
    assert recording.chart.urgent_types == ("als",)
    assert recording.chart.transports == {"als": True, "bls": True, "engine": False}
    seen = Counter()
    for report in story.reports:
        frame = recording.frame(report.time)
        assert units_of(frame) == units_of(report)
        assert calls_of(frame, frame.unseen) == calls_of(report)
        seen["breaks"] += sum(unit.state == "on_break" for unit in frame.units)
        seen["ends"] += sum(unit.urgent_only and unit.state in FREE for unit in frame.units)
        seen["several"] += sum(bool(call.also) for call in frame.calls)
        seen["unmet"] += sum(bool(call.unmet) for call in frame.calls)
    assert min(seen.values()) >= 2, seen


def test_units_that_do_not_answer_and_the_rising_alarm(mixed, tmp_path):
    story = dead_radios(mixed, seconds=400)
    (recording,) = recordings(story.save(tmp_path)).values()
    reports = story.reports[20:290:30]
    for report in reports:
        frame = recording.frame(report.time)
        assert [u.id for u in frame.units if u.doubtful] == [
            u.id for u in report.units if u.doubtful
        ]
        assert [(c.id, c.alarms) for c in frame.calls] == [(c.id, c.alarms) for c in report.calls]
    assert reports[-1].calls[0].alarms >= 2
    assert any(unit.doubtful for unit in reports[-1].units)


def test_a_shadow_trial_is_known_for_one(mixed, tmp_path):
    (recording,) = recordings(dead_radios(mixed, shadow=True, seconds=5).save(tmp_path)).values()
    assert recording.chart.shadow
    assert [(call.id, call.unit_id) for call in recording.frame().calls] == [("C1", None)]
