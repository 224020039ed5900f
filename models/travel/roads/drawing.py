"""The network as few, simple lines, for maps."""

from typing import NamedTuple

import numpy as np
import shapely

from ...core.geo import METRES_PER_DEGREE
from .lines import RoadClass
from .network import RoadNetwork


class MapLine(NamedTuple):
    """A road as a map draws it."""

    road_class: RoadClass
    lat: list[float]
    lon: list[float]


def map_lines(
    network: RoadNetwork, most_points: int = 30_000, tolerance_m: float = 15.0
) -> list[MapLine]:
    """Higher classes first. Where `most_points` runs out, the shortest minor roads are left out."""
    points = np.column_stack([network.lon, network.lat])
    segments = np.asarray(shapely.linestrings(points, indices=network.point_segment))
    drawn: list[MapLine] = []
    for road_class in RoadClass:
        roads = shapely.MultiLineString(list(segments[network.road_class == road_class]))
        lines = shapely.get_parts(shapely.line_merge(roads))
        lines = shapely.simplify(lines, tolerance_m / METRES_PER_DEGREE, preserve_topology=False)
        for line in lines[np.argsort(-shapely.length(lines), kind="stable")]:
            lon, lat = shapely.get_coordinates(line).round(5).T.tolist()
            most_points -= len(lat)
            if most_points < 0:
                return drawn
            drawn.append(MapLine(road_class, lat, lon))
    return drawn
