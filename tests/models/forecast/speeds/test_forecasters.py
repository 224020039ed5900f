import math
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from sirenflow.models.core.errors import InputError
from sirenflow.models.core.machine import pack
from sirenflow.models.forecast.speeds.lstm import LstmForecaster, features, lstm_forecast_kmh
from sirenflow.models.forecast.speeds.profile import ProfileForecaster
from tests.models.forecast.speeds.weights import random_weights

ZONE = ZoneInfo("America/New_York")
MONDAY = datetime(2024, 3, 4, tzinfo=ZONE).timestamp()
HOUR, DAY = 3600, 86400


@pytest.fixture(params=["profile", "lstm"])
def new(request):
    if request.param == "profile":
        return lambda: ProfileForecaster(ZONE)
    return lambda: LstmForecaster(ZONE, random_weights())


def tell(forecaster, now, **speeds):
    rows = forecaster.rows(list(speeds))
    forecaster.observe(rows, np.full(len(rows), now), np.array([*speeds.values()], float), now)
    return rows


def commute(now):
    local = datetime.fromtimestamp(now, ZONE)
    return 20 if local.weekday() < 5 and 7 <= local.hour < 9 else 80


def test_a_segment_never_measured_has_no_forecast(new):
    forecaster = new()
    rows = tell(forecaster, MONDAY, measured=50, silent=math.nan)
    forecast = forecaster.predict_kmh(rows, MONDAY)
    assert np.isfinite(forecast[0]).all() and np.isnan(forecast[1]).all()
    assert forecaster.predict_kmh(forecaster.rows([]), MONDAY).shape == (0, 3)


def test_a_restored_forecaster_carries_on_exactly(new):
    whole, resumed = new(), new()
    for step in range(60):
        now = MONDAY + 300 * step
        if step == 30:
            resumed.restore(whole.snapshot())
        for forecaster in (whole, resumed) if step >= 30 else (whole,):
            rows = tell(forecaster, now, a=40 + step % 7, **{f"late{step // 10}": 30})
    assert np.array_equal(whole.predict_kmh(rows, now), resumed.predict_kmh(rows, now))
    assert whole.snapshot() == resumed.snapshot()


def test_a_forecast_does_not_depend_on_the_other_segments_of_its_shard(new):
    alone, crowded = new(), new()
    for now in np.arange(MONDAY, MONDAY + 3 * HOUR, 300):
        tell(alone, now, a=now % 47)
        tell(crowded, now, b=now % 31, a=now % 47)
    ours, theirs = (each.predict_kmh(each.rows(["a"]), now) for each in (alone, crowded))
    assert ours == pytest.approx(theirs, rel=1e-4)


def test_old_and_impossible_readings_are_passed_over(new):
    forecaster = new()
    rows = forecaster.rows(["old", "negative", "infinite"])
    times = np.array([MONDAY - 2 * HOUR, MONDAY, MONDAY])
    forecaster.observe(rows, times, np.array([50, -1, math.inf]), MONDAY)
    assert np.isnan(forecaster.predict_kmh(rows, MONDAY)).all()


def test_an_unknown_snapshot_format_is_refused(new):
    with pytest.raises(InputError, match="format 99"):
        new().restore(pack([99]))


def test_the_profile_learns_the_rush_hour_in_local_time_across_a_clock_change():
    profile = ProfileForecaster(ZONE)
    for now in np.arange(MONDAY, MONDAY + 7 * DAY, 300):
        rows = tell(profile, now, road=commute(now))
    tuesday_8, saturday_8 = (datetime(2024, 3, day, 8, tzinfo=ZONE).timestamp() for day in (12, 16))
    assert profile.usual_kmh(rows, tuesday_8) == pytest.approx(20, abs=3)
    assert profile.usual_kmh(rows, saturday_8) == pytest.approx(80, abs=4)
    tell(profile, tuesday_8 - 1.5 * HOUR, road=80)
    in_15, _, in_60 = profile.predict_kmh(rows, tuesday_8 - 1.5 * HOUR)[0]
    assert in_15 > 70 and in_60 < 30


def test_the_snapshot_does_not_grow_with_time():
    profile, sizes = ProfileForecaster(ZONE), set()
    for now in np.arange(MONDAY, MONDAY + 400 * DAY, 1.1 * DAY):
        tell(profile, now, road=50)
        sizes.add(len(profile.snapshot()))
    assert len(sizes) == 1


def test_the_lstm_equals_its_formula_written_out():
    weights = random_weights()
    forecaster = LstmForecaster(ZONE, weights)
    for now in np.arange(MONDAY, MONDAY + 2 * HOUR, 600):
        rows = tell(forecaster, now, road=30 + now % 41)
    given = features(forecaster.features_at(rows, now))
    hidden = cell = np.zeros(len(weights.gate_bias) // 4)
    for step in given.steps[0]:
        i, f, g, o = np.split(np.append(step, hidden) @ weights.gates + weights.gate_bias, 4)
        cell = cell / (1 + np.exp(-f)) + np.tanh(g) / (1 + np.exp(-i))
        hidden = np.tanh(cell) / (1 + np.exp(-o))
    middle = np.append(hidden, given.context[0]) @ weights.middle + weights.middle_bias
    correction = middle.clip(0) @ weights.out + weights.out_bias
    expected = given.profile_kmh[0] + given.level_kmh[0] * correction
    assert lstm_forecast_kmh(weights, given)[0] == pytest.approx(expected, rel=1e-4)
