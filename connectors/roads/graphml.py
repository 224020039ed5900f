"""Reads a road graph that osmnx saved as GraphML.

Every attribute is text. A two-way road is an edge each way, and an edge that joins several ways
has Python lists of their tags. The graph may be projected, or undirected.
"""

import ast
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from typing import IO, Any
from warnings import catch_warnings
from xml.etree.ElementTree import ParseError

import networkx as nx
import numpy as np
import shapely

from ...models.core.errors import InputError
from ...models.core.types import Floats
from ...models.travel.roads.lines import Line
from . import tags as read
from .features import Feature, in_degrees
from .osm_rules import Tags, blocks, road_of

_SAVE_AGAIN = "Save it with osmnx.save_graphml."


def read_graphml(file: IO[bytes], crs: str | None, warnings: list[str]) -> list[Line]:
    try:
        with catch_warnings(action="ignore"):
            graph = nx.read_graphml(file, force_multigraph=True)
    except (ParseError, nx.NetworkXError, KeyError, ValueError, TypeError, LookupError) as error:
        raise InputError(f"this is not whole GraphML ({error}). {_SAVE_AGAIN}") from None
    number_of = {node: number for number, node in enumerate(graph)}
    made_ids = count(len(number_of))
    lines = []
    for (start, end), (road, tags), points in _roads(graph, warnings):
        node_ids = np.array([next(made_ids) for _ in points])
        for at, node in ((0, start), (-1, end)):
            marks = {key: str(value) for key, value in graph.nodes[node].items()}
            if not ("barrier" in marks and blocks(marks, tags)):
                node_ids[at] = number_of[node]
        lines.append(road._replace(points=points, node_ids=node_ids))
    drawn = [Feature(number, line.points, {}) for number, line in enumerate(lines, 1)]
    placed = in_degrees(drawn, crs or _crs_of(graph))
    return [line._replace(points=one.points) for line, one in zip(lines, placed, strict=True)]


def _roads(
    graph: Any, warnings: list[str]
) -> Iterator[tuple[tuple[str, str], tuple[Line, Tags], Floats]]:
    """The graph's own edges say which way a road runs, whatever its `oneway` says."""
    found: dict[tuple[str, str, bytes], tuple[tuple[Line, Tags], Floats]] = {}
    two_way, unusable = set(), 0
    for start, end, edge in graph.edges(data=True):
        if (road := _road(edge)) is None:
            unusable += 1
            continue
        if not graph.is_directed() and (str(edge.get("from")), str(edge.get("to"))) == (end, start):
            start, end = end, start
        points = _points(graph, start, end, edge)
        key, back = (start, end, points.tobytes()), (end, start, points[::-1].tobytes())
        if back in found:
            two_way.add(back)
            continue
        found[key] = road, points
        if not graph.is_directed() and str(edge.get("oneway")).lower() not in ("true", "yes"):
            two_way.add(key)
    if 2 * unusable > graph.number_of_edges():
        warnings.append('Most of its edges are not for vehicles. Ask osmnx for "drive_service".')
    for key, ((line, tags), points) in found.items():
        yield key[:2], (line._replace(one_way=key not in two_way), tags), points


def _road(edge: dict[str, Any]) -> tuple[Line, Tags] | None:
    """An edge is as slow as the least of its ways, and unusable if one of them is."""
    listed = {key: _listed(value) for key, value in edge.items() if key != "geometry"}
    tags = {key: values[0] for key, values in listed.items() if not key.startswith("oneway")}
    tags |= {"maxspeed": ";".join(listed["maxspeed"])} if "maxspeed" in listed else {}
    tags |= {"access": "no"} if "no" in listed.get("access", ()) else {}
    roads = [road_of(tags | {"highway": kind}) for kind in listed.get("highway", ["road"])]
    if None in roads:
        return None
    line = max((road[0] for road in roads if road), key=lambda line: line.road_class)
    limits = [kmh for text in listed.get("maxspeed", ()) if (kmh := read.speed_kmh_of(text))]
    speed_kmh = read.speed_kmh_of(tags.get("speed_kph", "")) or min(limits, default=None)
    return line._replace(speed_kmh=speed_kmh), tags


def _listed(value: object) -> list[str]:
    """
    >>> _listed("['50', '30 mph']"), _listed("[sic] Road")
    (['50', '30 mph'], ['[sic] Road'])
    """
    text = str(value)
    if text.startswith("[") and len(text) < 10_000:
        with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            return [str(item) for item in ast.literal_eval(text)] or [""]
    return [text]


def _points(graph: Any, start: str, end: str, edge: dict[str, Any]) -> Floats:
    """From `start` to `end`, whichever way its geometry was drawn."""
    try:
        ends = np.array([[float(graph.nodes[node][a]) for a in "xy"] for node in (start, end)])
    except (KeyError, ValueError):
        raise InputError(f"node {start[:40]} or {end[:40]} has no x and y. {_SAVE_AGAIN}") from None
    if not edge.get("geometry"):
        return ends
    points = shapely.get_coordinates(shapely.from_wkt(str(edge["geometry"]), on_invalid="ignore"))
    if len(points) < 2:
        raise InputError(f"the edge from {start[:40]} to {end[:40]} is no line. {_SAVE_AGAIN}")
    if np.abs(points[[-1, 0]] - ends).sum() < np.abs(points[[0, -1]] - ends).sum():
        points = points[::-1]
    return np.vstack([ends[0], points[1:-1], ends[1]])


def _crs_of(graph: Any) -> str | None:
    """Early releases of osmnx wrote `{'init': 'epsg:4326'}`."""
    text = str(graph.graph.get("crs") or "")
    code = re.fullmatch(r"(?i)(?:\+init=|\{'init': ')?(epsg:\d+)(?:'.*\}| .*)?", text)
    return (code[1] if code else text) or None
