"""Turns a route into the line that a unit follows, with the time to each point of it."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ...core.types import Floats, Ints
from .network import RoadNetwork
from .router import Route
from .search import CLOSED_COST
from .snapping import Spots


class Drive(NamedTuple):
    """A drive's line, with the time to each of its points."""

    lat: Floats
    lon: Floats
    elapsed_s: Floats
    length_m: float


def follow(
    network: RoadNetwork, cost: Floats, route: Route, ends: Spots, penalty_s: float
) -> Drive:
    """The penalty falls on the first closed edge, if there is one."""
    backward = route.edges >= network.segments
    segment = np.concatenate(
        [ends.segment[:1], network.edge_segment[route.edges], ends.segment[1:]]
    )
    start = np.concatenate([ends.share[:1], backward, [route.joined_at]])
    end = np.concatenate([[route.left_at], ~backward, ends.share[1:]])
    back_edge, part = network.back_edge[segment], np.abs(end - start)
    whole = cost[np.where((end < start) & (back_edge >= 0), back_edge, segment)]
    seconds = part * (whole % CLOSED_COST)
    if route.cost >= CLOSED_COST:
        seconds[1 + np.argmax(whole[1:-1] >= CLOSED_COST)] += penalty_s
    shape = network.first_point, network.point_share, network.lat, network.lon
    lat, lon, elapsed_s = _line(*shape, segment, start, end, seconds)
    return Drive(lat, lon, elapsed_s, float(part @ network.length_m[segment]))


@njit(cache=True, nogil=True)
def _line(
    first_point: Ints,
    share: Floats,
    lat: Floats,
    lon: Floats,
    segment: Ints,
    start: Floats,
    end: Floats,
    seconds: Floats,
) -> Floats:
    """Rows of latitude, longitude and time. Each stretch runs between two shares of a segment."""
    most_points = 1
    for s in segment:
        most_points += first_point[s + 1] - first_point[s]
    line, used, done_s = np.empty((3, most_points)), 0, 0.0
    for i in range(len(segment)):
        first, last = int(first_point[segment[i]]), int(first_point[segment[i] + 1]) - 1
        if i == 0:
            used = _add(line, used, share, lat, lon, first, last, start[i], done_s)
        for step in range(1, last - first):
            point = first + step if end[i] > start[i] else last - step
            if min(start[i], end[i]) < share[point] < max(start[i], end[i]):
                progress = (share[point] - start[i]) / (end[i] - start[i])
                line[0, used], line[1, used] = lat[point], lon[point]
                line[2, used] = done_s + progress * seconds[i]
                used += 1
        done_s += seconds[i]
        used = _add(line, used, share, lat, lon, first, last, end[i], done_s)
    return line[:, :used]


@njit(cache=True, nogil=True, inline="always")
def _add(
    line: Floats,
    used: int,
    share: Floats,
    lat: Floats,
    lon: Floats,
    point: int,
    last: int,
    at: float,
    elapsed_s: float,
) -> int:
    """Add the place at a share of the segment whose points run from `point` to `last`."""
    while point + 1 < last and share[point + 1] < at:
        point += 1
    part = min((at - share[point]) / max(share[point + 1] - share[point], 1e-12), 1.0)
    line[0, used] = lat[point] + part * (lat[point + 1] - lat[point])
    line[1, used] = lon[point] + part * (lon[point + 1] - lon[point])
    line[2, used] = elapsed_s
    return used + 1
