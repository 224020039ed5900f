"""Small generated areas, and calls in them."""

import csv
import random

from sirenflow.app.demo.city import write_city
from sirenflow.app.scenario.settings.loading import load_scenario
from tests.kafka.client import stamp

BRISK = ["--set", "travel.speed_kmh=100000", "--set", "service.max_s=0.1"]
"""Simulated crews that are back within a second, so that a fleet can take many calls a second."""


def write_area(folder, area_id="town", units=6, **options):
    sizes = {"history_days": 7, "replay_days": 1} | options
    return write_city(folder / area_id, area_id=area_id, units=units, **sizes)


class Calls:
    """Incident messages near the stations of a scenario."""

    def __init__(self, scenario, seed=0):
        with load_scenario(scenario).area.stations.open() as file:
            self.stations = [(float(s["lat"]), float(s["lon"])) for s in csv.DictReader(file)]
        self._random = random.Random(seed)

    def __call__(self, id, **fields):
        lat, lon = (
            x + self._random.uniform(-0.01, 0.01) for x in self._random.choice(self.stations)
        )
        priority = self._random.randint(1, 3)
        return {"id": id, "time": stamp(), "lat": lat, "lon": lon, "priority": priority} | fields
