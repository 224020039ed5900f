"""What forecasting takes from a road network: segments for risk, and features of cells."""

import numpy as np
import shapely

from ...core.area import Area
from ...core.geo import Grid
from ...core.types import Floats
from ...travel.roads.lines import RoadClass
from ...travel.roads.network import RoadNetwork
from ..risk_settings import RiskSettings
from .segments import UNMATCHED, RiskSegments


def risk_segments(network: RoadNetwork, grid: Grid, settings: RiskSettings) -> RiskSegments:
    """The highest-class roads, the longest first, up to `most_segments`.

    Where lanes are not given, a road has the median of its class, or else two.
    """
    kept = np.lexsort((-network.length_m, network.road_class))[: settings.most_segments]
    points = np.stack(grid.to_metres(network.lat, network.lon), 1)
    lines = np.asarray(shapely.linestrings(points, indices=network.point_segment))
    lanes, known = network.lanes.copy(), np.isfinite(network.lanes)
    for road_class in RoadClass:
        alike = network.road_class == road_class
        lanes[alike & ~known] = np.median(lanes[alike & known]) if (alike & known).any() else 2
    row = np.full(network.segments, UNMATCHED)
    row[kept] = np.arange(len(kept))
    ids, names = (
        [texts[s] for s in kept.tolist()] for texts in (network.segment_ids, network.names)
    )
    free_kmh, of_edge = network.speed_kmh[kept], row[network.edge_segment]
    columns = ids, names, lines[kept], lanes[kept], free_kmh, network.road_class[kept], of_edge
    return RiskSegments(grid, *columns, settings.match_m, network.fingerprint)


def road_features(network: RoadNetwork, area: Area) -> Floats:
    """For each cell, the logs of its segments (as many as its junctions) and its main roads' km."""
    middle = (network.first_point[:-1] + network.first_point[1:] - 1) // 2
    keys = area.grid.keys(network.lat[middle], network.lon[middle])
    inside = np.isin(keys, area.cell_keys)
    cell = np.searchsorted(area.cell_keys, keys[inside])
    main_km = network.length_m / 1000 * (network.road_class <= RoadClass.SECONDARY)
    sums = np.bincount(cell, minlength=area.cells), np.bincount(cell, main_km[inside], area.cells)
    return np.log1p(np.stack(sums, 1))
