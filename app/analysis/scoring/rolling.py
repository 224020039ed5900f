"""Runs the forecasts over a scenario's calls, and scores each before its hour or window."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from msgspec import Struct, structs

from ....models.core.events import Forecast, RoadSpeeds, Traffic
from ....models.core.limits import MAX_PRIORITY
from ....models.core.records import Rows
from ....models.core.types import HOUR_S, Floats, Ints
from ....models.forecast.demand.covariates import CalendarFeatures, hour_start
from ....models.forecast.demand.past import recorded_hours
from ....models.forecast.demand.scorecard import Scorecard, Scores
from ....models.forecast.updater import ForecastUpdater
from ...replay.replaying import archive_events
from ...scenario.assembly.learning import build_forecast_updater
from ...scenario.assembly.travel import build_traffic, on_roads
from ...scenario.loaded import LoadedScenario

_WHOLLY_RECORDED = 0.9
_LEAST_SHARE = 1e-4


class SeverityScores(Struct, frozen=True):
    """Log loss per call of the priority forecast, and of the shares among all earlier calls."""

    model: float
    overall_shares: float


def score_cells(loaded: LoadedScenario) -> tuple[Scores, SeverityScores | None]:
    """Over the cells that ever had a call. One not yet forecast gets the lowest rate of any."""
    calls, grid = loaded.calls, loaded.area.grid
    keys = grid.keys(calls.lat, calls.lon)
    cells = np.union1d(keys, grid.keys(loaded.history.lat, loaded.history.lon))
    card, counted = Scorecard(len(cells)), _Counted(loaded)
    seen = np.bincount(loaded.history.priority, minlength=MAX_PRIORITY + 1)[1:] + 0.01
    chances: list[tuple[float, float]] = []
    rows = np.empty(0, np.int64)
    known = 0
    for forecast in outputs(loaded, build_forecast_updater(loaded)):
        if not isinstance(forecast, Forecast):
            continue
        if len(forecast.cell_keys) != known:
            known, rows = len(forecast.cell_keys), _rows_of(cells, forecast.cell_keys)
        if (within := counted.calls_in(forecast.window_start, HOUR_S)) is None:
            continue
        place = cells.searchsorted(keys[within])
        card.add(np.append(forecast.expected, forecast.expected.min())[rows], place)
        priorities = calls.priority[within] - 1
        for row, p in zip(rows[place].tolist(), priorities.tolist(), strict=True):
            shares = forecast.priority_share[row] if row >= 0 else forecast.priority_share.mean(0)
            chances.append((float(shares[p]) if p < len(shares) else 0.0, seen[p] / seen.sum()))
        np.add.at(seen, priorities, 1)
    if not chances or (seen >= 1).sum() < 2:
        return card.scores(), None
    losses = -np.log(np.maximum(chances, _LEAST_SHARE)).mean(0)
    return card.scores(), SeverityScores(*losses.tolist())


def score_segments(loaded: LoadedScenario) -> Scores:
    """Over the incidents that lie on a segment."""
    from ....models.forecast.risk.conditions import WINDOW_S
    from ....models.forecast.risk.segments import UNMATCHED

    # Segment risk takes nothing from the model of cells, so the cheapest one will do.
    cheap = structs.replace(loaded.scenario.forecast, model="profile", demand="cells")
    loaded = replace(loaded, scenario=structs.replace(loaded.scenario, forecast=cheap))
    updater, counted = build_forecast_updater(loaded), _Counted(loaded)
    assert updater.risk
    segment = updater.risk.segments.match(loaded.calls.lat, loaded.calls.lon)
    card = Scorecard(len(updater.risk.segments))
    for rows in outputs(loaded, updater):
        if isinstance(rows, Rows) and rows.table == "segment_risk":
            within = counted.calls_in(rows.columns["window_start"][0], WINDOW_S)
            if within is not None:
                on_road = segment[within][segment[within] != UNMATCHED]
                card.add(-np.log1p(-rows.columns["probability"]), on_road)
    return card.scores()


def outputs(loaded: LoadedScenario, updater: ForecastUpdater) -> Iterator[Any]:
    """What the forecast updater gives out, on the events of a replay."""
    traffic = build_traffic(loaded) if updater.risk and on_roads(loaded.scenario) else None
    for now, event in archive_events(loaded, loaded.calls, traffic is not None):
        for speeds in traffic.handle(event, now) if traffic else ():
            if isinstance(speeds, RoadSpeeds):
                yield from updater.handle(speeds, now)
        if not isinstance(event, Traffic):
            yield from updater.handle(event, now)


class _Counted:
    """The calls in each span that is scored: one wholly in the period, and with no hole."""

    def __init__(self, loaded: LoadedScenario) -> None:
        self._loaded = loaded
        self._edges = np.arange(hour_start(loaded.start), loaded.end + HOUR_S, HOUR_S)
        hours = [*map(CalendarFeatures(loaded.area.zone).hour, self._edges[:-1].tolist())]
        self._recorded: Floats = recorded_hours(loaded.calls.time, self._edges, hours)
        # The wait for the first call is not a hole, unless it is a long one.
        first = int(self._edges.searchsorted(loaded.calls.time[0], "right"))
        self._recorded[:first] = first <= 1 + 10 * len(hours) / len(loaded.calls)

    def calls_in(self, start: float, span_s: float) -> slice | None:
        if start < self._loaded.start or start + span_s > self._loaded.end:
            return None
        hours = slice(*self._edges.searchsorted([start, start + span_s]))
        if self._recorded[hours].mean() < _WHOLLY_RECORDED:
            return None
        return slice(*self._loaded.calls.time.searchsorted([start, start + span_s]))


def _rows_of(wanted: Ints, keys: Ints) -> Ints:
    """The row of `keys` that holds each of `wanted`, or -1."""
    row = {key: i for i, key in enumerate(keys.tolist())}
    return np.array([row.get(key, -1) for key in wanted.tolist()])
