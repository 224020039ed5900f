"""The machine that learns from the stream, and forecasts each hour before it begins."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from msgspec import Struct, field
from msgspec.structs import astuple, replace

from ..core.area import Area
from ..core.errors import InputError
from ..core.events import Event, Forecast, Incident, RoadSpeeds, Stamped, Weather
from ..core.geo import Grid
from ..core.limits import MAX_CELLS
from ..core.machine import Output, pack, unpack
from ..core.records import Rows
from ..core.records.forecast import Hole, HourFeatures
from ..core.types import DAY_S, HOUR_S, Ints, Point
from .demand.baselines import CellMean
from .demand.blend import SegmentBlend
from .demand.cells import nearest_of
from .demand.covariates import CalendarFeatures, WeatherMemory, hour_start
from .demand.holes import Silence
from .demand.protocol import DemandRates
from .demand.severity import Severity
from .demand.survival import Survival
from .demand.tally import Closed, CountedCall, Tally
from .demand.versions import FitVersion
from .settings import ForecastSettings

if TYPE_CHECKING:
    from .risk.updater import RiskUpdater

FORMAT = 1
HOURS_AHEAD = 6
_OFF_ROAD = 0.01


class Learned(Struct):
    """All that has been learned but segment risk. `trust` is where that of `Silence` starts."""

    forecaster: Survival | CellMean
    severity: Severity
    versions: tuple[FitVersion, FitVersion]
    weather: WeatherMemory
    trust: float
    tally: Tally | None = None
    calls_per_h: float = 0.0
    usual_per_h: float = 0.0
    announced: bool = False
    blend: SegmentBlend = field(default_factory=SegmentBlend)


class _UpdaterSnapshot(Struct):
    format: int
    made_for: str = ""
    learned: bytes = b""
    risk: bytes = b""


class ForecastUpdater:
    """The state machine that learns from calls and weather, and gives each hour's `Forecast`."""

    def __init__(
        self,
        area: Area,
        calendar: CalendarFeatures,
        settings: ForecastSettings,
        state: Learned,
        risk: "RiskUpdater | None" = None,
    ) -> None:
        self._area, self._calendar, self._settings, self.risk = area, calendar, settings, risk
        self._made_for = f"{settings.model} {tuple(area.grid.origin)} {area.grid.cell_m}"
        self._warming = False
        self._adopt(state)

    def warm_up(self, events: Iterable[Stamped]) -> None:
        """Take the last days of the history as if they were the stream, and say nothing of them."""
        self._warming = True
        for now, event in events:
            self.handle(event, now)
        self._warming = False

    def handle(self, event: Event, now: float) -> list[Output]:
        state = self.state
        out: list[Output] = []
        first = not (state.announced or self._warming)
        if first or state.tally is None or now >= state.tally.hour.start + HOUR_S:
            out = self._begin_hour(now, first)
        if type(event) is Incident:
            out += self._count(event, now)
        elif type(event) is Weather or type(event) is RoadSpeeds:
            self.observe(event, now)
        return out

    def observe(self, report: Weather | RoadSpeeds, now: float) -> None:
        if isinstance(report, Weather):
            self.state.weather.observe(report, now)
        if self.risk:
            self.risk.observe(report, now)

    def snapshot(self) -> bytes:
        risk = self.risk.snapshot() if self.risk else b""
        return pack(_UpdaterSnapshot(FORMAT, self._made_for, pack(self.state), risk))

    def restore(self, snapshot: bytes) -> None:
        """What was learned on another grid, or by another model, gives way to the fresh fit."""
        saved = unpack(snapshot, _UpdaterSnapshot)
        if saved.format != FORMAT:
            raise InputError(
                f"The saved forecasting state has format {saved.format}, and this version reads "
                f"{FORMAT}. Upgrade Sirenflow, or start with a new state folder."
            )
        if saved.made_for == self._made_for:
            self._adopt(unpack(saved.learned, Learned))
            if self.risk and saved.risk:
                self.risk.restore(saved.risk)

    def _adopt(self, state: Learned) -> None:
        self.state = state
        self._risk_cells: Ints | None = None
        keys = state.forecaster.cell_keys.tolist()
        self._cell_by_key = {key: cell for cell, key in enumerate(keys)}
        self._cell_ids = [Grid.cell_id(key) for key in keys]

    def _count(self, incident: Incident, now: float) -> list[Output]:
        tally, point = self.state.tally, incident.point
        if point and not self._is_ours(point):
            incident, point = replace(incident, lat=None, lon=None), None
        if not (tally and tally.is_new(incident, now) and point):
            return []
        tally.silence.extend(now, self.state.calls_per_h)
        out: list[Output] = [Hole(tally.silence.since, now)] if tally.silence.is_hole else []
        for quiet in tally.count(incident.id, CountedCall(*point, incident.priority or 0), now):
            self._learn(quiet)
        return out

    def _is_ours(self, point: Point) -> bool:
        if not math.isfinite(point.lat + point.lon):
            return False
        return self._area.grid.key(point) in self._cell_by_key or self._area.serves(point)

    def _begin_hour(self, now: float, first: bool) -> list[Output]:
        state, start = self.state, hour_start(now)
        out: list[Output] = []
        tally, hour = state.tally, self._calendar.hour(start, state.weather)
        if tally is None or start < tally.hour.start:  # a history may be dated after the stream
            state.tally = Tally(hour, Silence(now, now, trust=state.trust), now - start)
        elif start > tally.hour.start:
            closed = tally.close(state.calls_per_h)
            if self.risk and self._settings.online:
                keys = (self._area.grid.key(Point(call.lat, call.lon)) for call in closed.calls)
                state.blend.learn([self._cell_by_key.get(key, -1) for key in keys])
            if self.risk:
                self.risk.close_hour(closed.calls, closed.recorded)
            if not closed.calls and self._settings.online:
                state.forecaster.hear_nothing()
            if closed.calls and self._learn(closed):
                out = [r for v in state.versions for r in v.learned(start, len(closed.calls))]
            tally.held += map(self._calendar.hour, tally.skip_to(start, state.usual_per_h))
            tally.hour = hour
        if first:
            state.announced = True
            out += [version.record(start, "fitted") for version in state.versions]
        if self.risk:
            out += self.risk.open_hour(start, self._warming)
        return self._forecast(start, first) + out

    def _learn(self, closed: Closed) -> bool:
        """Returns whether the models are online. Frozen ones still take on new cells."""
        cells = np.array([self._cell_of(Point(c.lat, c.lon)) for c in closed.calls], np.int64)
        if not (self._settings.online or self._warming):
            return False
        counts = np.bincount(cells, minlength=len(self._cell_ids)).astype(float)
        self.state.forecaster.learn(closed.hour, counts, closed.recorded)
        priorities = np.array([call.priority for call in closed.calls], np.int64)
        self.state.severity.learn(closed.hour, cells, priorities)
        return True

    def _cell_of(self, point: Point) -> int:
        key = self._area.grid.key(point)
        if key not in self._cell_by_key:
            like = nearest_of(self.state.forecaster.cell_keys, key)
            if len(self._cell_ids) >= MAX_CELLS:
                return like
            self._cell_by_key[key] = len(self._cell_ids)
            self._cell_ids = [*self._cell_ids, Grid.cell_id(key)]
            self.state.forecaster.add_cell(key)
            self.state.severity.add_cell(like)
            self._risk_cells = None
        return self._cell_by_key[key]

    def _forecast(self, start: float, first: bool) -> list[Output]:
        state = self.state
        assert state.tally
        hour = state.tally.hour
        rates = state.forecaster.predict(self._calendar.onward(hour, HOURS_AHEAD))
        state.calls_per_h = float(rates.expected.sum())
        state.usual_per_h = float(rates.usual_per_h.sum())
        if self._warming:
            return []
        versions = list(state.versions)
        if self.risk and self._settings.demand != "cells":
            placed = self._placed_by_segments(rates, self.risk)
            state.blend.expect(rates.expected, placed.expected)
            if weight := 1.0 if self._settings.demand == "segments" else state.blend.weight:
                pairs = zip(rates[:2], placed[:2], strict=True)
                expected, usual = ((1 - weight) * own + weight * theirs for own, theirs in pairs)
                rates = DemandRates(expected, usual, rates.hours_ahead)
                versions.append(self.risk.state.version)
        forecast = Forecast(
            start,
            state.forecaster.cell_keys,
            rates.expected,
            rates.usual_per_h,
            state.severity.predict(hour),
            rates.hours_ahead,
            " ".join(map(str, versions)),
        )
        place = {"window_start": np.full(len(self._cell_ids), start), "cell_id": self._cell_ids}
        out: list[Output] = [forecast, Rows("forecasts", place | {"expected": rates.expected})]
        stored = self._settings.store_features
        if stored != "none":
            out.append(HourFeatures(*astuple(hour)))
        if stored == "all" or (stored == "sample" and (first or start % DAY_S == 0)):
            out.append(Rows("cell_features", place | state.forecaster.cell_features()))
        return out

    def _placed_by_segments(self, rates: DemandRates, risk: "RiskUpdater") -> DemandRates:
        """The segments say where calls will be, and the forecaster how many."""
        keys, by_key = self.state.forecaster.cell_keys, risk.by_cell()
        if self._risk_cells is None:
            known = self._cell_by_key
            cells = [
                known[k] if k in known else nearest_of(keys, k) for k in risk.cell_keys.tolist()
            ]
            self._risk_cells = np.array(cells)
        placed = []
        for total, values in zip(rates[:2], by_key, strict=True):
            shares = np.bincount(self._risk_cells, values / values.sum(), len(keys))
            placed.append(shares * total.sum() * (1 - _OFF_ROAD) + total * _OFF_ROAD)
        return DemandRates(placed[0], placed[1], rates.hours_ahead)
