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


class RoadSegment(Record, frozen=True):
    """A segment that has a risk, and its middle."""

    table = "road_segments"
    segment_id: str
    name: str
    lat: float
    lon: float
    length_m: float


class ModelVersion(Record, frozen=True):
    """A change in a forecasting model.

    `status` is `fitted`, `updated`, `promoted` or `refused`.

    A refit has its log loss on held-out windows, and that of the model that was in use.
    """

    table = "model_versions"
    time: Instant
    model: str
    version: str
    status: str
    incidents: int
    loss: float | None
    loss_in_use: float | None
    detail: str


class Hole(Record, frozen=True):
    """A silence too long to be a quiet spell, from the last call before it to the first after."""

    table = "holes"
    began_at: Instant
    ended_at: Instant


class HourFeatures(Record, frozen=True):
    """The covariates that an hour's forecast was made from. See `forecast.covariates.Hour`."""

    table = "hour_features"
    window_start: Instant
    hour_of_week: int
    holiday: float
    season_sin: float
    season_cos: float
    warmth: float
    frost: float
    rain: float
    day_rain: float


class CellFeatures(Record, frozen=True):
    """What the forecaster held on a cell as an hour began."""

    table = "cell_features"
    window_start: Instant
    cell_id: str
    cluster: int | None
    level: float
    hot_spot: float | None
    cell_2d: float | None
    cell_7d: float | None
    cell_30d: float | None
    near_2d: float | None
    near_7d: float | None
    near_30d: float | None


class SegmentFeatures(Record, frozen=True):
    """What a segment's risk was predicted from. See `risk.features`."""

    table = "segment_features"
    window_start: Instant
    segment_id: str
    history: float
    nearby: float
    district: float
    never: float
    past_window: float
    past_day: float
    past_week: float
    past_month: float
    past_years: float
    length: float
    lanes: float
    curvature: float
    free_speed: float
    junctions: float
    highway: float
    minor: float
    congestion: float
    confidence: float
    temperature: float
    precipitation: float
    wind: float
    fog: float
    day_sin1: float
    day_cos1: float
    day_sin2: float
    day_cos2: float
    weekend: float
    weekend_sin1: float
    weekend_cos1: float
    holiday: float


class SegmentExample(SegmentFeatures, frozen=True):
    """A row that was learned from: its features, what happened, and how many rows it stands for."""

    table = "segment_examples"
    incidents: int
    weight: float
