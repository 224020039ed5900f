"""Manhattan's crashes, roads and weather as a scenario."""

import json
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from sirenflow.app.analysis.scoring.rolling import outputs
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.assembly.learning import build_forecast_updater
from sirenflow.app.scenario.loaded import LoadedScenario
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.models.core.records import Rows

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


def write_manhattan(data: Path, folder: Path) -> Path:
    files = (
        f"{key} = {json.dumps(str(data / 'manhattan' / name))}" for key, name in _FILES.items()
    )
    path = folder / "manhattan.toml"
    path.write_text(_SETTINGS + "\n".join(files))
    return path


def manhattan(data: Path, start: str, end: str, *overrides: str) -> LoadedScenario:
    with TemporaryDirectory() as folder:
        path = write_manhattan(data, Path(folder))
        period = f"replay.start={start}", f"replay.end={end}"
        return load_inputs(load_scenario(path, [*period, *overrides]))


def april_ratios(data: Path, online: bool) -> tuple[float, float]:
    """Predicted over actual crashes in the lockdown, by cells and by segments, fitted before it."""
    loaded = manhattan(data, "2020-03-01", "2020-04-15", f"forecast.online={str(online).lower()}")
    april = datetime(2020, 4, 1, tzinfo=loaded.area.zone).timestamp()
    predicted = {"expected": 0.0, "probability": 0.0}
    for rows in outputs(loaded, build_forecast_updater(loaded)):
        if isinstance(rows, Rows) and rows.columns.get("window_start", [0])[0] >= april:
            for column in predicted.keys() & rows.columns.keys():
                predicted[column] += rows.columns[column].sum()
    actual = len(loaded.calls.between(april, loaded.end))
    return predicted["expected"] / actual, predicted["probability"] / actual
