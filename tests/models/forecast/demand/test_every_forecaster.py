"""The checks that every forecaster passes, in the updater. A new one is found by its setting."""

from typing import get_args, get_type_hints

import numpy as np
import pytest

from sirenflow.app.scenario.assembly.learning import build_forecast_updater
from sirenflow.models.core.events import Forecast, Incident, Tick
from sirenflow.models.core.machine import pack
from sirenflow.models.core.records.forecast import Hole
from sirenflow.models.core.types import DAY_S, HOUR_S, Point
from sirenflow.models.forecast.settings import ForecastSettings
from tests.models.forecast.generated import (
    LEVELS,
    draw,
    events_of,
    forecasts,
    loaded_of,
    on_town,
    rows,
    said,
    totals,
    true_rates,
)

pytestmark = pytest.mark.parametrize("model", get_args(get_type_hints(ForecastSettings)["model"]))
RATES = true_rates(31)
CALLS = draw(RATES)


@pytest.mark.parametrize("history_days", [0, 0.05, 1, 3.3, 28])
def test_each_hour_has_one_whole_forecast_whatever_the_history(model, history_days):
    loaded = loaded_of(CALLS, history_days, 1, model=model)
    items = said(build_forecast_updater(loaded), events_of(loaded))
    starts = [forecast.window_start for forecast in forecasts(items)]
    assert starts[0] <= loaded.start and set(np.diff(starts)) == {HOUR_S} and len(starts) >= 24
    for forecast, table in zip(forecasts(items), rows(items, "forecasts"), strict=True):
        assert table["cell_id"] == [
            loaded.area.grid.cell_id(k) for k in forecast.cell_keys.tolist()
        ]
        for values in (table["expected"], forecast.usual_per_h, forecast.hours_ahead):
            assert np.isfinite(values).all() and (values > 0).all()
        assert forecast.hours_ahead[0] == 1 and len(forecast.hours_ahead) >= 4
        assert forecast.priority_share.sum(1) == pytest.approx(1)


def test_it_finds_the_usual_rates(model):
    loaded = loaded_of(CALLS, 28, 3, model=model)
    items = said(build_forecast_updater(loaded), events_of(loaded))
    assert totals(items).mean() == pytest.approx(RATES.sum(1).mean(), rel=0.05)
    assert np.corrcoef(on_town(items, "usual_per_h")[-1], LEVELS)[0, 1] > 0.97


def test_no_history_gives_the_stated_prior(model):
    loaded = loaded_of(CALLS, 0, 1, model=model, prior_calls_per_h=7.0)
    assert totals(build_forecast_updater(loaded).handle(Tick(), loaded.start)) == pytest.approx(
        [7], rel=0.25
    )


def test_a_forecast_never_depends_on_its_own_hour_or_later(model):
    loaded = loaded_of(CALLS, 28, 1, model=model)
    cut = loaded.start + 12 * HOUR_S
    events = events_of(loaded)
    without = [(now, event) for now, event in events if now < cut or isinstance(event, Tick)]
    whole, short = (on_town(said(build_forecast_updater(loaded), e)) for e in (events, without))
    assert (whole[:13] == short[:13]).all() and (whole[13] != short[13]).any()


def test_a_restored_updater_goes_on_identically(model):
    loaded = loaded_of(CALLS, 28, 2, model=model)
    events, first, second = (
        events_of(loaded),
        build_forecast_updater(loaded),
        build_forecast_updater(loaded),
    )
    said(first, events[:101])
    second.restore(first.snapshot())
    assert pack(said(first, events[101:])) == pack(said(second, events[101:]))
    assert first.snapshot() == second.snapshot()


def test_a_frozen_model_ignores_the_stream(model):
    loaded = loaded_of(CALLS, 28, 1, model=model, online=False)
    events = events_of(loaded)
    ticks = [pair for pair in events if isinstance(pair[1], Tick)]
    assert (
        totals(said(build_forecast_updater(loaded), events))
        == totals(said(build_forecast_updater(loaded), ticks))
    ).all()


def test_a_hole_in_the_history_is_not_a_quiet_spell(model):
    rates = RATES.copy()
    rates[10 * 24 : 24 * 24] = 0
    loaded = loaded_of(draw(rates), 28, 1, model=model)
    items = said(build_forecast_updater(loaded), events_of(loaded))
    assert totals(items).mean() == pytest.approx(RATES.sum(1).mean(), rel=0.15)


def test_a_hole_in_the_stream_is_not_a_quiet_spell(model):
    rates = RATES.copy()
    rates[10 * 24 : 30 * 24] = 0
    loaded = loaded_of(draw(rates), 9, 22, model=model)
    items = said(build_forecast_updater(loaded), events_of(loaded))
    by_day = totals(items).reshape(-1, 24).mean(1)
    assert by_day == pytest.approx(RATES.sum(1).mean(), rel=0.15)
    (hole,) = (item for item in items if isinstance(item, Hole))
    assert hole.ended_at - hole.began_at == pytest.approx(20 * DAY_S, abs=3 * HOUR_S)


@pytest.mark.parametrize("years", [9, -9])
def test_a_stream_years_from_the_history_starts_at_once(model, years):
    loaded = loaded_of(CALLS, 28, 1, model=model)
    updater, shift = build_forecast_updater(loaded), years * 364 * DAY_S
    items = said(updater, [(loaded.start + shift + h * HOUR_S, Tick()) for h in range(24)])
    assert [f.window_start - shift for f in forecasts(items)][:2] == [
        loaded.start,
        loaded.start + 3600,
    ]
    assert len(rows(items, "forecasts")) == 24
    assert totals(items).mean() == pytest.approx(RATES.sum(1).mean(), rel=0.1)


def test_a_call_in_a_new_cell_adds_it(model):
    loaded = loaded_of(CALLS, 28, 1, model=model)
    updater, far = build_forecast_updater(loaded), Point(40.2, -74.8)
    before = updater.handle(Incident("far", loaded.start, *far, 4), loaded.start)
    after = updater.handle(Tick(), loaded.start + HOUR_S)
    assert isinstance(before[0], Forecast) and len(before[0].expected) == loaded.area.cells
    (table,) = rows(after, "forecasts")
    assert table["cell_id"][-1] == loaded.area.cell_id_at(far) and table["expected"][-1] > 0
    assert after[0].priority_share.shape == (loaded.area.cells + 1, 4)
