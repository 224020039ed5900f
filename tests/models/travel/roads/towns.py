"""Invented towns, drawn in metres east and north of one place."""

from itertools import pairwise

import numpy as np

from sirenflow.models.core.area import Area, Site
from sirenflow.models.core.events import RoadSpeeds, Segment, Traffic
from sirenflow.models.core.geo import Grid
from sirenflow.models.core.types import Point
from sirenflow.models.travel.roads.building import build_network
from sirenflow.models.travel.roads.lines import Line, RoadClass

MAP = Grid(Point(40.0, -75.0), 1000)
KMH = 36.0  # ten metres a second
BRIDGE = (0, -100), (0, 100)


def at(east_m, north_m):
    return Point(*map(float, MAP.to_degrees(east_m, north_m)))


def line(*points_m, speed_kmh=KMH, **traits):
    return Line(np.array([at(*point)[::-1] for point in points_m]), speed_kmh=speed_kmh, **traits)


def shape(segment_id, *points_m):
    lat, lon = zip(*(at(*point) for point in points_m), strict=True)
    return Segment(segment_id, list(lat), list(lon))


def river_lines(far_bridge=True):
    """A river along y = 0, with a road on each bank, a bridge at x = 0 and another 4 km east."""
    return [
        *(line((-3000, y), (0, y), (4000, y)) for y in (-100, 100)),
        line((0, -1000), (0, -100)),
        line((0, 100), (0, 1000)),
        line(*BRIDGE, road_class=RoadClass.PRIMARY),
        *([line((4000, -100), (4000, 100))] if far_bridge else []),
    ]


def river_town(far_bridge=True):
    """The south station is 120 s from (0, 600) over the bridge, and the north one 300 s."""
    stations = [Site("south", *at(0, -600)), Site("north", *at(-2500, 100))]
    area = Area("town", "UTC", stations, [Site("hospital", *at(3000, 100))])
    return area, build_network(river_lines(far_bridge))


def tangle(seed, side=7):
    """A bent lattice with gaps, dead ends, one-way streets, twin roads and mixed speeds."""
    random = np.random.default_rng(seed)
    nodes = np.stack(np.mgrid[:side, :side], -1) * 300.0 + random.normal(0, 40, (side, side, 2))
    pairs = [(a, b) for row in (*nodes, *nodes.swapaxes(0, 1)) for a, b in pairwise(row)]
    pairs += [(a, a + random.normal(0, 80, 2)) for a in nodes[:, 1]]
    lines = []
    for a, b in pairs:
        for _ in range(random.choice([0, 1, 2], p=[0.15, 0.75, 0.1])):
            points = [a, (a + b) / 2 + random.normal(0, 25, 2), b][:: random.choice([1, -1])]
            speed_kmh = float(random.choice([20, 40, 80]))
            lines.append(line(*points, speed_kmh=speed_kmh, one_way=random.random() < 0.3))
    return build_network(lines)


def edges_at(network, east_m, north_m):
    (segment,), _ = network.nearest_segments(*at(east_m, north_m))
    return network.edges_of(segment)


def speeds(edges, ratio, time=0.0, ahead=None, shard=0, **fields):
    ratio, ahead = (
        np.full(len(edges), r, float) for r in (ratio, ratio if ahead is None else ahead)
    )
    measured_at = np.full(len(edges), time)
    return RoadSpeeds(time, shard, np.array(edges, np.int64), ratio, ahead, measured_at, **fields)


def readings(ids, time, speed_kmh=np.nan, free_kmh=KMH, confidence=np.nan, closed=False, shapes=()):
    columns = (np.full(len(ids), v, float) for v in (time, speed_kmh, free_kmh, confidence))
    return Traffic(list(ids), *columns, np.full(len(ids), closed), tuple(shapes))
