"""One share of an area's traffic: readings in, speeds on road edges out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from msgspec import Struct

from ...core.errors import InputError
from ...core.events import Event, RoadSpeeds, Segment, Tick, Traffic
from ...core.machine import pack, unpack
from ...core.types import Floats, Ints
from ..roads.network import RoadNetwork
from .readings import FADED_S, FRESH_S, LatestReadings, is_measured
from .segments import SegmentsState, VendorSegments
from .speed_forecaster import STEP_S, SpeedForecaster

FORMAT = 1
SOONEST_S = 2.0
"""New speeds go out at most this often, and a tick sends the rest. A closure goes at once."""

MANY_EDGES = 20_000
ROUND_S = 16.0
"""In an area with many edges, shards take turns, so that dispatch never gets them all at once."""

FADING_EVERY_S = 300.0
QUIET_EVERY_S = 1_800.0
SLOWEST_RATIO = 0.02


class MatchCount(Event, frozen=True):
    """One shard's part of a `TrafficMatch`."""

    shard: int
    segments: int
    matched: int
    without_shape: int


class _ShardSnapshot(Struct):
    segments: SegmentsState
    readings: LatestReadings
    forecaster: bytes
    due_at: float
    sent_at: float
    predicted_at: float
    predicted_kmh: Floats


@dataclass
class TrafficShard:
    """A state machine for one share of an area's traffic.

    `Traffic`, `Segment` and `Tick` in; `RoadSpeeds` and `MatchCount` out.

    `shapes` are those known beforehand. Of more than `most_edges`, only the slowest are sent.
    """

    shard: int
    network: RoadNetwork
    forecaster: SpeedForecaster
    shapes: Sequence[Segment] = ()
    shards: int = 1
    most_edges: float = math.inf
    _readings: LatestReadings = field(default_factory=lambda: LatestReadings.blank(0))
    _due_at: float = math.inf
    _sent_at: float = -math.inf
    _matched_at: float = -math.inf
    _predicted_at: float = -math.inf
    _predicted_kmh: Floats = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        self._adopt(VendorSegments(self.network))

    def _adopt(self, segments: VendorSegments) -> None:
        self._segments = segments
        segments.learn(self.shapes)
        self._index_forecasts()

    def _index_forecasts(self) -> None:
        """The forecaster learns only the matched segments; the others' rows are -1."""
        ids, matched = self._segments.state.ids, self._segments.matched
        self._forecast_row = np.full(len(ids), -1)
        self._forecast_row[matched] = self.forecaster.rows([ids[row] for row in matched.tolist()])

    def handle(self, event: Event, now: float) -> list[RoadSpeeds | MatchCount]:
        if isinstance(event, Traffic):
            self._segments.learn(event.segments)
            rows = self._segments.rows(event.segment_id)
            self._add_rows()
            # Live, readings come in many small batches, and new segments are matched together.
            hurried = self.shards > 1 and now < self._matched_at + SOONEST_S
            out = [] if hurried else self._match_new(now)
            self._observe(rows, event, now)
        elif isinstance(event, Segment | Tick):
            self._segments.learn([event] if isinstance(event, Segment) else [])
            out = self._match_new(now)
        else:
            return []
        return [*out, self._speeds(now)] if now >= self._due_at else out

    def _add_rows(self) -> None:
        rows = len(self._segments.state.ids)
        if more := rows - len(self._forecast_row):
            self._forecast_row = np.append(self._forecast_row, np.full(more, -1))
            self._readings.extend(more)

    def _match_new(self, now: float) -> list[RoadSpeeds | MatchCount]:
        segments = self._segments
        if not segments.match_new():
            return []
        self._index_forecasts()
        self._matched_at = now
        closes = self._readings.closed_at(segments.matched, now).any()
        self._due_at = now if closes else min(self._due_at, self._next_turn(now))
        self._predicted_at = -math.inf
        counts = len(segments.state.ids), len(segments.matched), segments.without_shape
        return [MatchCount(self.shard, *counts)]

    def _observe(self, rows: Ints, traffic: Traffic, now: float) -> None:
        closures_changed = self._readings.note(rows, traffic, now)
        closures_changed |= self._readings.lift(
            self._segments.pieces, self._segments.whole_of_piece
        )
        self._due_at = now if closures_changed else min(self._due_at, self._next_turn(now))
        row = self._forecast_row[rows]
        learned = is_measured(traffic) & (row >= 0)
        self.forecaster.observe(
            row[learned], traffic.time[learned], traffic.speed_kmh[learned], now
        )

    def _speeds(self, now: float) -> RoadSpeeds:
        segments, readings, rows = self._segments, self._readings, self._segments.matched
        ratio, ahead = self._ratios(now)
        share, match, on_edge = segments.state.covered, segments.of_match, segments.on_edge
        if len(segments.pieces):  # a closed stretch has no speed of its own once it is open again
            is_piece = np.isin(rows, segments.pieces) & ~readings.closed_at(rows, now)
            share = np.where(is_piece[match], 1e-9, share)
        covered = np.asarray(np.bincount(on_edge, share), np.float64)
        closed = np.bincount(on_edge, readings.closed_at(rows, now)[match]) > 0
        ratio, ahead = (
            ~closed * covered / np.bincount(on_edge, share / r[match]) for r in (ratio, ahead)
        )
        measured_at = np.zeros(len(covered))
        heard_at = np.where(readings.closed, readings.heard_at, readings.read_at)[rows]
        np.maximum.at(measured_at, on_edge, heard_at[match])
        sent = np.flatnonzero((now - measured_at < FADED_S) | (np.minimum(ratio, ahead) < 0.99))
        if len(sent) > self.most_edges:
            sent = np.sort(sent[np.argsort(ratio[sent], kind="stable")[: int(self.most_edges)]])
        self._schedule(heard_at, now)
        return RoadSpeeds(  # rounded, it compresses well
            now,
            self.shard,
            segments.edges[sent],
            ratio[sent].round(3),
            ahead[sent].round(2),
            measured_at[sent].round(),
            covered[sent].round(2),
            self.network.fingerprint,
        )

    def _ratios(self, now: float) -> tuple[Floats, Floats]:
        """Each matched segment's speed now, and over the next hour, as shares of its free flow."""
        readings, rows = self._readings, self._segments.matched
        free_kmh = readings.free_flow_kmh[rows]
        free_kmh = np.where(np.isnan(free_kmh), self._segments.road_kmh, free_kmh)
        trust, speed_kmh = readings.trust(rows, now), readings.speed_kmh[rows]
        if (trust < 1).any():
            usual_kmh = self.forecaster.usual_kmh(self._forecast_row[rows], now)
            usual_kmh = np.where(np.isnan(usual_kmh), free_kmh, usual_kmh)
            speed_kmh = usual_kmh + trust * (speed_kmh - usual_kmh)
        if len(rows) and now - self._predicted_at >= STEP_S:
            predicted_kmh = self.forecaster.predict_kmh(self._forecast_row[rows], now)
            self._predicted_kmh, self._predicted_at = predicted_kmh.mean(1, np.float64), now
        ahead_kmh = self._predicted_kmh[: len(rows)]
        ahead_kmh = np.where(np.isnan(ahead_kmh), speed_kmh, ahead_kmh)
        ratio, ahead = np.clip([speed_kmh / free_kmh, ahead_kmh / free_kmh], SLOWEST_RATIO, 1)
        return ratio, ahead

    def _next_turn(self, now: float) -> float:
        if self.shards == 1 or self.shards * len(self._segments.edges) < MANY_EDGES:
            return self._sent_at + SOONEST_S
        return now + (ROUND_S * self.shard / self.shards - now) % ROUND_S

    def _schedule(self, heard_at: Floats, now: float) -> None:
        """With no new readings, speeds go out again as they fade, and as the usual ones change."""
        fades_at = heard_at[now - heard_at < FADED_S].min(initial=math.inf) + FRESH_S
        self._due_at = min(max(fades_at, now) + FADING_EVERY_S, now + QUIET_EVERY_S)
        self._sent_at = now

    def snapshot(self) -> bytes:
        learned = self._segments.state, self._readings, self.forecaster.snapshot()
        times = self._due_at, self._sent_at, self._predicted_at
        return bytes([FORMAT]) + pack(_ShardSnapshot(*learned, *times, self._predicted_kmh))

    def restore(self, snapshot: bytes) -> None:
        if snapshot[0] != FORMAT:
            raise InputError(
                f"the saved traffic has format {snapshot[0]}, and this version reads format "
                f"{FORMAT}. Upgrade Sirenflow."
            )
        saved = unpack(snapshot[1:], _ShardSnapshot)
        self.forecaster.restore(saved.forecaster)
        self._readings, self._due_at, self._sent_at = saved.readings, saved.due_at, saved.sent_at
        self._predicted_at, self._predicted_kmh = saved.predicted_at, saved.predicted_kmh
        self._adopt(VendorSegments(self.network, saved.segments))
