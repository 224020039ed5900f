"""The scenario file of a generated city. For a city with a record, it states the true values."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal

from ...models.allocation.current import PracticeName
from ...models.simulation.city import work
from ...models.simulation.city.roster import ALS, AMBULANCE, BLS, ENGINE
from .files import ZONE

Fleet = Literal["simple", "rostered", "mixed"]
HEADING = "# A generated city"

_STRAIGHT = {"model": "straight", "speed_kmh": 48.28, "turnout_s": 0}
_ROADS = {"model": "roads", "turnout_s": 60}
_REAL_SHAPE = {
    "acceleration_kmh_per_min": 30,
    "priority_factors": [1.0, 1.15, 1.35],
    "spread": 0.25,
    "turnout_s": work.TURNOUT_S,
}
_REAL_STRAIGHT = {"model": "straight", "speed_kmh": 55, "ordinary_speed_kmh": 40, **_REAL_SHAPE}
_REAL_ROADS = {"model": "roads", "calibrate": False, "emergency_share": 1.2, **_REAL_SHAPE}

_SCENARIO = """\
{heading} (seed {seed}). No call, street or station in it is real.
[area]
id = {area_id}
generated = true
timezone = "{zone}"
stations = "stations.csv"
{area}
[fleet]
{fleet}
[travel]
{travel}
{calls}
[replay]
start = {start}  # earlier calls only train the models
end = {end}  # exclusive
{feeds}"""

_PLAIN_CALLS = """\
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
"""

_RECORDED_CALLS = """\
[service]  # for calls with no record of their own, such as live ones
default_s = {scene_s:g}
transport_share = {transport_share:g}
hospital_spread_s = {hospital_spread_s:g}

[stages]
from_record = true

[current]  # the practice that the record was made under
practice = "{practice}"
{practice_file} = "posts.csv"

[incidents]
path = "calls.csv"
keep_cancelled = true
ambulance_types = {ambulance_types}

[incidents.columns]
id = "call_id"
time = "received"
entered = "entered"
lat = "lat"
lon = "lon"
priority = "priority"
type = "call_type"
zone = "district"
unit = "unit_id"
unit_type = "unit_type"
dispatched = "dispatched"
en_route = "en_route"
on_scene = "on_scene"
left_scene = "transporting"
at_hospital = "at_hospital"
hospital = "hospital"
cleared = "available"
"""

_ROSTER = 'roster = "roster.csv"\n'
_MIXED = f"""\
{_ROSTER}end_of_shift_s = 1800

[fleet.types.{ALS}]  # advanced life support
[fleet.types.{BLS}]  # basic life support
[fleet.types.{ENGINE}]
transports = false
tied_to_station = true
turnout_s = {work.ENGINE_TURNOUT_S:g}
on_scene_s = {work.ENGINE_SCENE_S:g}

[fleet.breaks]
length_s = 1800
window_s = [14400, 25200]

[[dispatch.response_plans]]
call_types = ["{work.CARDIAC_ARREST}"]
send = [["{ALS}"], ["{ENGINE}"]]

[[dispatch.response_plans]]
priorities = [1]
send = [["{ALS}"]]
first_responder = ["{ENGINE}"]

[[dispatch.response_plans]]
send = [["{BLS}", "{ALS}"]]

[[standards]]
preset = "8:59"
priorities = [1]
"""


@dataclass(frozen=True)
class CityScenario:
    """What a generated city's scenario says. `travel` replaces keys of its `[travel]` table."""

    seed: int
    area_id: str
    units: int
    fleet: Fleet
    practice: PracticeName
    travel: Mapping[str, object]
    hospitals: bool
    roads: bool
    weather: bool
    start: date
    end: date

    def text(self) -> str:
        traffic = '\n[traffic]\npath = "traffic.csv"\nsegments = "segments.csv"\n'
        fleets = {"simple": f"units = {self.units}\n", "rostered": _ROSTER, "mixed": _MIXED}
        return _SCENARIO.format(
            heading=HEADING,
            seed=self.seed,
            area_id=json.dumps(self.area_id, ensure_ascii=False),
            zone=ZONE.key,
            area='hospitals = "hospitals.csv"\n' * self.hospitals
            + 'roads = "roads.geojson"\n' * self.roads,
            fleet=fleets[self.fleet],
            travel=self._travel(),
            calls=self._calls(),
            start=self.start,
            end=self.end,
            feeds=traffic * self.roads + '\n[weather]\npath = "weather.json"\n' * self.weather,
        )

    def _travel(self) -> str:
        tables = (_STRAIGHT, _ROADS) if self.fleet == "simple" else (_REAL_STRAIGHT, _REAL_ROADS)
        values = {**tables[self.roads], **self.travel}
        return "".join(f"{k} = {json.dumps(v)}\n" for k, v in values.items() if v is not None)

    def _calls(self) -> str:
        if self.fleet == "simple":
            return _PLAIN_CALLS
        return _RECORDED_CALLS.format(
            scene_s=work.SCENE_S[1],
            transport_share=work.TRANSPORT_SHARE[1],
            hospital_spread_s=work.HOSPITAL_SPREAD_S,
            ambulance_types=json.dumps([ALS, BLS] if self.fleet == "mixed" else [AMBULANCE]),
            practice=self.practice,
            practice_file="posts" if self.practice == "posts" else "homes",
        )
