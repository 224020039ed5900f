import pytest
from msgspec.structs import replace

from sirenflow.app.scenario.assembly.learning import build_forecast_updater
from sirenflow.models.core.errors import InputError
from sirenflow.models.core.events import CallStatus, Incident, Tick, UnitStatus, Weather
from sirenflow.models.core.machine import pack, unpack
from sirenflow.models.core.records.forecast import ModelVersion
from sirenflow.models.core.types import DAY_S, HOUR_S
from tests.models.forecast.generated import (
    draw,
    events_of,
    forecasts,
    loaded_of,
    rows,
    said,
    true_rates,
)

CALLS = draw(true_rates(17))
LOADED = loaded_of(CALLS, 14, 1)


def same_forecasts(change):
    """Whether it makes no difference that each call is told as `change(call)`."""
    plain = events_of(LOADED)
    told = [(now, e) for now, x in plain for e in (change(x) if isinstance(x, Incident) else [x])]
    first, second = (
        pack(forecasts(said(build_forecast_updater(LOADED), e))) for e in (plain, told)
    )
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
    plain = events_of(LOADED)
    closing = [
        (now + 5 * HOUR_S, replace(call, time=now + 5 * HOUR_S, status=CallStatus.CLOSED))
        for now, call in plain
        if isinstance(call, Incident) and now + 5 * HOUR_S < LOADED.end
    ]
    told = sorted(plain + closing, key=lambda pair: pair[0])
    first, second = (
        pack(forecasts(said(build_forecast_updater(LOADED), e))) for e in (plain, told)
    )
    assert first == second


def test_every_version_that_a_forecast_names_is_on_record_by_then():
    loaded, recorded, named = loaded_of(CALLS, 14, 3), set(), set()
    updater = build_forecast_updater(loaded)
    for now, event in events_of(loaded):
        items = updater.handle(event, now)
        recorded |= {item.version for item in items if isinstance(item, ModelVersion)}
        named |= {name for f in forecasts(items) for name in f.model_versions.split()}
        assert named <= recorded
    assert len(named) == 6


@pytest.mark.parametrize(("stored", "hours"), [("none", 0), ("sample", 1), ("all", 24)])
def test_features_are_stored_as_asked(stored, hours):
    loaded = loaded_of(CALLS, 14, 1, store_features=stored)
    assert (
        len(rows(said(build_forecast_updater(loaded), events_of(loaded)), "cell_features")) == hours
    )


def test_the_snapshot_stays_flat():
    loaded = loaded_of(draw(true_rates(44)), 14, 30)
    updater, events = build_forecast_updater(loaded), events_of(loaded)
    said(updater, events[:1000])
    early = len(updater.snapshot())
    said(updater, events[1000:])
    assert len(updater.snapshot()) < 1.03 * early < 150_000


def test_a_snapshot_of_an_unknown_format_is_refused_clearly():
    updater = build_forecast_updater(LOADED)
    with pytest.raises(InputError, match="format 99"):
        updater.restore(pack(unpack(updater.snapshot()) | {"format": 99}))


def test_a_snapshot_of_another_model_gives_way_to_the_fresh_fit():
    updater = build_forecast_updater(LOADED)
    updater.restore(build_forecast_updater(loaded_of(CALLS, 14, 1, model="mean")).snapshot())
    assert updater.handle(Tick(), LOADED.start)[0].model_versions.startswith("survival-")
