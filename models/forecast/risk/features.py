"""The features of a segment in a window. Training and serving both get them here.

They are those of Vazirizade et al., "Learning Incident Prediction Models Over Large Geographical
Areas for Emergency Response Systems" (2021), plus the long-run rates of the segment and of the
roads around it. Counts fade instead of dropping out, and the time of day is two waves. Every
feature has a fixed scale near 1, so none is standardised on data that a window could not have seen.
"""

import math

import numpy as np
from msgspec import Struct

from ...core.types import Floats, Floats32, Ints
from ...travel.roads.lines import RoadClass
from .conditions import WindowConditions
from .segments import RiskSegments, Squares

FEATURES = (
    *("history", "nearby", "district", "never"),
    *("past_window", "past_day", "past_week", "past_month", "past_years"),
    *(
        "length",
        "lanes",
        "curvature",
        "free_speed",
        "junctions",
        "highway",
        "minor",
        "congestion",
        "confidence",
    ),
    *("temperature", "precipitation", "wind", "fog"),
    *("day_sin1", "day_cos1", "day_sin2", "day_cos2"),
    *("weekend", "weekend_sin1", "weekend_cos1", "holiday"),
)
HISTORY = FEATURES.index("history")
_AROUND_PRIOR = 0.2
_KEPT = np.append(0, np.exp(-1 / (6 * np.array([1.0, 7, 30, 730])))).astype(np.float32)[:, None]


class SegmentHistory(Struct):
    """Each segment's past incidents.

    Fading counts as `[span, segment]`: the last window, a day, a week, a month and two years.
    """

    counts: Floats32
    windows: float
    prior_per_window: float

    @classmethod
    def blank(cls, segments: int, prior_per_window: float) -> "SegmentHistory":
        return cls(np.zeros((len(_KEPT), segments), np.float32), 0.0, prior_per_window)

    def learn(self, segments: Ints, recorded: float) -> None:
        self.counts *= _KEPT
        self.counts *= self.counts > 1e-6  # denormal numbers are slow
        np.add.at(self.counts.T, segments, 1)
        self.windows = self.windows * float(_KEPT[-1, 0]) + recorded

    @property
    def mean_rate(self) -> float:
        """Incidents on one segment in one window."""
        total = float(self.counts[-1].sum()) + 1
        return total / (self.windows + 1 / self.prior_per_window) / self.counts.shape[1]

    def relative_rates(self, rows: Ints | slice = slice(None)) -> Floats32:
        """Each segment's long-run rate over the mean, as a gamma posterior. It starts from 1."""
        due, shape = self.mean_rate * self.windows, self._shape()
        return (self.counts[-1, rows] + np.float32(shape)) / np.float32(due + shape)

    def _shape(self) -> float:
        """The less segments differ, the more each is shrunk to the mean (method of moments)."""
        ever = self.counts[-1]
        total, squares = float(ever.sum()), float(ever @ ever)
        by_chance, pairs = total**2 / len(ever), squares - total
        return min(max((by_chance + 1) / max(pairs - by_chance + 3, 1e-9), 0.02), 20.0)


def features(
    segments: RiskSegments,
    history: SegmentHistory,
    window: WindowConditions,
    rows: Ints | slice = slice(None),
) -> Floats32:
    """`[row, feature]`, in the order of `FEATURES`."""
    own = history.counts[-1, rows]
    marks = np.sqrt(history.counts[-1])  # so that one black spot does not speak for its square
    congestion, confidence = np.zeros((2, len(segments)), np.float32)
    congestion[window.measured], confidence[window.measured] = window.congestion, window.confidence
    columns = (
        np.log(history.relative_rates(rows)),
        *(_around(marks, squares, rows) for squares in segments.squares),
        (own == 0) * np.float32(math.tanh(history.mean_rate * history.windows)),
        *np.log1p(history.counts[:, rows]),
        np.log(segments.length_m[rows].astype(np.float32) / 200),
        np.minimum(segments.lanes[rows], 8) / 2 - 1,
        segments.curvature[rows],
        segments.free_kmh[rows] / 30 - 1.5,
        np.log1p(segments.junctions[rows]),
        segments.road_class[rows] <= RoadClass.TRUNK,
        segments.road_class[rows] >= RoadClass.RAMP,
        congestion[rows],
        confidence[rows],
        *_weather(window, segments.middle_m, rows),
        *_calendar(window),
    )
    x = np.empty((len(FEATURES), len(own)), np.float32)
    for feature, values in zip(x, columns, strict=True):
        feature[:] = values
    return x.T


def _around(marks: Floats32, squares: Squares, rows: Ints | slice) -> Floats32:
    """How the other segments around it compare with all segments, as a log."""
    here = squares.of_segment[rows]
    seen = squares.total(marks)[here] - marks[rows]
    due = (squares.segments[here] - 1) * marks.mean()
    return np.log(
        ((np.maximum(seen, 0) + _AROUND_PRIOR) / (due + _AROUND_PRIOR)).astype(np.float32)
    )


def _weather(window: WindowConditions, middle_m: Floats, rows: Ints | slice) -> Floats:
    """That of the nearest station."""
    celsius, rain_mm, wind_kmh, visibility_km = window.weather.T
    scaled = np.array(
        [celsius / 10 - 1, np.tanh(rain_mm), np.log1p(wind_kmh) - 2.5, np.exp(-visibility_km / 2)]
    )
    if len(window.station_m) == 1:
        return scaled
    distance = (window.station_m**2).sum(1) - 2 * middle_m[rows] @ window.station_m.T
    return scaled[:, distance.argmin(1)]


def _calendar(window: WindowConditions) -> tuple[float, ...]:
    day, hour = divmod(window.middle.of_week, 24)
    turn, weekend = 2 * math.pi * hour / 24, float(day >= 5)
    sin, cos = math.sin(turn), math.cos(turn)
    waves = sin, cos, math.sin(2 * turn), math.cos(2 * turn)
    return *waves, weekend, weekend * sin, weekend * cos, window.middle.holiday
