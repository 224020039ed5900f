from zoneinfo import ZoneInfo

import numpy as np
import pytest

from benchmarks.bench_speeds import trained_weights
from benchmarks.speed_series import Series, aarhus, baseline_errors, forecaster_errors, los_angeles
from sirenflow.models.forecast.speeds.examples import collect_examples
from sirenflow.models.forecast.speeds.history import SpeedHistory
from sirenflow.models.forecast.speeds.lstm import LstmForecaster, lstm_forecast_kmh
from sirenflow.models.forecast.speeds.profile import ProfileForecaster
from sirenflow.models.forecast.speeds.training import TorchLstm

UTC = ZoneInfo("UTC")


def examples_of(speed, most=100_000):
    series = Series("generated", "km/h", 1.0, UTC, 0.0, list("abcd"), speed)
    batches = series.batches(0, len(speed))
    return collect_examples(SpeedHistory(UTC), batches, np.random.default_rng(0), most)


def ramp(steps=200):
    return np.arange(steps)[:, None] + np.array([10.0, 20, 30, 40])


def test_an_example_holds_the_reading_at_exactly_each_horizon():
    examples = examples_of(ramp())
    assert examples.truth_kmh[examples.step == 50][0].tolist() == [63, 66, 72]
    assert np.isnan(examples.truth_kmh[examples.step == 190][0]).tolist() == [False, False, True]


def test_an_example_knows_nothing_of_its_future():
    changed = ramp()
    changed[101:] = 5
    before, after = examples_of(ramp()), examples_of(changed)
    for ours, theirs in zip(before.given, after.given, strict=True):
        assert np.array_equal(ours[before.step <= 100], theirs[after.step <= 100])


def test_a_long_archive_is_sampled_evenly_within_the_limit():
    examples = examples_of(ramp(2000) % 100, most=600)
    assert 250 < len(examples.step) <= 600
    assert np.mean(examples.step < 1000) == pytest.approx(0.5, abs=0.1)


def test_no_target_is_both_fitted_and_held_out():
    fitted, held = examples_of(ramp()).split(0.2)
    assert np.nanmax(fitted.truth_kmh[::4]) < np.nanmin(held.truth_kmh[::4])


@pytest.mark.parametrize(
    ("load", "published"),
    [
        (los_angeles, [[3.54, 4.33, 5.70], [5.14] * 3, [4.53] * 3, [3.54, 3.90, 4.55]]),
        (aarhus, [[9.55, 9.87, 10.53], [8.09] * 3, [7.63] * 3, [7.80, 7.94, 8.25]]),
    ],
)
def test_the_profile_beats_the_simple_forecasts_on_measured_speeds(data_dir, load, published):
    series = load(data_dir / "speeds")
    baselines = np.array(list(baseline_errors(series).values()))
    assert baselines == pytest.approx(np.array(published), abs=0.006)
    assert (forecaster_errors(series, ProfileForecaster(series.zone)) < baselines).all()


@pytest.mark.deep
def test_plain_arrays_give_what_torch_gives():
    torch = pytest.importorskip("torch")
    network, examples = TorchLstm(0), examples_of(ramp())
    torch.nn.init.normal_(network.out.weight, std=0.1)
    ours = lstm_forecast_kmh(network.weights(), examples.given)
    assert not np.allclose(ours, examples.given.profile_kmh, atol=0.1)
    assert ours == pytest.approx(network.forecast_kmh(examples).detach().numpy(), abs=1e-3)


@pytest.mark.deep
@pytest.mark.parametrize("load", [los_angeles, aarhus])
def test_the_lstm_beats_the_simple_forecasts_on_measured_speeds(data_dir, load):
    pytest.importorskip("torch")
    series = load(data_dir / "speeds")
    forecaster = LstmForecaster(series.zone, trained_weights(series, epochs=2))
    baselines = np.array(list(baseline_errors(series).values()))
    assert (forecaster_errors(series, forecaster) < baselines).all()
