"""Writes a generated city as a scenario with its files."""

import json
from datetime import date, timedelta
from pathlib import Path

from ...models.core.errors import InputError
from ...models.simulation.city.layout import lay_out
from ...models.simulation.city.streets import streets_of
from ...models.simulation.city.traffic import watched_roads
from .feed_files import write_roads, write_segments, write_traffic, write_weather
from .files import ZONE, write_calls, write_sites

REPLAY_START = date(2024, 6, 3)
CITY = "city"
DEMO_SEED = 3  # its city is wider than it is tall, like a screen
SCENARIO_FILE = "scenario.toml"

SIZES = {
    "units": (1, 500),
    "stations": (1, 1_000),
    "size_km": (2, 140),
    "calls_per_h": (0.001, 5_000),
    "history_days": (0, 3_660),
    "replay_days": (1, 3_660),
    "hospitals": (0, 100),
}
FILES = (
    "calls.csv", "stations.csv", "hospitals.csv", "roads.geojson", "segments.csv", "traffic.csv",
    "weather.json", SCENARIO_FILE,
)  # fmt: skip

SCENARIO = """\
# A generated city (seed {seed}). No call, street or station in it is real.
[area]
id = {area_id}
generated = true
timezone = "{zone}"
stations = "stations.csv"
{area}
[fleet]
units = {units}

[travel]
{travel}
[service]
default_s = 3600
max_s = 14400

[incidents]
path = "calls.csv"

[incidents.columns]
id = "id"
time = "time"
lat = "lat"
lon = "lon"
priority = "priority"
on_scene = "on_scene"
cleared = "cleared"

[replay]
start = {start}  # earlier calls only train the models
end = {end}  # exclusive
{feeds}"""
STRAIGHT = 'model = "straight"\nspeed_kmh = 48.28\nturnout_s = 0\n'
BY_ROAD = 'model = "roads"\nturnout_s = 60\n'
TRAFFIC = '\n[traffic]\npath = "traffic.csv"\nsegments = "segments.csv"\n'
WEATHER = '\n[weather]\npath = "weather.json"\n'


def write_demo_city(run_folder: Path) -> Path:
    return write_city(run_folder / CITY, seed=DEMO_SEED, replay_days=7, roads=True, weather=True)


def scenario_within(run_folder: Path) -> list[Path]:
    """The scenario that a demonstration keeps in its folder, if this is one."""
    return list(run_folder.glob(f"{CITY}/{SCENARIO_FILE}"))


def write_city(
    folder: Path | str,
    *,
    seed: int = 0,
    units: int = 16,
    stations: int | None = None,
    size_km: float | None = None,
    calls_per_h: float | None = None,
    history_days: int = 56,
    replay_days: int = 14,
    hospitals: int = 0,
    roads: bool = False,
    weather: bool = False,
    area_id: str = "generated-city",
) -> Path:
    """Write the city into `folder`, and return its scenario file.

    Sizes that are left out follow from `units`, and keep the fleet about 40% busy. `roads` adds
    streets and their traffic. Rain raises demand in any case; `weather` adds the record of it.
    """
    _check_sizes(
        units=units, stations=stations, size_km=size_km, calls_per_h=calls_per_h,
        history_days=history_days, replay_days=replay_days, hospitals=hospitals,
    )  # fmt: skip
    folder = _claim(Path(folder))
    layout = lay_out(seed, size_km or 6 * units**0.5, stations or round(units * 1.25), hospitals)
    days = [REPLAY_START + timedelta(i) for i in range(-history_days, replay_days)]
    write_sites(folder / "stations.csv", "S", layout.stations)
    write_calls(folder / "calls.csv", layout, days, calls_per_h or 0.34 * units)
    area, travel, feeds = "", STRAIGHT, ""
    if hospitals:
        write_sites(folder / "hospitals.csv", "H", layout.hospitals)
        area += 'hospitals = "hospitals.csv"\n'
    if roads:
        streets = streets_of(layout)
        watched = watched_roads(layout, streets)
        write_roads(folder / "roads.geojson", streets)
        write_segments(folder / "segments.csv", watched)
        write_traffic(folder / "traffic.csv", layout, watched, days[history_days:])
        area, travel, feeds = area + 'roads = "roads.geojson"\n', BY_ROAD, TRAFFIC
    if weather:
        write_weather(folder / "weather.json", seed, days)
        feeds += WEATHER
    scenario = folder / SCENARIO_FILE
    scenario.write_text(
        SCENARIO.format(
            seed=seed,
            area_id=json.dumps(area_id, ensure_ascii=False),
            zone=ZONE.key,
            area=area,
            units=units,
            travel=travel,
            start=REPLAY_START,
            end=REPLAY_START + timedelta(replay_days),
            feeds=feeds,
        ),
        encoding="utf-8",
    )
    return scenario


def _check_sizes(**sizes: float | None) -> None:
    for name, size in sizes.items():
        low, high = SIZES[name]
        if size is not None and not low <= size <= high:
            raise InputError(f"a generated city needs {name} from {low} to {high:,}, not {size}.")


def _claim(folder: Path) -> Path:
    """An earlier generated city may be replaced, but nobody's own files."""
    scenario = folder / SCENARIO_FILE
    if not (scenario.is_file() and scenario.read_bytes().startswith(b"# A generated city")):
        for name in FILES:
            if (folder / name).exists():
                raise InputError(f"{folder / name} would be overwritten. Name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    return folder
