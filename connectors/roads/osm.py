"""Reads the roads of OpenStreetMap data: a PBF or XML file, or an answer of the Overpass API."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count, groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import osmium
from osmium.filter import EntityFilter, KeyFilter
from osmium.io import File
from osmium.osm import NODE, WAY

from ...models.core.errors import InputError
from ...models.travel.roads.lines import Line
from . import tags as read
from .osm_rules import Tags, blocks, road_of

_FIRST_MADE_ID = 1 << 62
"""Ids for nodes that have none, or that a barrier parts in two, begin here."""

Place = tuple[float, float]


@dataclass
class _Extract:
    """The usable ways, with the places and the barriers of their nodes."""

    ways: list[tuple[list[int], Line, Tags]] = field(default_factory=list)
    places: dict[int, Place] = field(default_factory=dict)
    barriers: dict[int, Tags] = field(default_factory=dict)
    _made_ids: Iterator[int] = field(default_factory=lambda: count(_FIRST_MADE_ID))
    _id_at: dict[Place | None, int] = field(default_factory=dict)

    def add_way(self, tags: Tags, nodes: Iterator[tuple[int, Place | None]]) -> None:
        """A node without an id, as in Overpass's `out tags geom`, is known by its place."""
        if "highway" not in tags or (road := road_of(tags)) is None:
            return
        ids = []
        for id, place in nodes:
            ids.append(id or self._id_at.setdefault(place, next(self._made_ids)))
            if place:
                self.places[ids[-1]] = place
        line, direction = road
        self.ways.append((ids[::-1] if direction == read.BACKWARD else ids, line, tags))

    def missing(self) -> set[int]:
        return {id for ids, _, _ in self.ways for id in ids} - self.places.keys()

    def lines(self) -> list[Line]:
        if self.ways and not self.places:
            raise InputError("its ways have no nodes. Export the roads together with their nodes.")
        return [line for way in self.ways for line in self._drawn(*way)]

    def _drawn(self, ids: list[int], road: Line, tags: Tags) -> Iterator[Line]:
        """A line for each part inside the extract. One runs up to a barrier from either side."""
        for inside, run in groupby(ids, self.places.__contains__):
            if not inside or len(part := list(run)) < 2:
                continue
            points = np.array([self.places[id] for id in part])
            barred = (i for i, id in enumerate(part) if id in self.barriers)
            stops = {i for i in barred if blocks(self.barriers[part[i]], tags)}
            for first, last in pairwise(sorted({0, *stops, len(part) - 1})):
                node_ids = np.array(part[first : last + 1])
                for end in stops & {first, last}:
                    node_ids[end - first] = next(self._made_ids)
                yield road._replace(points=points[first : last + 1], node_ids=node_ids)


def read_osm(path: Path, file_format: str) -> list[Line]:
    """`file_format` is osmium's name for it, such as `pbf` or `osm.bz2`."""
    try:
        extract = _extract(osmium.FileProcessor(File(str(path), file_format)).with_locations())
        if extract.missing():
            # The ways may hold their own places, as after Overpass's `out geom`. Nodes that follow
            # their ways, or have an editor's negative ids, take a further pass.
            known = extract.places
            extract = _extract(osmium.FileProcessor(File(str(path), file_format)))
            extract.places |= known
            extract.places |= _places(File(str(path), file_format), extract.missing())
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"this is not a whole OpenStreetMap file ({error}). Download or export it again."
        ) from None
    return extract.lines()


def read_overpass_json(answer: dict[str, Any]) -> list[Line]:
    if "error" in (remark := str(answer.get("remark", ""))):
        raise InputError(f"Overpass stopped early ({remark[:200]}). Ask for a smaller area.")
    extract = _Extract()
    try:
        for element in answer["elements"]:
            tags = {key: str(value) for key, value in element.get("tags", {}).items()}
            if element["type"] == "node":
                if place := _place(element):
                    extract.places[element["id"]] = place
                if "barrier" in tags:
                    extract.barriers[element["id"]] = tags
            elif element["type"] == "way":
                places = [_place(point) for point in element.get("geometry", ())]
                ids = element.get("nodes") or [0] * len(places)
                nodes = zip(map(int, ids), places or [None] * len(ids), strict=True)
                extract.add_way(tags, nodes)
        return extract.lines()
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        raise InputError("this is not an answer of Overpass as it was sent. Ask again.") from None


def _place(point: dict[str, Any] | None) -> Place | None:
    if not point or "lat" not in point:
        return None
    lon, lat = float(point["lon"]), float(point["lat"])
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise ValueError("not a place")
    return lon, lat


def _extract(reader: Any) -> _Extract:
    extract = _Extract()
    for key, kind in (("barrier", NODE), ("highway", WAY)):
        reader = reader.with_filter(KeyFilter(key).enable_for(kind))
    for item in reader.with_filter(EntityFilter(NODE | WAY)):
        if item.is_node():
            extract.barriers[item.id] = dict(item.tags)
        else:
            nodes = (
                (node.ref, (at.lon, at.lat) if (at := node.location).valid() else None)
                for node in item.nodes
            )
            extract.add_way(dict(item.tags), nodes)
    return extract


def _places(file: Any, wanted: set[int]) -> dict[int, Place]:
    nodes: Any = osmium.FileProcessor(file, NODE) if wanted else ()
    return {n.id: (n.lon, n.lat) for n in nodes if n.id in wanted and n.location.valid()}
