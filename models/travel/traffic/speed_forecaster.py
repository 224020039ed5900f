"""The role of a speed forecaster."""

from collections.abc import Sequence
from typing import Protocol

from ...core.types import Floats, Floats32, Ints

STEP_S = 300
"""Forecasters keep one reading for each segment and step: the last that they were given."""

HORIZONS_S = (900, 1800, 3600)


class SpeedForecaster(Protocol):
    """A forecaster of segments' speeds.

    Learns from the readings of any number of segments. `now` never goes back.
    """

    def rows(self, segment_ids: Sequence[str]) -> Ints:
        """Each segment's row. New segments count up from 0, and a row never changes."""
        ...

    def observe(self, rows: Ints, time: Floats, speed_kmh: Floats, now: float) -> None:
        """Learn measured speeds. NaN, and readings over an hour old, are passed over."""
        ...

    def usual_kmh(self, rows: Ints, time: float) -> Floats32:
        """The usual speed at that time of the week; NaN until a segment has an hour's history."""
        ...

    def predict_kmh(self, rows: Ints, now: float) -> Floats32:
        """A column for each of `HORIZONS_S`; NaN for a segment that was never measured."""
        ...

    def snapshot(self) -> bytes: ...

    def restore(self, snapshot: bytes) -> None: ...
