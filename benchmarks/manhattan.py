"""Manhattan's crashes, roads and weather as a scenario."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

from sirenflow.app.assembly.world import load_world
from sirenflow.app.settings.loading import load_scenario
from sirenflow.app.world import World

_FILES = {
    "area.stations": "stations.csv",
    "area.roads": "roads.osm.pbf",
    "incidents.path": "crashes.csv",
    "weather.path": "weather.csv",
}
_SETTINGS = """
area.id = "manhattan"
area.timezone = "America/New_York"
weather.timezone = "UTC"
travel.model = "straight"
fleet.units = 8
"""


def manhattan(data: Path, start: str, end: str, *overrides: str) -> World:
    files = (
        f"{key} = {json.dumps(str(data / 'manhattan' / name))}" for key, name in _FILES.items()
    )
    with TemporaryDirectory() as folder:
        path = Path(folder) / "manhattan.toml"
        path.write_text(_SETTINGS + "\n".join(files))
        period = f"replay.start={start}", f"replay.end={end}"
        return load_world(load_scenario(path, [*period, *overrides]))
