"""The generated city's streets, traffic and weather, in formats that agencies have."""

import json
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from ...models.core.types import HOUR_S
from ...models.simulation.city.layout import Layout
from ...models.simulation.city.rain import rain_mm, temperature_c
from ...models.simulation.city.streets import SPEED_KMH, Street
from ...models.simulation.city.traffic import CLOCK_S, FREE_KMH, Watched, speeds_kmh
from .files import GLOBE, degrees, instant, write_csv

_READING = pa.schema(
    {
        "segment_id": pa.string(),
        "time": pa.timestamp("s", "UTC"),
        "speed_kmh": pa.float64(),
        "free_flow_kmh": pa.float64(),
        "closed": pa.bool_(),
    }
)


def write_roads(path: Path, streets: Sequence[Street]) -> None:
    """GeoJSON centre lines, with OpenStreetMap's tags."""
    features = [
        {
            "type": "Feature",
            "properties": {
                "name": street.name,
                "highway": street.road_class,
                "maxspeed": SPEED_KMH[street.road_class],
                "oneway": "yes" if street.one_way else "no",
            },
            "geometry": {
                "type": "LineString",
                "coordinates": [(lon, lat) for lat, lon in degrees(street.points)],
            },
        }
        for street in streets
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def write_segments(path: Path, roads: Watched) -> None:
    """An identification file, as RITIS exports one."""
    ends = (degrees(shape[[0, -1]]) for shape in roads.shapes)
    rows = ((id, *start, *end) for id, (start, end) in zip(_ids(roads), ends, strict=True))
    write_csv(path, "xd,start_latitude,start_longitude,end_latitude,end_longitude", rows)


def write_traffic(
    path: Path, layout: Layout, roads: Watched, days: Sequence[date], closed_on: date
) -> None:
    """The traffic topic's fields as CSV. The bridge closes for some hours of `closed_on`."""
    ids = np.tile(_ids(roads), len(CLOCK_S))
    with csv.CSVWriter(str(path), _READING) as writer:
        for day in days:
            speed = speeds_kmh(layout, roads, day, closure=day == closed_on).ravel().round()
            times = np.repeat([instant(day, s) for s in CLOCK_S], len(roads.shapes))
            known = pa.array(speed, from_pandas=True)
            columns = [ids, times, known, np.full(len(ids), FREE_KMH), np.isnan(speed)]
            writer.write_table(pa.table(columns, schema=_READING))


def write_weather(path: Path, seed: int, days: Sequence[date]) -> None:
    """An Open-Meteo archive. As there, rain is reported at the end of its hour."""
    hourly = {
        "time": [instant(day, 0) + hour * int(HOUR_S) for day in days for hour in range(1, 25)],
        "temperature_2m": np.ravel([temperature_c(seed, day) for day in days]).tolist(),
        "precipitation": np.ravel([rain_mm(seed, day) for day in days]).tolist(),
    }
    archive = {
        "latitude": GLOBE.origin.lat,
        "longitude": GLOBE.origin.lon,
        "utc_offset_seconds": 0,
        "hourly_units": {"time": "unixtime", "temperature_2m": "°C", "precipitation": "mm"},
        "hourly": hourly,
    }
    path.write_text(json.dumps(archive))


def _ids(roads: Watched) -> list[str]:
    return [f"R{i + 1:04}" for i in range(len(roads.shapes))]
