"""Generated vendor segments on any network, whose true edges are known."""

from typing import NamedTuple

import numpy as np

from sirenflow.models.travel.roads.lines import RoadClass
from sirenflow.models.travel.traffic.matching import Matcher

SHIFT_M, JITTER_M = 5.0, 1.5


class Quality(NamedTuple):
    """The last two are by length."""

    share_matched: float
    precision: float
    recall: float


def main_road_runs(network, count, random):
    """Runs of 200 to 1,500 m of edges, each going straight on along one class of main road."""
    road_class = network.road_class[network.edge_segment]
    for edge in random.choice(np.flatnonzero(road_class <= RoadClass.TERTIARY), count):
        run, wanted_m = [edge], random.uniform(200, 1500)
        while network.length_m[network.edge_segment[run]].sum() < wanted_m:
            onward = network.edge_tail == network.edge_head[run[-1]]
            heading = np.diff(points_m(network, run[-1])[-2:], axis=0)[0] @ (1, 1j)
            turns = {
                e: abs(np.angle(np.diff(points_m(network, e)[:2], axis=0)[0] @ (1, 1j) / heading))
                for e in np.flatnonzero(onward & (road_class == road_class[edge]))
            }
            if not turns or min(turns.values()) > 0.6:
                break
            run.append(min(turns, key=turns.get))
        yield run


def points_m(network, edge):
    points = np.column_stack(network.grid.to_metres(*network.polyline(network.edge_segment[edge])))
    return points if edge < network.segments else points[::-1]


def match_quality(network, count, ends_only):
    """Another maker's map is shifted as a whole, and a little at each point."""
    random = np.random.default_rng(0)
    runs, shapes = list(main_road_runs(network, count, random)), []
    for run in runs:
        points = np.vstack(
            [points_m(network, run[0])[:1], *(points_m(network, e)[1:] for e in run)]
        )
        points = points[[0, -1]] if ends_only else points
        points = points + random.normal(0, SHIFT_M, 2) + random.normal(0, JITTER_M, points.shape)
        shapes.append(np.array(network.grid.to_degrees(*points.T)))
    found, edge_m = Matcher(network).match(shapes), network.length_m[network.edge_segment]
    found_m = found.covered * edge_m[found.edge]
    right_m = found_m[[e in runs[i] for i, e in zip(found.shape, found.edge, strict=True)]].sum()
    true_m = sum(edge_m[run].sum() for run in runs)
    return Quality(len(set(found.shape)) / count, right_m / found_m.sum(), right_m / true_m)
