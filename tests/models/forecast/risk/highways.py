"""A generated state's road segments, and incidents on them whose true rates are known."""

from zoneinfo import ZoneInfo

import numpy as np
import shapely

from sirenflow.models.core.types import HOUR_S
from sirenflow.models.forecast.demand.covariates import CalendarFeatures
from sirenflow.models.forecast.demand.protocol import Past
from sirenflow.models.forecast.demand.tally import CountedCall
from sirenflow.models.forecast.risk.conditions import WINDOW_S
from sirenflow.models.forecast.risk.segments import RiskSegments
from sirenflow.models.forecast.risk.updater import RiskUpdater
from sirenflow.models.forecast.risk.windows import Windows
from sirenflow.models.forecast.risk_settings import RiskSettings
from sirenflow.models.forecast.settings import ForecastSettings
from tests.models.forecast.generated import GRID, MONDAY

CALENDAR = CalendarFeatures(ZoneInfo("UTC"))


class Highways:
    """Risk grows with length and lanes, differs by segment beyond that, and peaks by day."""

    def __init__(self, count, per_window, seed=0):
        self.random = random = np.random.default_rng(seed)
        corner = np.stack(np.divmod(np.arange(count), int(count**0.5)), 1) * 2_000.0
        length_m, lanes = random.uniform(200, 1_500, count), random.integers(1, 5, count)
        lines = shapely.linestrings(np.stack([corner, corner + length_m[:, None] * [1, 0]], 1))
        columns = (
            lines,
            lanes.astype(float),
            np.full(count, 90.0),
            np.zeros(count, int),
            np.arange(count),
        )
        ids = [f"s{i}" for i in range(count)]
        self.segments = RiskSegments(GRID, ids, ids, *columns, 150.0)
        self.lat, self.lon = GRID.to_degrees(*self.segments.middle_m.T)
        level = length_m * lanes * random.gamma(1.5, size=count)
        self.level = level * per_window / level.sum()

    def rates(self, window):
        return self.level * (1 - 0.7 * np.cos(2 * np.pi * (window + 0.5) / 6))

    def draw(self, rates):
        return np.repeat(np.arange(len(rates)), self.random.poisson(rates))

    def past(self, windows):
        drawn = [self.draw(self.rates(window)) for window in range(windows)]
        segment = np.concatenate([np.empty(0, int), *drawn])
        hour = 4 * np.repeat(np.arange(windows), [len(each) for each in drawn] or 0)
        hours = [CALENDAR.hour(MONDAY + h * HOUR_S) for h in range(4 * windows)]
        calls = hour, segment, np.ones_like(segment), self.lat[segment], self.lon[segment]
        return Past(np.empty(0, int), hours, np.ones(len(hours)), *calls)

    def updater(self, past, reports=(), stored="sample", **risk):
        settings = ForecastSettings(store_features=stored, risk=RiskSettings(**risk))
        windows, segments = Windows.blank(self.segments, 4.0, 0), self.segments
        matched = segments.match(past.call_lat, past.call_lon)
        examples = windows.go_through(past, matched, reports, segments, CALENDAR)
        return RiskUpdater(segments, CALENDAR, settings, windows, examples)

    def serve(self, updater, window, incidents):
        """Open a window, and tell the updater of its incidents. Returns what it gave out."""
        items = updater.open_hour(MONDAY + window * WINDOW_S, warming=False)
        updater.close_hour([CountedCall(self.lat[s], self.lon[s], 1) for s in incidents], 4.0)
        return items
