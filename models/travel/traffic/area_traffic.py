"""An area's traffic as a whole: how it is split into shards, and what they matched between them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from zlib import crc32

import numpy as np
from msgspec.structs import astuple

from ...core.events import Event, Segment, Tick, Traffic
from ...core.machine import Output, pack, unpack
from ...core.records.traffic import TrafficMatch
from ..roads.network import RoadNetwork
from .readings import CLOSED_PIECE
from .shard import MatchCount, TrafficShard
from .speed_forecaster import SpeedForecaster

SHARDS = 32
"""Saved state is keyed by shard, so this cannot change without a new format."""

EDGES_A_MESSAGE = 24_000
"""At 40 bytes an edge, under a broker's default limit of 1 MB."""

TALLY_EVERY_S = 60.0
GATHER_S = 3.0
"""After one shard's count, the tally waits this long for the others'."""


def shard_of(segment_id: str) -> int:
    """A closed stretch goes with its segment, whose next reading may lift it."""
    return crc32(segment_id.partition(CLOSED_PIECE)[0].encode(errors="replace")) % SHARDS


def split(traffic: Traffic) -> Iterator[tuple[int, Traffic]]:
    """Each shard's part of a batch, in the order that it came."""
    ids = traffic.segment_id
    shard = np.fromiter(map(shard_of, ids), np.uint8, len(ids))
    bounds = np.cumsum(np.bincount(shard, minlength=SHARDS))[:-1]
    columns = traffic.time, traffic.speed_kmh, traffic.free_flow_kmh, traffic.confidence
    shapes = _by_shard(traffic.segments)
    for i, rows in enumerate(np.split(np.argsort(shard, kind="stable"), bounds)):
        if len(rows) or shapes[i]:
            time, speed, free_flow, confidence = (column[rows] for column in columns)
            part = [ids[row] for row in rows.tolist()], time, speed, free_flow, confidence
            yield i, Traffic(*part, traffic.closed[rows], tuple(shapes[i]))


def _by_shard(segments: Sequence[Segment]) -> list[list[Segment]]:
    shapes: list[list[Segment]] = [[] for _ in range(SHARDS)]
    for segment in segments:
        shapes[shard_of(segment.segment_id)].append(segment)
    return shapes


@dataclass
class MatchTally:
    """A state machine that adds up the shards' counts of matched segments.

    `MatchCount` and `Tick` in; a `TrafficMatch` out at a tick, if the counts have changed.
    """

    announce: Callable[[TrafficMatch], None]
    counts: dict[int, tuple[int, ...]] = field(default_factory=dict)
    due_at: float = math.inf
    told_at: float = -math.inf

    def handle(self, event: Event, now: float) -> list[Output]:
        if isinstance(event, MatchCount):
            self.counts[event.shard] = astuple(event)
            self.due_at = min(self.due_at, max(now + GATHER_S, self.told_at + TALLY_EVERY_S))
        elif isinstance(event, Tick) and now >= self.due_at:
            self.due_at, self.told_at = math.inf, now
            _, segments, matched, without_shape = np.sum(list(self.counts.values()), 0).tolist()
            record = TrafficMatch(now, segments, matched, without_shape, matched / segments)
            self.announce(record)
            return [record]
        return []

    def snapshot(self) -> bytes:
        return pack((self.counts, self.due_at, self.told_at))

    def restore(self, snapshot: bytes) -> None:
        kind = tuple[dict[int, tuple[int, ...]], float, float]
        self.counts, self.due_at, self.told_at = unpack(snapshot, kind)


@dataclass(frozen=True)
class TrafficParts:
    """Builds an area's traffic machines: many shards and a tally, or all of it as one."""

    network: RoadNetwork
    new_forecaster: Callable[[], SpeedForecaster]
    shapes: Sequence[Segment] = ()
    announce: Callable[[TrafficMatch], None] = lambda _: None

    @cached_property
    def _shapes_by_shard(self) -> list[list[Segment]]:
        return _by_shard(self.shapes)

    def shard(self, shard: int) -> TrafficShard:
        shapes = self._shapes_by_shard[shard]
        return TrafficShard(
            shard, self.network, self.new_forecaster(), shapes, SHARDS, EDGES_A_MESSAGE
        )

    def tally(self) -> MatchTally:
        return MatchTally(self.announce)

    def whole(self) -> "AreaTraffic":
        shard = TrafficShard(0, self.network, self.new_forecaster(), self.shapes)
        return AreaTraffic(shard, self.tally())


@dataclass
class AreaTraffic:
    """One shard for all of an area, with its tally. A replay uses it, to keep events in order."""

    shard: TrafficShard
    tally: MatchTally

    def handle(self, event: Event, now: float) -> list[Output]:
        out: list[Output] = []
        for item in self.shard.handle(event, now):
            out += self.tally.handle(item, now) if isinstance(item, MatchCount) else [item]
        return out + self.tally.handle(event, now)

    def snapshot(self) -> bytes:
        return pack((self.shard.snapshot(), self.tally.snapshot()))

    def restore(self, snapshot: bytes) -> None:
        shard, tally = unpack(snapshot, tuple[bytes, bytes])
        self.shard.restore(shard)
        self.tally.restore(tally)
