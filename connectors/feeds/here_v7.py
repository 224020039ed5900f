"""HERE Traffic API v7 flow responses. Speeds are metres a second.

A result has no id, and its place in the response changes, so its id is a hash of its location.
Sub-segments are read only for their closures: their bounds move from one poll to the next.

An archive holds millions of results, so a response is parsed in one pass and read by column.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from hashlib import blake2b
from operator import attrgetter

import msgspec
import numpy as np
from msgspec import Raw, Struct

from ...models.core.errors import InputError
from ...models.core.events import Segment, Traffic
from ...models.core.records.inputs import Reject
from ...models.forecast.speeds.history import MAX_SPEED_KMH
from ..messages.topics import reject
from ..messages.traffic import join
from .closures import Piece, partly_closed
from .documents import BROKEN, Document, decode, instant
from .readings import Reading, confidence, gathered, segment, selected, speed_kmh
from .units import KMH_PER_METRE_A_SECOND

CLOSED_JAM_FACTOR = 10
_SHUT = ("closed", "reversibleNotRoutable")
_REMEMBERED_LOCATIONS = 1 << 17


class _Point(Struct, gc=False):
    lat: float
    lng: float


class _Link(Struct, gc=False):
    points: list[_Point]


class _Shape(Struct, gc=False):
    links: list[_Link]


class _Location(Struct, gc=False):
    shape: _Shape | None = None
    olr: str | None = None
    tmc: dict[str, str | int | bool | float | list | dict | None] | None = None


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


class FlowResponse(Struct, rename="camel", gc=False):
    """A response in which every result is well formed."""

    source_updated: str
    results: list[_Result]


Identity = tuple[str, Segment | None]
_identities: dict[bytes, Identity] = {}
"""Locations make up most of a response and recur in every poll, so each is parsed once."""


def read_flow(document: Document) -> Iterator[Traffic | Reject]:
    """The rejects, and then the readings in one batch."""
    whole = document.whole or document.read_whole(FlowResponse)
    if isinstance(whole, FlowResponse):
        stamp, results, numbers = whole.source_updated, whole.results, range(len(whole.results))
    else:
        stamp, found = document.read(str, "sourceUpdated"), _one_by_one(document)
        yield from (item for item in found if isinstance(item, Reject))
        numbers = [number for number, item in enumerate(found) if isinstance(item, _Result)]
        results = [item for item in found if isinstance(item, _Result)]
    time = instant(stamp, "sourceUpdated")
    if not results:
        return
    traffic, odd = _by_column(results, time)
    readings: dict[int, Reading] = {}
    for index in odd:
        try:
            readings[index] = _reading(results[index], time)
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


def _spliced(traffic: Traffic, odd: list[int], placed: list[tuple[int, Reading]]) -> Traffic:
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


def _by_column(results: list[_Result], time: float) -> tuple[Traffic, list[int]]:
    """Every result as an open road, and which of them are not simply that."""
    keys = list(map(bytes, map(attrgetter("location"), results)))
    known = list(map(_identities.get, keys))
    if None in known:
        known = [one or _identify_or_blank(key) for one, key in zip(known, keys, strict=True)]
    ids, shapes = zip(*known, strict=True)  # type: ignore[arg-type]
    flows = [result.current_flow for result in results]
    speeds = np.array([[f.speed for f in flows], [f.free_flow for f in flows]], np.float64)
    speeds = np.where(speeds < 0, np.nan, speeds.clip(0, MAX_SPEED_KMH) * KMH_PER_METRE_A_SECOND)
    sureness = np.array([flow.confidence for flow in flows], np.float64)
    sureness[(sureness < 0) | (sureness > 1)] = np.nan

    odd = set(np.flatnonzero((speeds > MAX_SPEED_KMH).any(0)).tolist())
    odd.update(
        index
        for index, flow in enumerate(flows)
        if (flow.traversability != "open" or flow.sub_segments) and _has_closure(flow)
    )
    if len(distinct := set(ids)) < len(ids) or "" in distinct:
        repeated = {id for id, count in Counter(ids).items() if count > 1 or not id}
        odd.update(index for index, id in enumerate(ids) if id in repeated)
    times, closed = np.full(len(ids), time), np.zeros(len(ids), bool)
    drawn = tuple(filter(None, shapes))
    return Traffic(list(ids), times, *speeds.round(3), sureness.round(3), closed, drawn), sorted(
        odd
    )


def _has_closure(flow: _FlowV7) -> bool:
    return flow.closed or any(piece.closed for piece in flow.sub_segments or ())


def _reading(result: _Result, time: float) -> Reading:
    flow, key = result.current_flow, bytes(result.location)
    segment_id, shape = _identities.get(key) or _identify(key)
    speed, free = (speed_kmh(one, KMH_PER_METRE_A_SECOND) for one in (flow.speed, flow.free_flow))
    return Reading(segment_id, time, speed, free, confidence(flow.confidence), flow.closed, shape)


def _with_closures(reading: Reading, flow: _FlowV7) -> list[Reading]:
    def speed(piece: _PieceV7) -> float:
        kmh = math.nan if piece.speed is None else piece.speed * KMH_PER_METRE_A_SECOND
        return kmh if 0 <= kmh <= MAX_SPEED_KMH else math.nan

    pieces = [
        Piece(-1 if p.length is None else p.length, speed(p), confidence(p.confidence), p.closed)
        for p in flow.sub_segments or ()
    ]
    return partly_closed(reading, pieces)


def _identify_or_blank(location_json: bytes) -> Identity:
    try:
        return _identify(location_json)
    except BROKEN:
        return "", None


def _identify(location_json: bytes) -> Identity:
    location = decode(location_json, _Location)
    links = location.shape.links if location.shape else []
    shape = segment("", [(point.lat, point.lng) for link in links for point in link.points])
    key = [shape.lat, shape.lon] if shape else location.olr or location.tmc
    if not key:
        raise ValueError("the location has no shape. Request locationReferencing=shape")
    digest = blake2b(msgspec.json.encode(key, order="sorted"), digest_size=8).hexdigest()
    segment_id = f"here:{digest}"
    if len(_identities) >= _REMEMBERED_LOCATIONS:
        _identities.clear()
    _identities[location_json] = segment_id, shape and Segment(segment_id, shape.lat, shape.lon)
    return _identities[location_json]


def _told_apart(readings: dict[int, Reading]) -> Iterator[tuple[int, Reading]]:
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
