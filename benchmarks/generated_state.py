"""A generated state: a lattice of main roads 100 km wide, with a vendor segment on every edge."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sirenflow.models.core.events import Segment, Traffic
from sirenflow.models.core.geo import Grid
from sirenflow.models.core.types import Point

SIDE, BLOCK_M, SEGMENTS, UNITS = 142, 700.0, 80_000, 49
CLOSURES = 20
MAP = Grid(Point(36.0, -86.0), 1000)
SCENARIO = f"""\
[area]
id = "state"
generated = true
timezone = "America/Chicago"
stations = "stations.csv"
roads = "roads.geojson"
cell_m = 4000

[fleet]
units = {UNITS}

[traffic]
segments = "segments.csv"
"""

_STEPS_M = (np.arange(SIDE) - SIDE / 2) * BLOCK_M
_NODES_M = np.array(np.meshgrid(_STEPS_M, _STEPS_M))
JUNCTIONS = np.dstack(MAP.to_degrees(*np.random.default_rng(0).normal(_NODES_M, 40))).round(6)
_ROADS = [*JUNCTIONS, *JUNCTIONS.swapaxes(0, 1)]
IDS = [str(1_000_000_000 + i) for i in range(SEGMENTS)]


def shapes() -> list[Segment]:
    ends = (road[i : i + 2][::way] for road in _ROADS for i in range(SIDE - 1) for way in (1, -1))
    return [Segment(id, *points.T.tolist()) for id, points in zip(IDS, ends, strict=False)]


def write_state(folder: Path) -> Path:
    features = [
        {
            "properties": {"highway": "trunk" if i % 10 == 0 else "secondary"},
            "geometry": {"type": "LineString", "coordinates": road[:, ::-1].tolist()},
        }
        for i, road in enumerate(_ROADS)
    ]
    stations = JUNCTIONS[10::20, 10::20].reshape(-1, 2)
    files = {
        "roads.geojson": [json.dumps({"features": features})],
        "stations.csv": ["id,lat,lon", *(f"S{i},{a},{o}" for i, (a, o) in enumerate(stations))],
        "segments.csv": [
            "xd,start_latitude,start_longitude,end_latitude,end_longitude",
            *(f"{s.segment_id},{s.lat[0]},{s.lon[0]},{s.lat[1]},{s.lon[1]}" for s in shapes()),
        ],
        "scenario.toml": [SCENARIO],
    }
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines))
    return folder / "scenario.toml"


def polls() -> Iterator[Traffic]:
    """Endless readings at time 0. Every speed changes each time, and so do the roads closed."""
    random = np.random.default_rng(1)
    while True:
        closed = np.isin(np.arange(SEGMENTS), random.integers(SEGMENTS, size=CLOSURES))
        speed_kmh = np.where(closed, np.nan, (60 * random.beta(6, 1.5, SEGMENTS)).round())
        time, free_kmh, confidence = (np.full(SEGMENTS, value) for value in (0.0, 60.0, 0.9))
        yield Traffic(IDS, time, speed_kmh, free_kmh, confidence, closed)
