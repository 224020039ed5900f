"""A small generated city whose export is the record of one replay of it, so that it must fit."""

import csv
from datetime import UTC, datetime

import numpy as np

from sirenflow.app import api

SCENARIO = """
[area]
timezone = "UTC"
stations = "stations.csv"
[fleet]
units = 6
[travel]
turnout_s = 45
spread = 0.2
[stages]
handling_s = 80
[current]
practice = "nearest"
[fit]
until = 2024-06-03T00:00:00Z
[replay]
start = 2024-06-03
[incidents]
path = "calls.csv"
[[standards]]
preset = "8:59"
"""
_START = datetime(2024, 6, 1, tzinfo=UTC).timestamp()
_RECORD = """
    SELECT incident_id, epoch(dispatched_at), epoch(arrived_at), epoch(cleared_at) FROM responses"""


def write_recorded_city(folder):
    """The scenario's path, and a function that writes the export again with later arrivals."""
    random, calls = np.random.default_rng(0), 800
    sites = (f"S{n},{40 + n // 3 * 0.04},{-75 + n % 3 * 0.04}\n" for n in range(6))
    (folder / "stations.csv").write_text("id,lat,lon\n" + "".join(sites))
    (path := folder / "city.toml").write_text(SCENARIO)
    time = np.sort(random.uniform(_START, _START + 10 * 86_400, calls)).round()
    lat, lon = random.uniform([39.99, -75.01], [40.05, -74.91], (calls, 2)).round(5).T
    stages = {f"c{n}": (at + 80, at + 400, at + 1900) for n, at in enumerate(time)}

    def export(later_s=0):
        with (folder / "calls.csv").open("w") as file:
            rows = csv.writer(file)
            file.write("id,time,dispatched,on_scene,cleared,lat,lon,priority,zone\n")
            for n, (id, (sent, arrived, cleared)) in enumerate(stages.items()):
                arrived += later_s * (time[n] >= _START + 2 * 86_400)
                times = (_text(at) for at in (time[n], sent, arrived, cleared))
                zone = "<b>North" if lat[n] > 40.02 else "South"
                rows.writerow([id, *times, lat[n], lon[n], 1, zone])

    export()
    run = api.replay(api.load_scenario(path, ["seed=1"]), folder / "truth", "current")
    stages |= {id: rest for id, *rest in zip(*run.query(_RECORD).to_pydict().values(), strict=True)}
    export()
    return path, export


def _text(instant):
    return datetime.fromtimestamp(round(instant), UTC).isoformat()
