"""The machine that learns from the stream, and forecasts each hour before it begins."""

from typing import Any

import numpy as np
from msgspec import Struct

from ..area import Area
from ..events import Forecast, Incident, Weather
from ..geo import Grid
from ..limits import MAX_CELLS
from ..machine import pack, unpack
from ..records import Rows
from ..types import HOUR_S, Point
from .cells import nearest_of
from .covariates import Almanac, WeatherMemory, hour_start
from .holes import Silence
from .severity import Severity
from .survival import Survival
from .tally import Call, Closed, Tally

FORMAT = 1
HOURS_AHEAD = 6


class Learned(Struct):
    """All of a learner's state."""

    forecaster: Survival
    severity: Severity
    weather: WeatherMemory
    trust: float
    tally: Tally | None = None
    calls_per_h: float = 0.0
    usual_per_h: float = 0.0
    format: int = FORMAT


class Learner:
    def __init__(self, area: Area, almanac: Almanac, state: Learned) -> None:
        self.area, self.almanac = area, almanac
        self._adopt(state)

    def _adopt(self, state: Learned) -> None:
        self.state, self._announced = state, False
        keys = state.forecaster.cell_keys.tolist()
        self._cell_by_key = {key: cell for cell, key in enumerate(keys)}
        self._cell_ids = [Grid.cell_id(key) for key in keys]

    def handle(self, event: Any, now: float) -> list[Any]:
        out = []
        tally = self.state.tally
        if tally is None or now >= tally.hour.start + HOUR_S:
            tally = self._turn_hour(now)
            out = self._announce(tally)
        if isinstance(event, Incident):
            self._count(tally, event, now)
        elif isinstance(event, Weather):
            self.state.weather.observe(event, now)
        return out

    def snapshot(self) -> bytes:
        return pack(self.state)

    def restore(self, snapshot: bytes) -> None:
        self._adopt(unpack(snapshot, Learned))

    def _count(self, tally: Tally, incident: Incident, now: float) -> None:
        if tally.is_new(incident, now) and (point := incident.point):
            call = Call(*point, incident.priority or 0)
            for closed in tally.count(incident.id, call, now, self.state.calls_per_h):
                self._learn(closed)

    def _turn_hour(self, now: float) -> Tally:
        state, start = self.state, hour_start(now)
        hour = self.almanac.hour(start, state.weather)
        if state.tally is None:
            state.tally = Tally(hour, Silence(now, now, trust=state.trust), now - start)
            return state.tally
        tally = state.tally
        for closed in tally.close(state.calls_per_h):
            self._learn(closed)
        tally.held += map(self.almanac.hour, tally.skip_to(start, state.usual_per_h))
        tally.hour = hour
        return tally

    def _learn(self, closed: Closed) -> None:
        cells = np.array([self._cell_of(Point(c.lat, c.lon)) for c in closed.calls], np.int64)
        counts = np.bincount(cells, minlength=len(self._cell_ids)).astype(float)
        self.state.forecaster.learn(closed.hour, counts, closed.recorded)
        priorities = np.array([call.priority for call in closed.calls], np.int64)
        self.state.severity.learn(closed.hour, cells, priorities)

    def _cell_of(self, point: Point) -> int:
        key = self.area.grid.key(point)
        if key not in self._cell_by_key:
            like = nearest_of(self.state.forecaster.cell_keys, key)
            if len(self._cell_ids) >= MAX_CELLS:
                return like
            self._cell_by_key[key] = len(self._cell_ids)
            self._cell_ids = [*self._cell_ids, Grid.cell_id(key)]
            self.state.forecaster.add_cell(key)
            self.state.severity.add_cell(like)
        return self._cell_by_key[key]

    def _announce(self, tally: Tally) -> list[Any]:
        state, hour = self.state, tally.hour
        later = [
            self.almanac.hour(hour.start + k * HOUR_S, state.weather) for k in range(1, HOURS_AHEAD)
        ]
        outlook = state.forecaster.predict(hour, later)
        state.calls_per_h = float(outlook.expected.sum())
        state.usual_per_h = float(outlook.usual_per_h.sum())
        forecast = Forecast(
            hour.start,
            state.forecaster.cell_keys,
            outlook.expected,
            outlook.usual_per_h,
            state.severity.predict(hour),
            outlook.hours_ahead,
            "survival-1 severity-1",
        )
        columns = {
            "window_start": np.full(len(self._cell_ids), hour.start),
            "cell_id": self._cell_ids,
            "expected": outlook.expected,
        }
        return [forecast, Rows("forecasts", columns)]
