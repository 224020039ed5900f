import pytest
from msgspec.structs import replace

from sirenflow.app.assembly.learning import build_learner
from sirenflow.models.errors import InputError
from sirenflow.models.events import CallStatus, Incident, Tick, UnitStatus, Weather
from sirenflow.models.machine import pack, unpack
from sirenflow.models.records.forecast import ModelVersion
from sirenflow.models.types import DAY_S, HOUR_S
from tests.models.forecast.generated import (
    draw,
    events_of,
    forecasts,
    rows,
    said,
    true_rates,
    world_of,
)

CALLS = draw(true_rates(17))
WORLD = world_of(CALLS, 14, 1)


def same_forecasts(change):
    """Whether it makes no difference that each call is told as `change(call)`."""
    plain = events_of(WORLD)
    told = [(now, e) for now, x in plain for e in (change(x) if isinstance(x, Incident) else [x])]
    first, second = (pack(forecasts(said(build_learner(WORLD), e))) for e in (plain, told))
    return first == second


@pytest.mark.parametrize(
    "change",
    [
        lambda call: [call, call, replace(call, status=CallStatus.CLOSED)],
        lambda call: [replace(call, lat=None, lon=None), call],
        lambda call: [replace(call, lat=call.lat + 0.02, priority=None), call],
        lambda call: [call, replace(call, status=CallStatus.CANCELLED, lat=None, priority=None)],
        lambda call: [call, replace(call, id="x" + call.id, status=CallStatus.CANCELLED)],
        lambda call: [replace(call, time=call.time + 1e9)],
        lambda call: [replace(call, time=call.time - 600)],
        lambda call: [call, replace(call, id="x" + call.id, time=call.time - DAY_S)],
        lambda call: [call, replace(call, id="x" + call.id, lat=0.0, lon=0.0)],
        lambda call: [call, replace(call, lat=0.0), replace(call, lat=float("nan"))],
        lambda call: [call, UnitStatus("u", call.time, "available"), Weather(0, None, None, 1e9)],
    ],
)
def test_a_call_counts_once_however_it_is_told(change):
    assert same_forecasts(change)


def test_a_second_call_does_make_a_difference():
    assert not same_forecasts(lambda call: [call, replace(call, id="x" + call.id)])


def test_an_update_hours_later_is_not_a_new_call():
    plain = events_of(WORLD)
    closing = [
        (now + 5 * HOUR_S, replace(call, time=now + 5 * HOUR_S, status=CallStatus.CLOSED))
        for now, call in plain
        if isinstance(call, Incident) and now + 5 * HOUR_S < WORLD.end
    ]
    told = sorted(plain + closing, key=lambda pair: pair[0])
    first, second = (pack(forecasts(said(build_learner(WORLD), e))) for e in (plain, told))
    assert first == second


def test_every_version_that_a_forecast_names_is_on_record_by_then():
    world, recorded, named = world_of(CALLS, 14, 3), set(), set()
    learner = build_learner(world)
    for now, event in events_of(world):
        items = learner.handle(event, now)
        recorded |= {item.version for item in items if isinstance(item, ModelVersion)}
        named |= {name for f in forecasts(items) for name in f.model_versions.split()}
        assert named <= recorded
    assert len(named) == 6


@pytest.mark.parametrize(("stored", "hours"), [("none", 0), ("sample", 1), ("all", 24)])
def test_features_are_stored_as_asked(stored, hours):
    world = world_of(CALLS, 14, 1, store_features=stored)
    assert len(rows(said(build_learner(world), events_of(world)), "cell_features")) == hours


def test_the_snapshot_stays_flat():
    world = world_of(draw(true_rates(44)), 14, 30)
    learner, events = build_learner(world), events_of(world)
    said(learner, events[:1000])
    early = len(learner.snapshot())
    said(learner, events[1000:])
    assert len(learner.snapshot()) < 1.03 * early < 150_000


def test_a_snapshot_of_an_unknown_format_is_refused_clearly():
    learner = build_learner(WORLD)
    with pytest.raises(InputError, match="format 99"):
        learner.restore(pack(unpack(learner.snapshot()) | {"format": 99}))


def test_a_snapshot_of_another_model_gives_way_to_the_fresh_fit():
    learner = build_learner(WORLD)
    learner.restore(build_learner(world_of(CALLS, 14, 1, model="mean")).snapshot())
    assert learner.handle(Tick(), WORLD.start)[0].model_versions.startswith("survival-")
