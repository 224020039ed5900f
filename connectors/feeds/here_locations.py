"""Ids and shapes for HERE v7's results.

A result has no id, and its place in the response changes, so its id is a hash of its location.
"""

import re
from hashlib import blake2b

import msgspec
from msgspec import Struct

from ...models.core.events import Segment
from .documents import BROKEN, decode
from .readings import segment

_REMEMBERED_LOCATIONS = 1 << 17
_HEAD_BYTES = 128
_NEAR_BYTES = 2_000
"""`bytes.find` first builds tables for any search that may be much longer than this."""
_KEY = re.compile(rb'"location"\s*:\s*')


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


class Location(Struct, frozen=True, gc=False):
    """A location's JSON, with our id and shape for it. One that is no use has no id."""

    text: bytes
    segment_id: str = ""
    shape: Segment | None = None


class Locations:
    """A memory of the locations that have been seen.

    Locations are nine tenths of a response and recur in every poll, so each is parsed once.

    Even to skip one costs a parser more than the rest of its result. So those already known are
    cut out before it runs: each is found by its first bytes, and then compared whole.

    >>> locations, text = Locations(), b'{"olr": "%b"}' % (b"A" * 200)
    >>> known = locations.of(text)
    >>> shorter, found = locations.cut_out(b'[{"location": %b}, {"location": {}}]' % text)
    >>> shorter, found == [known, None]
    (b'[{"location": 0}, {"location": {}}]', True)
    """

    def __init__(self) -> None:
        self._by_head: dict[int, Location] = {}
        self._by_text: dict[bytes, Location] = {}

    def cut_out(self, data: bytes) -> tuple[bytes, list[Location | None]]:
        """The JSON with a 0 for each known location, and for every location, which it was."""
        first = _KEY.search(data, 0, 10_000)
        key, at = (first[0], first.start()) if first else (b"", -1)
        by_head, key_bytes = self._by_head, len(key)
        kept, kept_from, found = [], 0, []
        while at >= 0:
            at += key_bytes
            known = by_head.get(hash(data[at : at + _HEAD_BYTES]))
            if known is not None and data.startswith(text := known.text, at):
                kept.append(data[kept_from:at])
                kept_from = at = at + len(text)
                found.append(known)
            else:
                found.append(None)
            near = data.find(key, at, at + _NEAR_BYTES)
            at = near if near >= 0 else data.find(key, at)
        return b"0".join([*kept, data[kept_from:]]), found

    def of(self, text: bytes) -> Location:
        """It raises one of `BROKEN` if the location is no use."""
        if (known := self._by_text.get(text)) is None:
            if len(self._by_text) >= _REMEMBERED_LOCATIONS:
                self._by_text, self._by_head = {}, {}
            known = self._by_text[text] = _identify(text)
            self._by_head.setdefault(hash(text[:_HEAD_BYTES]), known)
        return known

    def of_or_unusable(self, text: bytes) -> Location:
        try:
            return self.of(text)
        except BROKEN:
            return Location(text)


def _identify(location_json: bytes) -> Location:
    location = decode(location_json, _Location)
    links = location.shape.links if location.shape else []
    shape = segment("", [(point.lat, point.lng) for link in links for point in link.points])
    key = [shape.lat, shape.lon] if shape else location.olr or location.tmc
    if not key:
        raise ValueError("the location has no shape. Request locationReferencing=shape")
    digest = blake2b(msgspec.json.encode(key, order="sorted"), digest_size=8).hexdigest()
    segment_id = f"here:{digest}"
    return Location(location_json, segment_id, shape and Segment(segment_id, shape.lat, shape.lon))
