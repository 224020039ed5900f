"""Prepares a network from lines.

Lines are cut into straight pieces, and a piece drawn twice is kept once. Only the largest strongly
connected part stays, so that no call is snapped to a road that cannot be reached or left. Pieces
are then merged into chains through every node that is not a junction. A long chain is cut again,
so that a jam or a closure on it stays near where it is.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...core.errors import InputError
from ...core.geo import METRES_PER_DEGREE, distance_m
from ...core.types import Bools, Floats, Ints
from .joining import joined
from .lines import Line, RoadClass, speeds_kmh
from .network import RoadNetwork

LONGEST_SEGMENT_M = 600.0
SHAPE_TOLERANCE_M = 1.5
NOTABLE_LOSS = 0.1


class _Pieces(NamedTuple):
    """`ends` has a row of two vertices for each piece, and `line` is the line that it came from."""

    ends: Ints
    line: Ints

    def take(self, rows: Ints | Bools) -> "_Pieces":
        return _Pieces(self.ends[rows], self.line[rows])


def build_network(
    lines: Sequence[Line],
    class_speed_kmh: Mapping[RoadClass, float] | None = None,
    warnings: Sequence[str] = (),
) -> RoadNetwork:
    """
    >>> west = Line(np.array([[0.0, 0.0], [0.001, 0.0]]))
    >>> east = Line(np.array([[0.001, 0.0], [0.002, 0.0]]))
    >>> build_network([west, east]).length_m.round()
    array([222.])
    """
    notes = list(warnings)
    if lines[0].node_ids is None:
        lines, more = joined(lines)
        notes += more
    one_way = np.array([line.one_way for line in lines])
    road_class = np.array([line.road_class for line in lines], np.int64)
    level = np.array([line.level for line in lines], np.int64)
    lanes = np.array([line.lanes for line in lines], np.float64)
    speed = speeds_kmh(lines, class_speed_kmh or {})
    traits = np.column_stack([one_way, road_class, level, np.nan_to_num(lanes), speed])
    kind = np.unique(traits, axis=0, return_inverse=True)[1].ravel()

    vertices, pieces = _cut(lines)
    pieces, kept = _connected(_once_each(pieces, one_way, speed), one_way, vertices)
    if kept < 1 - NOTABLE_LOSS:
        notes.append(
            f"{1 - kept:.0%} of the roads, by length, cannot be driven to and from the rest, and "
            "were left out. Look for gaps at junctions, and for wrong one-way directions."
        )
    chains, first_pieces = zip(*_chains(pieces, kind, one_way), strict=True)
    shapes, ends, chain = _segments(chains, vertices)
    line = pieces.line[np.array(first_pieces)[chain]]
    lon, lat = np.concatenate(shapes).T.copy()
    first_point = np.append(0, np.cumsum([len(shape) for shape in shapes]))
    start_node, end_node = _numbered_by_place(ends, first_point, lat, lon)
    return RoadNetwork(
        lat,
        lon,
        first_point,
        start_node,
        end_node,
        one_way[line],
        road_class[line],
        level[line],
        speed[line],
        lanes[line],
        [lines[i].name for i in line.tolist()],
        notes,
    )


def strong_parts(tail: Ints, head: Ints, nodes: int) -> Ints:
    """A label for each node, shared by those that can reach one another."""
    links = coo_array((np.ones(len(tail), bool), (tail, head)), shape=(nodes, nodes))
    return connected_components(links, connection="strong")[1]


def _cut(lines: Sequence[Line]) -> tuple[Floats, _Pieces]:
    ids = np.concatenate([line.node_ids for line in lines if line.node_ids is not None])
    _, first, vertex = np.unique(ids, return_index=True, return_inverse=True)
    owner = np.repeat(np.arange(len(lines)), [len(line.points) for line in lines])
    pieces = _Pieces(np.column_stack([vertex[:-1], vertex[1:]]), owner[1:])
    real = (owner[:-1] == owner[1:]) & (vertex[:-1] != vertex[1:])
    return np.concatenate([line.points for line in lines])[first], pieces.take(real)


def _once_each(pieces: _Pieces, one_way: Bools, speed_kmh: Floats) -> _Pieces:
    """A road with two names is often drawn twice. The faster one stays."""
    pieces = pieces.take(np.argsort(-speed_kmh[pieces.line], kind="stable"))
    directed = one_way[pieces.line]
    ends = np.where(directed[:, None], pieces.ends, np.sort(pieces.ends))
    keys = (ends[:, 0] << 32 | ends[:, 1]) << 1 | directed
    return pieces.take(np.sort(np.unique(keys, return_index=True)[1]))


def _connected(pieces: _Pieces, one_way: Bools, vertices: Floats) -> tuple[_Pieces, float]:
    """The largest part, and its share of the length."""
    links = np.concatenate([pieces.ends, pieces.ends[~one_way[pieces.line], ::-1]])
    part = strong_parts(links[:, 0], links[:, 1], len(vertices))[pieces.ends]
    (lon_a, lon_b), (lat_a, lat_b) = vertices[pieces.ends].T
    length_m = distance_m(lat_a, lon_a, lat_b, lon_b)
    part_m = np.bincount(part[:, 0], length_m * (part[:, 0] == part[:, 1]))
    if not part_m.any():
        raise InputError(
            "no road can be driven both to and from. Check the one-way directions, and that the "
            "lines meet."
        )
    return pieces.take((part == part_m.argmax()).all(axis=1)), part_m.max() / length_m.sum()


def _partners(pieces: _Pieces, kind: Ints, one_way: Bools) -> Ints:
    """Piece p has ends 2p and 2p + 1. An end's partner carries on the same road; -1 if none."""
    vertex = pieces.ends.ravel()
    ends = np.flatnonzero(np.bincount(vertex)[vertex] == 2)
    a, b = ends[np.argsort(vertex[ends], kind="stable")].reshape(-1, 2).T
    line_a, line_b = pieces.line[a // 2], pieces.line[b // 2]
    same = (kind[line_a] == kind[line_b]) & (~one_way[line_a] | (a % 2 != b % 2))
    partner = np.full(len(vertex), -1)
    partner[a[same]], partner[b[same]] = b[same], a[same]
    return partner


def _chains(pieces: _Pieces, kind: Ints, one_way: Bools) -> Iterator[tuple[list[int], int]]:
    """Each chain's vertices, in the direction of travel, and its first piece."""
    partners = _partners(pieces, kind, one_way)
    ends = np.arange(len(partners))
    may_start = (ends % 2 == 0) | ~one_way[pieces.line[ends // 2]]
    partner, vertex = partners.tolist(), pieces.ends.ravel().tolist()
    walked = bytearray(len(pieces.line))
    # What is left after the open ends are rings with no junction.
    for first in [*np.flatnonzero((partners < 0) & may_start).tolist(), *ends[::2].tolist()]:
        if walked[first // 2]:
            continue
        chain, end = [vertex[first]], first
        while end >= 0 and not walked[end // 2]:
            walked[end // 2] = True
            chain.append(vertex[end ^ 1])
            end = partner[end ^ 1]
        yield chain, first // 2


def _segments(chains: Sequence[list[int]], vertices: Floats) -> tuple[list[Floats], Ints, Ints]:
    """Each segment's points, its two nodes, and the chain that it is part of."""
    owner = np.repeat(np.arange(len(chains)), [len(chain) for chain in chains])
    drawn: Any = shapely.linestrings(vertices[np.concatenate(chains)], indices=owner)
    simple = shapely.simplify(drawn, SHAPE_TOLERANCE_M / METRES_PER_DEGREE)
    points, owner = shapely.get_coordinates(simple, return_index=True)
    steps_m = distance_m(points[:-1, 1], points[:-1, 0], points[1:, 1], points[1:, 0])
    bounds = np.flatnonzero(np.diff(owner)) + 1
    along_m = np.split(np.append(0, np.cumsum(steps_m * (np.diff(owner) == 0))), bounds)
    shapes, ends, source, new_node = [], [], [], len(vertices)
    for i, (chain, shape) in enumerate(zip(chains, np.split(points, bounds), strict=True)):
        parts = _equal_parts(shape, along_m[i])
        nodes = [chain[0], *range(new_node, new_node + len(parts) - 1), chain[-1]]
        new_node += len(parts) - 1
        shapes += parts
        ends += pairwise(nodes)
        source += [i] * len(parts)
    return shapes, np.array(ends), np.array(source)


def _equal_parts(points: Floats, along_m: Floats) -> list[Floats]:
    count = int((along_m[-1] - along_m[0]) // LONGEST_SEGMENT_M) + 1
    if count == 1:
        return [points]
    cuts_m = np.linspace(along_m[0], along_m[-1], count + 1)
    cuts = np.column_stack([np.interp(cuts_m, along_m, axis) for axis in points.T])
    return [
        np.vstack([cuts[i], points[(along_m > cuts_m[i]) & (along_m < cuts_m[i + 1])], cuts[i + 1]])
        for i in range(count)
    ]


def _numbered_by_place(ends: Ints, first_point: Ints, lat: Floats, lon: Floats) -> Ints:
    """Start and end nodes, numbered so that neighbours on the map are neighbours in memory."""
    point = np.column_stack([first_point[:-1], first_point[1:] - 1]).ravel()
    _, first, node = np.unique(ends.ravel(), return_index=True, return_inverse=True)
    order = np.lexsort((lon[point[first]], np.round(lat[point[first]] * 100)))
    return np.argsort(order)[node].reshape(-1, 2).T.copy()
