"""A generated city whose physics and roster are known, and the export that its replay leaves."""

import csv
import tomllib
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from sirenflow.app import api
from sirenflow.app.demo.city import REPLAY_START
from sirenflow.app.fitting.fit import fit
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.settings.loading import scenario_of
from sirenflow.connectors.sites.roster_writer import roster_text

TRAVEL = {
    "speed_kmh": 65.0,
    "ordinary_speed_kmh": 46.0,
    "acceleration_kmh_per_min": 20.0,
    "priority_factors": [1.0, 1.3],
    "spread": 0.25,
    "turnout_s": 45,
}
HOURS = (
    [("00:00", "00:00")] * 5 + [("07:00", "19:00")] * 3 + [("10:00", "22:00"), ("19:00", "07:00")]
)
EXPORT = """
    SELECT incident_id AS call_id, i.time AS received, i.lat, i.lon, i.priority, r.unit_id AS unit,
        dispatched_at AS dispatched, dispatched_at + to_seconds({turnout_s}) AS en_route,
        arrived_at AS on_scene, cleared_at AS cleared
    FROM responses r JOIN incidents i USING (incident_id) ORDER BY 2
"""
ROLES = "lat", "lon", "priority", "unit", "dispatched", "en_route", "on_scene", "cleared"
COLUMNS = {"id": "call_id", "time": "received"} | {name: name for name in ROLES}


@dataclass
class KnownCity:
    """`truth` is the scenario that made the record, and `draft` that of its export."""

    folder: Path
    truth: dict
    draft: dict

    def scenario(self, tables):
        return scenario_of(tables, self.folder / "scenario.toml")


def known_city(
    folder, seed=0, history_days=21, replay_days=7, homes=True, travel=TRAVEL, policy="static"
):
    """With `homes` each unit keeps to a station. Without, they are dealt again at each change."""
    path = api.write_city(
        folder, seed=seed, units=9, history_days=history_days + 7, replay_days=replay_days
    )
    truth = tomllib.loads(path.read_text())
    truth |= {
        "fleet": {"roster": "true-roster.csv"},
        "travel": travel,
        "stages": {"handling_s": 70},
    }
    with (folder / "stations.csv").open() as file:
        stations = [row["id"] for row in csv.DictReader(file)]
    rows = [
        f"M{n + 1:02d},{start},{end},{stations[n % len(stations)] if homes else ''}"
        for n, (start, end) in enumerate(HOURS)
    ]
    (folder / "true-roster.csv").write_text("\n".join(["unit_id,start,end,station_id", *rows]))
    whole = truth | {"replay": truth["replay"] | {"start": REPLAY_START - timedelta(history_days)}}
    run = api.replay(scenario_of(whole, path), folder / "true-run", policy)
    with (folder / "export.csv").open("w", newline="") as file:
        records = run.query(EXPORT.format(**travel)).to_pylist()
        writer = csv.DictWriter(file, records[0])
        writer.writeheader()
        writer.writerows(records)
    draft = {
        "area": truth["area"],
        "fleet": {"units": 9},
        "incidents": {"path": "export.csv", "columns": COLUMNS},
        "replay": truth["replay"],
    }
    return KnownCity(folder, truth, draft)


def fitted_tables(draft, folder, stated=(), first_responders=False):
    """The draft with the fit applied and its files written, as `init` would, and the fit itself."""
    loaded = load_inputs(scenario_of(draft, folder / "scenario.toml"))
    found = fit(loaded, stated=frozenset(stated), first_responders=first_responders)
    tables = {name: dict(table) for name, table in draft.items()}
    for key, value, _ in found.values:
        *path, name = key.split(".")
        table = tables
        for part in path:
            table = table.setdefault(part, {})
        table[name] = value
    for name, rows in found.tables.items():
        with (folder / name).open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
    if found.roster:
        (folder / "roster.csv").write_text(roster_text(found.roster, loaded.area.zone))
        tables["fleet"]["roster"] = "roster.csv"
    if "roster" in tables["fleet"]:
        tables["fleet"].pop("units", None)
    return tables, found


def mean_response_s(city, tables, policy, span="arrived_at - called_at"):
    run = api.replay(city.scenario(tables), city.folder / "run", policy, overwrite=True)
    return run.query(f"SELECT avg(epoch({span})) FROM responses")[0][0].as_py()


def gain_of_full(city, tables, against):
    return 1 - mean_response_s(city, tables, "full") / mean_response_s(city, tables, against)
