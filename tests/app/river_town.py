"""The river town as a user's files."""

import json
from datetime import UTC, datetime

from tests.models.travel.roads.towns import BRIDGE, at, river_lines

CALL = at(0, 600)
STATIONS = {"south": at(0, -600), "north": at(-2500, 100)}
START_S = 1_717_372_800  # 2024-06-03
SCENARIO = """\
[area]
id = "town"
timezone = "UTC"
stations = "stations.csv"
roads = "roads.geojson"

[fleet]
units = 2

[traffic]
segments = "segments.csv"

[incidents]
path = "calls.csv"
columns = {id = "id", time = "time", lat = "lat", lon = "lon", en_route = "time", on_scene = "at"}

[replay]
start = 2024-06-03
"""


def iso(time):
    return datetime.fromtimestamp(time, UTC).isoformat()


def write_river_town(folder, calls=((START_S + 3600, 120),)):
    """`calls` are all at one place; each has its time and its recorded seconds of travel."""
    features = [
        {
            "properties": {"maxspeed": line.speed_kmh, "highway": line.road_class.name},
            "geometry": {"type": "LineString", "coordinates": line.points.tolist()},
        }
        for line in river_lines()
    ]
    files = {
        "roads.geojson": [json.dumps({"features": features})],
        "stations.csv": [
            "id,lat,lon,capacity",
            *(f"{id},{p.lat},{p.lon},1" for id, p in STATIONS.items()),
        ],
        "segments.csv": [
            "xd,start_latitude,start_longitude,end_latitude,end_longitude",
            ",".join(map(str, [4711, *at(*BRIDGE[0]), *at(*BRIDGE[1])])),
        ],
        "calls.csv": [
            "id,time,lat,lon,at",
            *(f"c{t},{iso(t)},{CALL.lat},{CALL.lon},{iso(t + drive_s)}" for t, drive_s in calls),
        ],
        "scenario.toml": [SCENARIO],
    }
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines))
    return folder / "scenario.toml"
