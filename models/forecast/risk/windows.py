"""Steps through the four-hour windows. The past and the stream both go through here."""

from collections.abc import Iterable

import numpy as np
from msgspec import Struct

from ...core.events import RoadSpeeds, Weather
from ...core.seeds import generator
from ...core.types import HOUR_S, Floats32, Ints
from ..demand.covariates import CalendarFeatures
from ..demand.protocol import Past
from .conditions import WINDOW_S, Conditions, WindowConditions, window_start
from .examples import RiskExamples, sample_rows
from .features import SegmentHistory, features
from .segments import UNMATCHED, RiskSegments

QUIET_ROWS = 256
MOST_EXAMPLES = 400_000
_LEAST_RECORDED = 0.9


class Windows(Struct):
    """The record of past windows.

    All that features are made from. Nothing that they read changes while a window is open.
    """

    history: SegmentHistory
    conditions: Conditions
    seed: int
    open: WindowConditions | None = None

    @classmethod
    def blank(cls, segments: RiskSegments, prior_per_h: float, seed: int) -> "Windows":
        history = SegmentHistory.blank(len(segments), prior_per_h * WINDOW_S / HOUR_S)
        return cls(history, Conditions(), seed)

    def begin(
        self, start: float, segments: RiskSegments, calendar: CalendarFeatures
    ) -> WindowConditions:
        self.open = self.conditions.window(start, calendar.hour(start + WINDOW_S / 2), segments)
        return self.open

    def observe(self, event: Weather | RoadSpeeds, segments: RiskSegments, now: float) -> None:
        if isinstance(event, Weather):
            self.conditions.observe_weather(event, now)
        else:
            self.conditions.observe_traffic(event, segments, now)

    def usual(self, rows: int) -> Floats32:
        return np.full(rows, np.log(self.history.mean_rate), np.float32)

    def end(
        self, segments: RiskSegments, matched: Ints, recorded: float, quiet_rows: int = QUIET_ROWS
    ) -> RiskExamples:
        """Take the segment of each incident. A window with a hole in it gives no examples."""
        window, self.open, matched = self.open, None, matched[matched != UNMATCHED]
        examples = []
        if window and recorded >= _LEAST_RECORDED:
            counts = np.bincount(matched, minlength=len(segments))
            random = generator(self.seed, "examples", window.start)
            rows, weight = sample_rows(counts, self.history.relative_rates(), quiet_rows, random)
            x = features(segments, self.history, window, rows)
            starts, incidents = np.full(len(rows), window.start), counts[rows].astype(np.float32)
            examples = [RiskExamples(starts, rows, x, self.usual(len(rows)), incidents, weight)]
        if recorded > 0:
            self.history.learn(matched, recorded)
        return RiskExamples.joined(examples)

    def go_through(
        self,
        past: Past,
        matched: Ints,
        reports: Iterable[Weather | RoadSpeeds],
        segments: RiskSegments,
        calendar: CalendarFeatures,
    ) -> RiskExamples:
        """The examples of the past, given each call's segment and the reports in time order."""
        of_hour = np.array([window_start(hour.start) for hour in past.hours])
        starts, window = np.unique(of_hour, return_inverse=True)
        recorded = np.bincount(window, past.recorded) * HOUR_S / WINDOW_S
        by_window = np.split(matched, window[past.call_hour].searchsorted(range(1, len(starts))))
        quiet_rows = min(QUIET_ROWS, MOST_EXAMPLES * 2 // 3 // max(len(starts), 1))
        reports, examples = iter(reports), []
        report = next(reports, None)
        for start, share, incidents in zip(starts.tolist(), recorded, by_window, strict=False):
            while report and report.time < start:
                self.observe(report, segments, report.time)
                report = next(reports, None)
            self.begin(start, segments, calendar)
            examples.append(self.end(segments, incidents, float(share), quiet_rows))
        while report:
            self.observe(report, segments, report.time)
            report = next(reports, None)
        return RiskExamples.joined(examples).latest(MOST_EXAMPLES)
