"""Segment risk on the stream: predicts each window as it opens, and learns from it as it closes."""

from hashlib import blake2b

import numpy as np
from msgspec import Struct
from scipy.special import expit

from ...core.events import RoadSpeeds, Weather
from ...core.machine import Output, pack, unpack
from ...core.records import Rows
from ...core.seeds import generator
from ...core.types import DAY_S, HOUR_S, Floats, Floats32, Ints
from ..demand.covariates import CalendarFeatures
from ..demand.tally import CountedCall
from ..demand.versions import FitVersion
from ..settings import ForecastSettings
from .calibration import Calibration
from .conditions import WINDOW_S, window_start
from .examples import RiskExamples
from .features import FEATURES, features
from .model import ONLINE, RiskModel
from .refits import refit
from .segments import RiskSegments
from .windows import MOST_EXAMPLES, Windows

_USUAL_KEPT = np.exp(-WINDOW_S / (7 * DAY_S))


class RiskState(Struct):
    """All that segment risk has learned.

    `examples` are kept only for a model that is refitted. `usual` is fading risk by cell.
    """

    made_for: str
    """A digest of the segments and settings that all this was learned for."""
    windows: Windows
    model: RiskModel
    calibration: Calibration
    version: FitVersion
    examples: RiskExamples
    usual: Floats
    refitted_at: float | None = None
    announced: float | None = None
    calls: list[CountedCall] = []
    recorded_h: float = 0.0


class RiskUpdater:
    """The part of `ForecastUpdater` that forecasts segment risk.

    A part of the `ForecastUpdater`, which tells it of calls, hours and reports.
    """

    def __init__(
        self,
        segments: RiskSegments,
        calendar: CalendarFeatures,
        settings: ForecastSettings,
        windows: Windows,
        examples: RiskExamples,
    ) -> None:
        self.segments, self._calendar, self._settings = segments, calendar, settings
        risk = settings.risk
        model = RiskModel.fitted(examples, risk, generator(windows.seed, "fit"))
        about = f"{len(segments):,} segments, {risk.model}, clusters: {len(model.bounds) + 1}"
        self._refits = risk.model not in (*ONLINE, "history")
        self._training = examples if settings.store_features == "all" else None
        self.cell_keys, self._cell_of_point = _cells_along(segments)
        made_for = segments.ids, self.cell_keys, risk.model, risk.resampling, risk.clusters
        self.state = RiskState(
            blake2b(pack(made_for), digest_size=8).hexdigest(),
            windows,
            model,
            Calibration.none(),
            FitVersion.of("risk", model, int(examples.incidents.sum()), about),
            examples if self._refits else RiskExamples.joined([]),
            np.zeros(len(self.cell_keys)),
        )
        self._probability: Floats | None = None

    def snapshot(self) -> bytes:
        return pack(self.state)

    def restore(self, snapshot: bytes) -> None:
        """What was learned for other roads, or for another model, gives way to the fresh fit."""
        state = unpack(snapshot, RiskState)
        if state.made_for == self.state.made_for:
            self.state, self._probability, self._training = state, None, None

    def observe(self, event: Weather | RoadSpeeds, now: float) -> None:
        self.state.windows.observe(event, self.segments, now)

    def close_hour(self, calls: list[CountedCall], recorded: float) -> None:
        self.state.calls += calls
        self.state.recorded_h += recorded

    def open_hour(self, hour_start: float, warming: bool) -> list[Output]:
        """While `warming` on the history, even a frozen model learns, and nothing is announced."""
        state, start, out = self.state, window_start(hour_start), []
        if state.windows.open and state.windows.open.start != start:
            out += self._close_window(start, warming)
        if not state.windows.open:
            state.windows.begin(start, self.segments, self._calendar)
            if self._settings.demand != "cells":
                state.usual = state.usual * _USUAL_KEPT + self._on_cells()
        if warming or state.announced == start:
            return out
        return out + self._announce(start)

    @property
    def probability(self) -> Floats:
        """For each segment, in the open window."""
        if self._probability is None:
            state = self.state
            usual = state.windows.usual(len(self.segments))
            logits = state.model.logits(self._features(), usual)
            if self._settings.risk.model != "history":
                logits = state.calibration.logits(logits, usual)
            self._probability = np.asarray(expit(logits.clip(-25, 10)))
        return self._probability

    def by_cell(self) -> tuple[Floats, Floats]:
        """For each of `cell_keys`: the open window's risk, and a fading sum of it over a week."""
        now = self._on_cells()  # a state saved under `demand = "cells"` has no sum yet
        return now, self.state.usual if self.state.usual.any() else now

    def _on_cells(self) -> Floats:
        each = np.tile(-np.log1p(-self.probability), len(self._cell_of_point))
        return np.bincount(self._cell_of_point.ravel(), each).astype(float)

    def _features(self) -> Floats32:
        windows = self.state.windows
        assert windows.open
        return features(self.segments, windows.history, windows.open)

    def _announce(self, start: float) -> list[Output]:
        first, self.state.announced = self.state.announced is None, start
        count, version = len(self.segments), self.state.version
        place = {"window_start": np.full(count, start), "segment_id": self.segments.ids}
        out: list[Output] = [
            Rows("segment_risk", place | {"probability": _short(self.probability)})
        ]
        if self._settings.store_features == "all":
            columns = dict(zip(FEATURES, self._features().T, strict=True))
            out.append(Rows("segment_features", place | columns))
        if first:
            self.state.refitted_at = start
            out += [version.record(start, "fitted"), self.segments.rows()]
            out += self._stored(self._training) if self._training else []
            self._training = None
        return out

    def _close_window(self, now: float, warming: bool) -> list[Output]:
        state = self.state
        lat, lon = np.array([(call.lat, call.lon) for call in state.calls]).reshape(-1, 2).T
        recorded = state.recorded_h * HOUR_S / WINDOW_S
        examples = state.windows.end(self.segments, self.segments.match(lat, lon), recorded)
        state.calls, state.recorded_h, self._probability = [], 0.0, None
        if not len(examples):
            return []
        out = self._stored(examples)
        if (self._settings.online or warming) and self._settings.risk.model != "history":
            state.calibration.learn(state.model.logits(examples.x, examples.usual), examples)
            state.model.learn(examples, generator(state.windows.seed, "step", now))
            out += state.version.learned(now, int(examples.incidents.sum()))
            if self._refits:
                state.examples = RiskExamples.joined([state.examples, examples]).latest(
                    MOST_EXAMPLES
                )
                out += self._refit_if_due(now)
        return out

    def _refit_if_due(self, now: float) -> list[Output]:
        state, settings = self.state, self._settings.risk
        if state.refitted_at is None or abs(now - state.refitted_at) < settings.refit_days * DAY_S:
            return []
        state.refitted_at, random = now, generator(state.windows.seed, "refit", now)
        held_from = now - settings.refit_days * DAY_S / 2
        if not (tried := refit(state.model, state.examples, held_from, settings, random)):
            return []
        model, calibration, loss = tried.candidate
        version = FitVersion.of("risk", model, tried.incidents, f"against {state.version}")
        if tried.promoted:
            state.model, state.calibration, state.version = model, calibration, version
        status = "promoted" if tried.promoted else "refused"
        return [version.record(now, status, loss, tried.in_use.loss)]

    def _stored(self, examples: RiskExamples) -> list[Output]:
        if self._settings.store_features == "none":
            return []
        ids = self.segments.ids
        columns = {
            "window_start": examples.window_start,
            "segment_id": [ids[segment] for segment in examples.segment.tolist()],
            "incidents": examples.incidents.astype(np.int64),
            "weight": examples.weight,
        }
        return [Rows("segment_examples", columns | dict(zip(FEATURES, examples.x.T, strict=True)))]


def _cells_along(segments: RiskSegments) -> tuple[Ints, Ints]:
    """The keys of the cells that segments cross, and which holds each `[point, segment]`."""
    grid = segments.grid
    points = int(np.clip(segments.length_m.max() / grid.cell_m, 1, 8))
    east_m, north_m = np.stack([segments.points_at((i + 0.5) / points) for i in range(points)], 1).T
    keys = grid.keys(*grid.to_degrees(east_m, north_m))
    distinct, which = np.unique(keys.ravel(), return_inverse=True)
    return distinct, which.reshape(keys.shape)


def _short(probability: Floats) -> Floats:
    """Rounded to 10 binary digits, which lets the history store them in a fraction of the space."""
    fraction, exponent = np.frexp(probability)
    return np.minimum(np.ldexp(np.rint(fraction * 1024), exponent - 10), 1 - 2.0**-10)
