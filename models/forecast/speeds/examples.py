"""Training examples, made by playing readings through the history that forecasts are made from.

An example therefore holds only what was known at its time, with the profile as it then stood.
"""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from ...core.events import Traffic
from ...core.types import Floats32, Ints
from ...travel.traffic.readings import is_measured
from ...travel.traffic.speed_forecaster import HORIZONS_S, STEP_S
from .history import SpeedHistory
from .lstm import LstmInputs, features

MAX_EXAMPLES = 400_000
_STEPS_AHEAD = [horizon_s // STEP_S for horizon_s in HORIZONS_S]


class SpeedExamples(NamedTuple):
    """Examples to train a speed forecaster on.

    In time order. `truth_kmh` is NaN at a horizon that had no reading.
    """

    given: LstmInputs
    truth_kmh: Floats32
    step: Ints

    def take(self, index: np.ndarray | slice) -> Self:
        given = LstmInputs(*(column[index] for column in self.given))
        return type(self)(given, self.truth_kmh[index], self.step[index])

    def split(self, held_share: float) -> tuple[Self, Self]:
        """The earlier examples and the latest. No reading is a target in both."""
        first_held = self.step[int(len(self.step) * (1 - held_share))]
        earlier = self.step + _STEPS_AHEAD[-1] <= first_held
        return self.take(earlier), self.take(self.step >= first_held)

    def error_kmh(self, forecast_kmh: Floats32) -> Floats32:
        """The mean absolute error at each horizon."""
        error = np.abs(forecast_kmh - self.truth_kmh)
        return np.nansum(error, axis=0) / np.maximum((~np.isnan(error)).sum(axis=0), 1)


def _joined(parts: list[SpeedExamples]) -> SpeedExamples:
    givens, truths, steps = zip(*parts, strict=True)
    given = LstmInputs(*map(np.concatenate, zip(*givens, strict=True)))
    return SpeedExamples(given, np.concatenate(truths), np.concatenate(steps))


class _Collector:
    """Keeps an even sample: whenever it holds too many, it drops half and takes half as many."""

    def __init__(self, history: SpeedHistory, random: np.random.Generator, most: int) -> None:
        self.history, self.random, self.most = history, random, most
        self.share = 1.0
        self.waiting: deque[tuple[int, Ints, SpeedExamples]] = deque()
        self.done: list[SpeedExamples] = []
        self.count = 0

    def end_step(self, step: int) -> None:
        while self.waiting and step - self.waiting[0][0] > _STEPS_AHEAD[-1]:
            self.finish_oldest()
        latest_kmh = self.history.latest_kmh()
        for begun, rows, examples in self.waiting:
            if step - begun in _STEPS_AHEAD:
                examples.truth_kmh[:, _STEPS_AHEAD.index(step - begun)] = latest_kmh[rows]
        rows = np.flatnonzero(self.random.random(len(latest_kmh)) < self.share)
        given = features(self.history.features_at(rows, step * STEP_S))
        truth_kmh = np.full_like(given.profile_kmh, np.nan)
        self.waiting.append((step, rows, SpeedExamples(given, truth_kmh, np.full(len(rows), step))))

    def finish_oldest(self) -> None:
        examples = self.waiting.popleft()[2]
        unknown = np.isnan(examples.truth_kmh + examples.given.profile_kmh).all(axis=1)
        self.done.append(examples.take(np.flatnonzero(~unknown)))
        self.count += len(self.done[-1].step)
        if self.count > self.most:
            self.share /= 2
            self.done = [_joined(self.done).take(self.random.random(self.count) < 0.5)]
            self.count = len(self.done[0].step)
            self.waiting = deque(self._halved(*entry) for entry in self.waiting)

    def _halved(
        self, step: int, rows: Ints, examples: SpeedExamples
    ) -> tuple[int, Ints, SpeedExamples]:
        kept = self.random.random(len(rows)) < 0.5
        return step, rows[kept], examples.take(kept)


def collect_examples(
    history: SpeedHistory,
    batches: Iterable[Traffic],
    random: np.random.Generator,
    most: int = MAX_EXAMPLES,
) -> SpeedExamples | None:
    """Teach `history` the batches, which come in time order. None if there are no readings."""
    collector = _Collector(history, random, most)
    current = None
    for batch in batches:
        now = float(batch.time.max())
        if current is not None and now // STEP_S > current:
            collector.end_step(current)
        current = int(now // STEP_S)
        speed_kmh = np.where(is_measured(batch), batch.speed_kmh, np.nan)
        history.observe(history.rows(batch.segment_id), batch.time, speed_kmh, now)
    if current is None:
        return None
    collector.end_step(current)
    while collector.waiting:
        collector.finish_oldest()
    return _joined(collector.done)
