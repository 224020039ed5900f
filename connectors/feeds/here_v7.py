"""HERE Traffic API v7 flow responses. Speeds are metres a second.

Sub-segments are read only for their closures: their bounds move from one poll to the next.

An archive holds millions of results, so a response is parsed in one pass and read by column.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Set
from typing import cast

import numpy as np
from msgspec import Raw, Struct
from msgspec.structs import astuple

from ...models.core.errors import InputError
from ...models.core.events import Segment, Traffic
from ...models.core.records.inputs import Reject
from ...models.core.types import Floats
from ...models.forecast.speeds.history import MAX_SPEED_KMH
from ..messages.topics import reject
from ..messages.traffic import join
from .closures import Piece, partly_closed
from .documents import BROKEN, Document, decode, instant
from .here_locations import Location, Locations
from .readings import SpeedReading, confidence, gathered, selected, speed_kmh
from .units import KMH_PER_METRE_A_SECOND

CLOSED_JAM_FACTOR = 10
_SHUT = ("closed", "reversibleNotRoutable")
_LOCATIONS = Locations()


class _PieceV7(Struct, rename="camel", gc=False):
    speed: float | None = None
    free_flow: float | None = None
    jam_factor: float | None = None
    confidence: float | None = None
    traversability: str | None = None
    length: float | None = None

    @property
    def closed(self) -> bool:
        state = self.traversability
        return state in _SHUT or (state is None and self.jam_factor == CLOSED_JAM_FACTOR)


class _FlowV7(_PieceV7, gc=False):
    sub_segments: list[_PieceV7] | None = None


class _Result(Struct, rename="camel", gc=False):
    location: Raw
    current_flow: _FlowV7


class _Flows(Struct, rename="camel", gc=False):
    source_updated: str
    results: list[_Result]


class _LocatedFlows(_Flows, gc=False):
    locations: list[Location]


def parse_flow(data: bytes) -> Struct | None:
    """A response in which every result is well formed, for `read_flow`. Otherwise None."""
    shorter, known = _LOCATIONS.cut_out(data)
    try:
        flows = decode(shorter, _Flows)
        if len(flows.results) != len(known):  # the key is elsewhere too, or spaced in two ways
            flows = decode(data, _Flows)
            known = [None] * len(flows.results)
    except BROKEN:
        return None
    if not all(known):
        known = [
            location or _LOCATIONS.of_or_unusable(bytes(result.location))
            for location, result in zip(known, flows.results, strict=True)
        ]
    return _LocatedFlows(flows.source_updated, flows.results, cast(list[Location], known))


def read_flow(document: Document, shaped: Set[str] = frozenset()) -> Iterator[Traffic | Reject]:
    """The rejects, and then the readings in one batch.

    It may lack the shapes of the ids in `shaped`, which cannot have changed: an id is their hash.
    """
    whole = document.whole or parse_flow(document.data)
    if isinstance(whole, _LocatedFlows):
        stamp, results, locations = astuple(whole)
        numbers = range(len(results))
    else:
        found, stamp = _one_by_one(document), document.read(str, "sourceUpdated")
        yield from (item for item in found if isinstance(item, Reject))
        numbers = [number for number, item in enumerate(found) if isinstance(item, _Result)]
        results = [item for item in found if isinstance(item, _Result)]
        locations = [_LOCATIONS.of_or_unusable(bytes(result.location)) for result in results]
    time = instant(stamp, "sourceUpdated")
    if not results:
        return
    traffic, odd = _by_column(results, locations, time, shaped)
    readings: dict[int, SpeedReading] = {}
    for index in odd:
        try:
            readings[index] = _reading(results[index].current_flow, locations[index], time)
        except BROKEN as error:
            raw = document.read(list[Raw], "results")[numbers[index]]
            yield reject(document.source, f"results[{numbers[index]}]", error, bytes(raw))
    if odd:
        placed = [
            (index, part)
            for index, reading in _told_apart(readings)
            for part in _with_closures(reading, results[index].current_flow)
        ]
        traffic = _spliced(traffic, odd, placed)
    if traffic.segment_id:
        yield traffic


def _spliced(traffic: Traffic, odd: list[int], placed: list[tuple[int, SpeedReading]]) -> Traffic:
    """With the `odd` rows taken out, and each of `placed` put at its index."""
    plain = np.delete(np.arange(len(traffic.time)), odd)
    others = [one for one in gathered(part for _, part in placed) if isinstance(one, Traffic)]
    order = np.argsort(np.append(plain, [index for index, _ in placed]), kind="stable")
    return selected(join([selected(traffic, plain), *others]), order)


def _one_by_one(document: Document) -> list[_Result | Reject]:
    results = document.read(list[Raw], "results")
    if results and b'"incidentDetails"' in bytes(results[0]):
        raise InputError(
            f"{document.source}: this is a HERE incidents response (/v7/incidents), which holds no "
            "speeds. Request /v7/flow."
        )
    return list(document.each("results", results, _Result, lambda result: result))


def _by_column(
    results: list[_Result], locations: list[Location], time: float, shaped: Set[str]
) -> tuple[Traffic, list[int]]:
    """Every result as an open road, and which of them are not simply that."""
    ids = [location.segment_id for location in locations]
    flows = [result.current_flow for result in results]
    speeds = np.array([_floats([f.speed for f in flows]), _floats([f.free_flow for f in flows])])
    speed, free = speeds = np.where(
        speeds < 0, np.nan, speeds.clip(0, MAX_SPEED_KMH) * KMH_PER_METRE_A_SECOND
    )
    sureness = _floats([flow.confidence for flow in flows])
    sureness[(sureness < 0) | (sureness > 1)] = np.nan

    odd = set(np.flatnonzero((speeds > MAX_SPEED_KMH).any(0)).tolist())
    odd.update(
        index
        for index, flow in enumerate(flows)
        if (flow.traversability != "open" or flow.sub_segments) and _has_closure(flow)
    )
    if len(distinct := set(ids)) < len(ids) or "" in distinct:
        repeated = {id for id, times in Counter(ids).items() if times > 1 or not id}
        odd.update(index for index, id in enumerate(ids) if id in repeated)
    times, closed = np.full(len(ids), time), np.zeros(len(ids), bool)
    drawn = () if distinct <= shaped else tuple(one.shape for one in locations if one.shape)
    return Traffic(
        ids, times, speed.round(3), free.round(3), sureness.round(3), closed, drawn
    ), sorted(odd)


def _floats(values: list[float | None]) -> Floats:
    return np.fromiter(values, np.float64, len(values))


def _has_closure(flow: _FlowV7) -> bool:
    return flow.closed or any(piece.closed for piece in flow.sub_segments or ())


def _reading(flow: _FlowV7, location: Location, time: float) -> SpeedReading:
    _, segment_id, shape = astuple(_LOCATIONS.of(location.text))
    speed, free = (speed_kmh(one, KMH_PER_METRE_A_SECOND) for one in (flow.speed, flow.free_flow))
    return SpeedReading(
        segment_id, time, speed, free, confidence(flow.confidence), flow.closed, shape
    )


def _with_closures(reading: SpeedReading, flow: _FlowV7) -> list[SpeedReading]:
    def speed(piece: _PieceV7) -> float:
        kmh = math.nan if piece.speed is None else piece.speed * KMH_PER_METRE_A_SECOND
        return kmh if 0 <= kmh <= MAX_SPEED_KMH else math.nan

    pieces = [
        Piece(-1 if p.length is None else p.length, speed(p), confidence(p.confidence), p.closed)
        for p in flow.sub_segments or ()
    ]
    return partly_closed(reading, pieces)


def _told_apart(readings: dict[int, SpeedReading]) -> Iterator[tuple[int, SpeedReading]]:
    """Results can share a shape. The slowest keeps the id, and the others get a suffix."""
    twins: defaultdict[str, list[int]] = defaultdict(list)
    for index, reading in readings.items():
        twins[reading.segment_id].append(index)
    for segment_id, indexes in twins.items():
        indexes.sort(key=lambda index: (not readings[index].closed, readings[index].speed_kmh))
        for rank, index in enumerate(indexes, 1):
            name, shape = f"{segment_id}:{rank}" if rank > 1 else segment_id, readings[index].shape
            shape = shape and Segment(name, shape.lat, shape.lon)
            yield index, readings[index]._replace(segment_id=name, shape=shape)
