"""HERE Traffic API v7 flow responses. Speeds are metres a second.

A result has no id, and its place in the response changes, so its id is a hash of its location.
Sub-segments are not read: their bounds move from one poll to the next.
"""

from collections.abc import Iterator
from functools import lru_cache
from hashlib import blake2b

import msgspec
from msgspec import Raw, Struct

from ...models.core.errors import InputError
from ...models.core.events import Segment, Traffic
from ...models.core.records.inputs import Reject
from .documents import Document, decode, instant
from .readings import Reading, confidence, gathered, segment, speed_kmh
from .units import KMH_PER_METRE_A_SECOND

CLOSED_JAM_FACTOR = 10
_REMEMBERED_LOCATIONS = 1 << 17


class _Point(Struct, gc=False):
    lat: float
    lng: float


class _Link(Struct):
    points: list[_Point]


class _Shape(Struct):
    links: list[_Link]


class _Location(Struct):
    shape: _Shape | None = None
    olr: str | None = None
    tmc: dict[str, str | int | bool | float | list | dict | None] | None = None


class _FlowV7(Struct, rename="camel", gc=False):
    speed: float | None = None
    free_flow: float | None = None
    jam_factor: float | None = None
    confidence: float | None = None
    traversability: str | None = None


class _Result(Struct, rename="camel", gc=False):
    location: Raw
    current_flow: _FlowV7


def read_flow(document: Document) -> Iterator[Traffic | Reject]:
    results = document.read(list[Raw], "results")
    if results and b'"incidentDetails"' in bytes(results[0]):
        raise InputError(
            f"{document.source}: this is a HERE incidents response (/v7/incidents), which holds no "
            "speeds. Request /v7/flow."
        )
    time = instant(document.read(str, "sourceUpdated"), "sourceUpdated")

    def reading(result: _Result) -> Reading:
        flow = result.current_flow
        segment_id, shape = _identify(bytes(result.location))
        shut = flow.traversability in ("closed", "reversibleNotRoutable")
        return Reading(
            segment_id,
            time,
            speed_kmh(flow.speed, KMH_PER_METRE_A_SECOND),
            speed_kmh(flow.free_flow, KMH_PER_METRE_A_SECOND),
            confidence(flow.confidence),
            shut or (flow.traversability is None and flow.jam_factor == CLOSED_JAM_FACTOR),
            shape,
        )

    return gathered(_told_apart(list(document.each("results", results, _Result, reading))))


@lru_cache(_REMEMBERED_LOCATIONS)
def _identify(location_json: bytes) -> tuple[str, Segment | None]:
    """Locations make up most of a response and recur in every poll, so each is parsed once."""
    location = decode(location_json, _Location)
    links = location.shape.links if location.shape else []
    shape = segment("", ((point.lat, point.lng) for link in links for point in link.points))
    key = [shape.lat, shape.lon] if shape else location.olr or location.tmc
    if not key:
        raise ValueError("the location has no shape. Request locationReferencing=shape")
    digest = blake2b(msgspec.json.encode(key, order="sorted"), digest_size=8).hexdigest()
    segment_id = f"here:{digest}"
    return segment_id, shape and Segment(segment_id, shape.lat, shape.lon)


def _told_apart(found: list[Reading | Reject]) -> list[Reading | Reject]:
    """Results can share a shape. The slowest keeps the id, and the others get a suffix."""
    first: dict[str, int] = {}
    twins: dict[str, list[tuple[int, Reading]]] = {}
    for index, item in enumerate(found):
        if isinstance(item, Reading) and first.setdefault(item.segment_id, index) != index:
            twins.setdefault(item.segment_id, []).append((index, item))
    for segment_id, others in twins.items():
        original = found[first[segment_id]]
        assert isinstance(original, Reading)
        ranked = [(first[segment_id], original), *others]
        ranked.sort(key=lambda pair: (not pair[1].closed, pair[1].speed_kmh))
        for rank, (index, item) in enumerate(ranked[1:], 2):
            name = f"{segment_id}:{rank}"
            shape = item.shape and Segment(name, item.shape.lat, item.shape.lon)
            found[index] = item._replace(segment_id=name, shape=shape)
    return found
