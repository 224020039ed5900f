"""Finds where centre lines meet, since they have no node ids.

Lines meet at any vertex that they share. A loose end that stops just short of another line, or
touches it between two vertices, is joined to it. Lines that cross with no shared vertex pass over
one another, unless that is the rule in the file and not the exception.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ...core.geo import Grid
from ...core.types import Floats, Ints, Point
from .lines import Level, Line

GAP_M = 2.0
_STEPS_PER_DEGREE = 1_000_000


def joined(lines: Sequence[Line]) -> tuple[list[Line], list[str]]:
    """The lines with node ids, and any warnings."""
    points = np.concatenate([line.points for line in lines])
    sizes = np.array([len(line.points) for line in lines])
    owner = np.repeat(np.arange(len(lines)), sizes)
    grid = Grid(Point(float(points[0, 1]), float(points[0, 0])), 1.0)
    flat = np.column_stack(grid.to_metres(points[:, 1], points[:, 0]))
    shapes: Any = shapely.linestrings(flat, indices=owner)
    tree = shapely.STRtree(shapes)
    nodes, node, uses = np.unique(_node_ids(points), return_inverse=True, return_counts=True)
    level = np.array([line.level for line in lines])

    ends = np.append(np.cumsum(sizes) - sizes, np.cumsum(sizes) - 1)
    loose = ends[uses[node[ends]] == 1]
    end, near = tree.query(shapely.points(flat[loose]), "dwithin", GAP_M)
    joins = (near != owner[loose[end]]) & _may_join(shapes[near], level[near], flat[loose[end]])
    into, added = near[joins], points[loose[end[joins]]]

    warnings = []
    pairs, crossings = _crossings(tree, level == Level.GROUND)
    crossings = np.column_stack(grid.to_degrees(*crossings.T)[::-1])
    bare = ~np.isin(_node_ids(crossings), nodes)
    if bare.sum() > (uses > 1).sum() / 2:
        into = np.concatenate([into, *pairs[:, bare]])
        added = np.concatenate([added, crossings[bare], crossings[bare]])
        warnings.append(
            f"lines cross without a shared vertex in {bare.sum():,} places, which were taken as "
            "junctions. Mark any overpass with a `bridge` field."
        )

    additions = defaultdict(list)
    for line, point in zip(into.tolist(), added, strict=True):
        additions[line].append(point)
    whole = [
        _with_points(line.points, shapes[i], np.array(additions[i]), grid)
        if i in additions
        else line.points
        for i, line in enumerate(lines)
    ]
    numbered = zip(lines, whole, strict=True)
    return [line._replace(points=p, node_ids=_node_ids(p)) for line, p in numbered], warnings


def _node_ids(points: Floats) -> Ints:
    steps = np.round(points * _STEPS_PER_DEGREE).astype(np.int64)
    return steps[:, 0] * (1 << 32) + steps[:, 1]


def _may_join(shapes: Any, level: Ints, at: Floats) -> Any:
    """A bridge or a tunnel is entered only at its ends."""
    to_an_end_m = shapely.distance(shapely.boundary(shapes), shapely.points(at))
    return (level == Level.GROUND) | (to_an_end_m <= GAP_M)


def _crossings(tree: shapely.STRtree, on_ground: Any) -> tuple[Ints, Floats]:
    """The two lines, and the place, of each crossing on the ground."""
    pairs = tree.query(tree.geometries, "crosses")
    pairs = pairs[:, (pairs[0] < pairs[1]) & on_ground[pairs].all(axis=0)]
    meetings = shapely.intersection(*tree.geometries[pairs])
    places, pair = shapely.get_coordinates(meetings, return_index=True)
    return pairs[:, pair], places


def _with_points(points: Floats, shape: Any, added: Floats, grid: Grid) -> Floats:
    """The line with more vertices, each in its place along it."""
    piece_m = np.hypot(*np.diff(shapely.get_coordinates(shape), axis=0).T)
    places = shapely.points(*grid.to_metres(added[:, 1], added[:, 0]))
    along_m = np.concatenate([[0], np.cumsum(piece_m), shapely.line_locate_point(shape, places)])
    return np.concatenate([points, added])[np.argsort(along_m, kind="stable")]
