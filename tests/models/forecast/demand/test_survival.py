from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from sirenflow.app.scenario.assembly import learning
from sirenflow.app.scenario.assembly.learning import build_forecast_updater
from sirenflow.models.core.events import Incident, Weather
from sirenflow.models.core.records.forecast import Hole, HourFeatures
from sirenflow.models.core.types import DAY_S, HOUR_S
from sirenflow.models.forecast.demand.clusters import choose_clusters
from sirenflow.models.forecast.demand.covariates import CalendarFeatures, WeatherMemory
from sirenflow.models.forecast.demand.past import past_of
from tests.models.forecast.generated import (
    GRID,
    KEYS,
    LEVELS,
    MONDAY,
    SIDE,
    WEST,
    draw,
    events_of,
    forecasts,
    loaded_of,
    on_town,
    said,
    totals,
    true_rates,
)


def run(rates, history_days, **more):
    loaded = loaded_of(draw(rates, **more), history_days, len(rates) / 24 - history_days)
    return said(build_forecast_updater(loaded), events_of(loaded))


def error(predicted, truth):
    return np.abs(predicted - truth).sum() / truth.sum()


def test_known_rates_are_recovered():
    rates = true_rates(142)
    items = run(rates, 140)
    assert error(on_town(items), rates[-48:]) < 0.12
    assert totals(items) == pytest.approx(rates[-48:].sum(1), rel=0.1)
    assert forecasts(items)[6].hours_ahead == pytest.approx(rates[6:12, 0] / rates[6, 0], rel=0.1)


@pytest.mark.parametrize(("scale", "days"), [(10, 3), (1, 10), (0.02, 40)])
def test_with_no_history_it_leaves_the_prior_for_any_true_rate(scale, days):
    rates = true_rates(days) * scale
    assert totals(run(rates, 0))[-24:].sum() == pytest.approx(rates[-24:].sum(), rel=0.3)


@pytest.mark.parametrize("factor", [0.25, 3])
def test_a_sudden_shift_is_followed_within_days(factor):
    rates = true_rates(33)
    rates[28 * 24 :] *= factor
    assert totals(run(rates, 28))[-48:].sum() == pytest.approx(rates[-48:].sum(), rel=0.2)


@pytest.mark.parametrize("extra_per_h", [0.5, 3.0])
def test_a_hot_spot_is_picked_up_within_a_day_and_let_go(extra_per_h):
    rates, cell = true_rates(34), LEVELS.argmin()
    rates[28 * 24 : 30 * 24, cell] += extra_per_h
    predicted = on_town(run(rates, 28))
    assert predicted[24:48, cell].mean() == pytest.approx(extra_per_h, rel=0.5)
    assert predicted[-24:, cell].mean() < extra_per_h / 4
    others = np.delete(predicted[24:48], cell, 1).sum() / np.delete(rates[:24], cell, 1).sum()
    assert others == pytest.approx(1, abs=0.15)


def test_many_calls_about_one_crash_are_not_a_hot_spot():
    loaded = loaded_of(draw(true_rates(29)), 28, 1)
    cell, now = LEVELS.argmin(), loaded.start + 12.5 * HOUR_S
    lat, lon = map(float, GRID.centres(KEYS[cell]))
    crash = [(now, Incident(f"crash{i}", now, lat, lon)) for i in range(5)]
    events = sorted(events_of(loaded) + crash, key=lambda pair: pair[0])
    assert on_town(said(build_forecast_updater(loaded), events))[13:, cell].max() < 0.5


def clusters_of(rates, given=None):
    loaded = loaded_of(draw(rates), len(rates) / 24, 0)
    area = loaded.area
    past = past_of(
        area,
        CalendarFeatures(area.zone),
        loaded.history,
        loaded.start,
        [],
        WeatherMemory.blank(area),
    )
    cells = area.cells_of(KEYS)
    features = None
    if given is not None:
        features = np.full((area.cells, 1), np.nan)
        features[cells, 0] = given
    return choose_clusters(past, features, 16)[cells]


def mixed(cluster, kind):
    """The share of calls in cells that are not of their cluster's main kind."""
    of_kind, of_rest = (np.bincount(cluster, LEVELS * k) for k in (kind, ~kind))
    return np.minimum(of_kind, of_rest).sum() / LEVELS.sum()


def test_districts_with_different_days_get_different_clusters():
    assert mixed(clusters_of(true_rates(56, np.where(WEST, 0.7, -0.7))), WEST) < 0.1


def test_merging_goes_on_where_all_cells_are_alike():
    assert len(set(clusters_of(true_rates(56)))) <= 3


def test_given_features_find_clusters_that_the_map_cannot():
    scattered = np.random.default_rng(3).random(SIDE**2) < 0.5
    rates = true_rates(56, np.where(scattered, 0.7, -0.7))
    assert (
        mixed(clusters_of(rates, scattered), scattered)
        < 0.03
        < mixed(clusters_of(rates), scattered)
    )


def test_rain_is_learned_and_is_the_same_in_training_and_serving(monkeypatch):
    wet = np.repeat(np.random.default_rng(2).random(63 * 2) < 0.3, 12)
    rates = true_rates(63) * np.where(wet, 1.6, 1)[:, None]
    reports = [
        Weather(MONDAY + h * HOUR_S - 60, temperature_c=h % 17, precipitation_mm=5.0 * w)
        for h, w in enumerate(wet.tolist())
    ]
    monkeypatch.setattr(learning, "read_weather", lambda _: (reports, []))
    loaded = loaded_of(draw(rates), 56, 7)
    later = [(report.time, report) for report in reports if report.time >= loaded.start]
    items = said(
        build_forecast_updater(loaded), sorted(events_of(loaded) + later, key=lambda pair: pair[0])
    )
    assert error(totals(items), rates[-168:].sum(1)) < 0.07

    served = [item for item in items if isinstance(item, HourFeatures)]
    starts = np.array([features.window_start for features in served])
    trained = CalendarFeatures(loaded.area.zone).hours(
        starts, reports, WeatherMemory.blank(loaded.area)
    )
    assert [(f.rain, f.warmth) for f in served] == [(h.rain, h.warmth) for h in trained]


def test_weather_comes_from_the_nearest_station_that_reports_it():
    memory = WeatherMemory.blank(loaded_of(draw(true_rates(1)), 0, 1).area)
    for now in np.arange(5) * HOUR_S:
        memory.observe(Weather(now, 40.0, -75.0, precipitation_mm=0.0), now)
        memory.observe(Weather(now, 42.0, -75.0, temperature_c=-5, precipitation_mm=9.0), now)
    assert memory.at(5 * HOUR_S)[1:3] == (1.0, 0.0)
    memory.observe(Weather(9 * HOUR_S, 42.0, -75.0, precipitation_mm=9.0), 9 * HOUR_S)
    assert memory.at(10 * HOUR_S)[1:3] == pytest.approx((0.0, 1.0))


def test_holidays_are_learned(monkeypatch):
    def is_holiday(day):
        return (day - date(2024, 1, 8)).days % 10 == 0

    rates = true_rates(82) * np.where(np.arange(82 * 24) // 24 % 10 == 0, 1.5, 1)[:, None]
    monkeypatch.setattr(learning, "holiday_test", lambda _: is_holiday)
    holiday, next_day = totals(run(rates, 80)).reshape(2, 24).sum(1)
    assert holiday / next_day == pytest.approx(1.5, rel=0.12)


def test_severity_follows_place_and_time():
    night = np.cos(2 * np.pi * np.arange(57 * 24) / 24)[:, None]
    urgent = 1 / (1 + np.exp(-(np.where(WEST, 1, -1) + 0.7 * night)))
    shares = on_town(run(true_rates(57), 56, urgent=urgent), "priority_share")
    assert np.average(np.abs(shares[..., 0] - urgent[-24:]).mean(0), weights=LEVELS) < 0.05


def test_severity_is_learned_on_the_stream_too():
    shares = on_town(
        forecasts(run(true_rates(14), 0, urgent=np.where(WEST, 0.9, 0.2)))[-1:], "priority_share"
    )
    assert shares[-1, WEST, 0].mean() > 0.75 and shares[-1, ~WEST, 0].mean() < 0.4


def test_the_calls_to_replay_play_no_part_in_the_fit():
    loaded = loaded_of(draw(true_rates(30)), 28, 2)
    blind = replace(loaded, calls=loaded.calls.between(0, 0), end=loaded.start + DAY_S)
    assert build_forecast_updater(loaded).snapshot() == build_forecast_updater(blind).snapshot()


def test_the_calm_after_a_disaster_in_a_quiet_area_is_not_a_hole():
    rates = true_rates(60) / 30
    rates[56 * 24 : 56 * 24 + 4, 7] = 10
    items = run(rates, 56)
    assert not any(isinstance(item, Hole) for item in items)
    assert totals(items)[8:].mean() < 2.5 * rates[-48:].sum(1).mean()
