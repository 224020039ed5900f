"""The measured speeds of Los Angeles and Aarhus, and the simple forecasts to beat on them."""

import csv
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from sirenflow.models.core.events import Traffic
from sirenflow.models.forecast.speeds.history import SpeedHistory
from sirenflow.models.travel.traffic.speed_forecaster import HORIZONS_S, STEP_S, SpeedForecaster

AHEAD = [horizon_s // STEP_S for horizon_s in HORIZONS_S]


class Series(NamedTuple):
    """`speed` has a row for each step, in `unit`. The rows from `first_test` on are targets."""

    name: str
    unit: str
    kmh_per_unit: float
    zone: ZoneInfo
    start: float
    ids: list[str]
    speed: np.ndarray

    @property
    def first_test(self) -> int:
        return int(0.8 * len(self.speed))

    def batches(self, first: int, stop: int) -> Iterator[Traffic]:
        unknown, none = np.full(len(self.ids), np.nan), np.zeros(len(self.ids), bool)
        for row in range(first, stop):
            time = np.full(len(self.ids), self.start + row * STEP_S)
            speed_kmh = self.speed[row] * self.kmh_per_unit
            yield Traffic(self.ids, time, speed_kmh, unknown, unknown, none)

    def errors(self, forecasts: np.ndarray) -> np.ndarray:
        """Mean absolute error on the test rows, of `forecasts[row made at, segment, horizon]`."""
        truth = self.speed[self.first_test :]
        made = [forecasts[self.first_test - n : -n, :, i] for i, n in enumerate(AHEAD)]
        return np.array([np.abs(each - truth)[~np.isnan(truth)].mean() for each in made])


def _read(path: Path) -> tuple[list[str], list[list[str]]]:
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    return header, rows


def los_angeles(folder: Path) -> Series:
    ids, rows = _read(folder / "la_speed_mph.csv")
    zone = ZoneInfo("America/Los_Angeles")
    start = datetime(2012, 3, 1, tzinfo=zone).timestamp()
    return Series("Los Angeles", "mph", 1.609344, zone, start, ids, np.array(rows, float))


def aarhus(folder: Path) -> Series:
    """A speed counts as measured only where vehicles were counted."""
    header, rows = _read(folder / "aarhus_60_speed_kmh.csv")
    speed, count = (
        np.array([[cell or "nan" for cell in row[1:]] for row in table], float)
        for table in (rows, _read(folder / "aarhus_60_vehicle_count.csv")[1])
    )
    speed[~((count > 0) & (speed > 0))] = np.nan
    start = datetime.fromisoformat(rows[0][0]).replace(tzinfo=UTC).timestamp()
    return Series("Aarhus", "km/h", 1.0, ZoneInfo("UTC"), start, header[1:], speed)


def _training_mean(series: Series, group: np.ndarray) -> np.ndarray:
    """For each row, the training mean of the rows in its group; else the segment's mean."""
    training = series.speed[: series.first_test]
    total, count = np.zeros((2, group.max() + 1, len(series.ids)))
    np.add.at(total, group[: len(training)], np.nan_to_num(training))
    np.add.at(count, group[: len(training)], ~np.isnan(training))
    return np.where(count > 0, total / np.maximum(count, 1), np.nanmean(training, axis=0))[group]


def baseline_errors(series: Series) -> dict[str, np.ndarray]:
    rows = np.arange(len(series.speed))
    local = [datetime.fromtimestamp(series.start + row * STEP_S, series.zone) for row in rows]
    slot = np.array([time.hour * 12 + time.minute // 5 for time in local])
    weekend = np.array([time.weekday() >= 5 for time in local])
    measured_at = np.maximum.accumulate(np.where(np.isnan(series.speed), 0, rows[:, None]))
    last = np.take_along_axis(series.speed, measured_at, 0)[..., None].repeat(len(AHEAD), 2)
    by_slot, by_day_and_slot = (
        np.stack([np.roll(_training_mean(series, group), -n, 0) for n in AHEAD], 2)
        for group in (slot, slot + 288 * weekend)
    )
    return {
        "last value": series.errors(last),
        "time of day": series.errors(by_slot),
        "time of day, weekends apart": series.errors(by_day_and_slot),
        "blend": series.errors((last + by_day_and_slot) / 2),
    }


def learn(history: SpeedHistory | SpeedForecaster, batch: Traffic) -> None:
    history.observe(history.rows(batch.segment_id), batch.time, batch.speed_kmh, batch.time[0])


def forecaster_errors(series: Series, forecaster: SpeedForecaster) -> np.ndarray:
    """Play the series from its start, as a feed would deliver it, and forecast at each step."""
    forecasts = np.full((*series.speed.shape, len(AHEAD)), np.nan)
    rows = forecaster.rows(series.ids)
    for row, batch in enumerate(series.batches(0, len(series.speed))):
        learn(forecaster, batch)
        if row >= series.first_test - AHEAD[-1]:
            forecasts[row] = forecaster.predict_kmh(rows, batch.time[0]) / series.kmh_per_unit
    return series.errors(forecasts)
