"""The records of learning."""

from ..types import Instant
from . import Record


class CellForecast(Record, frozen=True):
    """Calls expected in a cell in an hour, as predicted before that hour."""

    table = "forecasts"
    window_start: Instant
    cell_id: str
    expected: float


class SegmentRisk(Record, frozen=True):
    """The chance of an incident on a road segment in a window, as predicted before it."""

    table = "segment_risk"
    window_start: Instant
    segment_id: str
    probability: float
