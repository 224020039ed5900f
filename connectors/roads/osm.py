"""Reads the roads of an OpenStreetMap file."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import osmium
from osmium.filter import EntityFilter, KeyFilter
from osmium.io import File
from osmium.osm import NODE, WAY

from ...models.core.errors import InputError
from ...models.travel.roads.lines import Level, Line, RoadClass
from . import tags as read

Tags = Mapping[str, str]
Places = dict[int, tuple[float, float]]


def read_osm(path: Path, file_format: str) -> list[Line]:
    """`file_format` is osmium's name for it, such as `pbf` or `osm.bz2`."""
    try:
        ways, places = _ways(File(str(path), file_format))
        # Nodes that follow their ways, or have an editor's negative ids, take a second pass.
        if missing := {id for ids, _ in ways for id in ids} - places.keys():
            places |= _places(File(str(path), file_format), missing)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"this is not a whole OpenStreetMap file ({error}). Download or export it again."
        ) from None
    if ways and not places:
        raise InputError("its ways have no nodes. Export the roads together with their nodes.")
    return [line for ids, road in ways for line in _drawn(road, ids, places)]


def _ways(file: Any) -> tuple[list[tuple[list[int], Line]], Places]:
    reader: Any = osmium.FileProcessor(file).with_locations()
    ways, places = [], {}
    for way in reader.with_filter(EntityFilter(WAY)).with_filter(KeyFilter("highway")):
        tags = dict(way.tags)
        road_class, direction = _usable_class(tags), osm_direction(tags)
        if road_class is None or direction is None:
            continue
        ids = []
        for node in way.nodes:
            ids.append(node.ref)
            if (place := node.location).valid():
                places[ids[-1]] = place.lon, place.lat
        road = Line(
            np.empty((0, 2)),
            road_class,
            direction != read.BOTH,
            _speed_kmh(tags),
            read.lanes_of(tags.get("lanes", "")),
            level_of(tags),
            tags.get("name") or tags.get("ref", ""),
        )
        ways.append((ids[::-1] if direction == read.BACKWARD else ids, road))
    return ways, places


def _places(file: Any, wanted: set[int]) -> Places:
    nodes: Any = osmium.FileProcessor(file, NODE)
    return {n.id: (n.lon, n.lat) for n in nodes if n.id in wanted and n.location.valid()}


def _drawn(road: Line, ids: list[int], places: Places) -> Iterator[Line]:
    """A way that leaves the extract and comes back gives a line for each part inside."""
    for inside, run in groupby(ids, places.__contains__):
        if inside and len(part := list(run)) > 1:
            points = np.array([places[id] for id in part])
            yield road._replace(points=points, node_ids=np.array(part))


def _usable_class(tags: Tags) -> RoadClass | None:
    """An ambulance may use private roads and bus roads, and any way signed for it."""
    road_class = read.OSM_CLASSES.get(tags["highway"])
    if tags.get("area") == "yes" or tags["highway"] in ("proposed", "construction"):
        return None
    if tags.get("emergency") in ("yes", "designated") or tags.get("service") == "emergency_access":
        return RoadClass.SERVICE if road_class is None else road_class
    rules = (
        tags.get(key) for key in ("emergency", "motorcar", "motor_vehicle", "vehicle", "access")
    )
    for_buses = {tags.get("bus"), tags.get("psv")} & {"yes", "designated"}
    return None if next(filter(None, rules), "") == "no" and not for_buses else road_class


def osm_direction(tags: Tags) -> int | None:
    """None for a reversible road, whose direction at any one time is unknown."""
    mark = tags.get("oneway:emergency") or tags.get("oneway:motor_vehicle") or tags.get("oneway")
    if mark == "reversible":
        return None
    if mark and (direction := read.direction_of(mark)) is not None:
        return direction
    implied = (
        tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    )
    return read.FORWARD if implied else read.BOTH


def level_of(tags: Tags) -> Level:
    if read.is_set(tags.get("tunnel", "")) and tags["tunnel"] != "building_passage":
        return Level.TUNNEL
    return Level.BRIDGE if read.is_set(tags.get("bridge", "")) else Level.GROUND


def _speed_kmh(tags: Tags) -> float | None:
    keys = "maxspeed", "maxspeed:forward", "maxspeed:backward", "maxspeed:type", "zone:maxspeed"
    return next(filter(None, (read.speed_kmh_of(tags[key]) for key in keys if key in tags)), None)
