"""Speed forecasts on Los Angeles and Aarhus against simple ones, and the cost of a whole state."""

import time
from collections.abc import Iterator
from importlib.util import find_spec
from zoneinfo import ZoneInfo

import numpy as np

from sirenflow.models.forecast.speeds.examples import collect_examples
from sirenflow.models.forecast.speeds.history import SpeedHistory
from sirenflow.models.forecast.speeds.lstm import LstmForecaster, LstmWeights
from sirenflow.models.forecast.speeds.profile import ProfileForecaster
from sirenflow.models.forecast.speeds.training import EPOCHS, HELD_SHARE, train_lstm
from sirenflow.models.travel.traffic.speed_forecaster import STEP_S, SpeedForecaster

from .measure import Figure, Skip, data_dir
from .speed_series import Series, aarhus, baseline_errors, forecaster_errors, los_angeles

STATE_SEGMENTS = 80_000


def trained_weights(series: Series, epochs: int = EPOCHS) -> LstmWeights:
    random = np.random.default_rng(0)
    training = series.batches(0, series.first_test)
    examples = collect_examples(SpeedHistory(series.zone), training, random)
    assert examples is not None
    return train_lstm(*examples.split(HELD_SHARE), epochs, random)


class _FrozenProfile(LstmForecaster):
    """Its profile learns nothing from the test period, as the simple forecasts' profiles do not."""

    def __init__(self, series: Series, weights: LstmWeights) -> None:
        super().__init__(series.zone, weights)
        self._first_test_step = series.start // STEP_S + series.first_test

    def _learn(self, step: int, speed_kmh: np.ndarray) -> None:
        if step < self._first_test_step:
            super()._learn(step, speed_kmh)


def _shown(errors: np.ndarray) -> str:
    return " / ".join(f"{error:.2f}" for error in errors)


def _forecast_ms(forecaster: SpeedForecaster) -> float:
    rows = forecaster.rows([str(number) for number in range(STATE_SEGMENTS)])
    random = np.random.default_rng(0)
    for now in range(0, 24 * STEP_S, STEP_S):
        forecaster.observe(rows, np.full(len(rows), now), random.uniform(20, 90, len(rows)), now)
    began = time.process_time()
    forecaster.predict_kmh(rows, 23 * STEP_S)
    return 1000 * (time.process_time() - began)


def run() -> Iterator[Figure]:
    if find_spec("torch") is None:
        raise Skip("training needs torch, from the `deep` extra")
    folder = data_dir() / "speeds"
    for series in (los_angeles(folder), aarhus(folder)):
        weights = trained_weights(series)
        lstm = forecaster_errors(series, LstmForecaster(series.zone, weights))
        frozen = forecaster_errors(series, _FrozenProfile(series, weights))
        profile = forecaster_errors(series, ProfileForecaster(series.zone))
        best = np.min(list(baseline_errors(series).values()), axis=0)
        yield Figure(
            f"{series.name}: mean absolute error at 15 / 30 / 60 minutes, {series.unit}",
            f"LSTM {_shown(lstm)}; with its profile frozen {_shown(frozen)}; "
            f"profile alone {_shown(profile)}",
            f"best of four simple forecasts {_shown(best)}",
        )
    zone = ZoneInfo("UTC")
    yield Figure(
        f"One forecast for {STATE_SEGMENTS:,} segments, CPU time",
        f"LSTM {_forecast_ms(LstmForecaster(zone, weights)):.0f} ms",
        f"profile {_forecast_ms(ProfileForecaster(zone)):.0f} ms",
    )
