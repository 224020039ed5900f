"""Gathers what an export says of where its units set off."""

from datetime import datetime

import numpy as np

from ...connectors.calls.priorities import value_key
from ...models.calibration.calibrating import Clues
from ...models.calibration.driving import RecordedDrives
from ...models.calibration.past import PastDays
from ...models.calibration.stages import Stages
from ...models.calibration.starts import BACK_HOME_S, explains_drives, known_drives
from ...models.calibration.waits import previous_job
from ...models.core.archive import UnitRecords
from ...models.core.area import Area
from ...models.core.types import Bools, Floats, Ints
from ..scenario.assembly.past_days import LATEST_JOBS, from_stations_m, places
from ..scenario.loaded import LoadedScenario

STRAIGHT_ON_S = 30.0
"""A unit that is sent again this soon after clearing at a scene is still there."""
OWN_DISTRICT_SHARE = 0.4
"""A unit keeps to a station if that is the nearest one to this share of its calls."""
LONG_JOB_S = 5_400.0
"""A job with no recorded end is taken to be over by then."""
FEWEST_JOBS = 3


def gathered(loaded: LoadedScenario, stages: Stages, past: PastDays, rows: Ints) -> Clues:
    """`rows` are those of `stages` that the jobs of `past` are."""
    records, area, jobs = stages.records, loaded.area, past.jobs
    previous = previous_job(records)
    cleared_at = np.where(
        np.isnan(records.cleared_at), stages.sent_at + LONG_JOB_S, records.cleared_at
    )
    idle_s = np.where(previous >= 0, stages.sent_at - cleared_at[previous], np.inf)
    ended_there = ~np.isnan(records.arrived_at + records.cleared_at) & ~stages.applies["transport"]
    straight_on = (
        (idle_s <= STRAIGHT_ON_S) & ended_there[previous] & stages.applies["transport"].any()
    )
    start = places(area, records.from_lat, records.from_lon)
    start_m = np.abs(start[rows] - jobs.scene) * jobs.detour
    last_scene = places(area, records.lat[previous], records.lon[previous])[rows]
    likely_m = np.where(straight_on[rows], np.abs(last_scene - jobs.scene) * jobs.detour, np.nan)
    station = stations_named(area, records)[rows]
    if (station == jobs.from_station_m.argmin(1)).mean() > 0.75 and records.names_units:
        station[:] = -1  # the column is the call's district, not the unit's base
    based_m = jobs.from_station_m[np.arange(len(rows)), station]
    rested = idle_s[rows] >= BACK_HOME_S
    if explains_drives(past, based_m := np.where(rested & (station >= 0), based_m, np.nan)):
        likely_m = np.where(np.isnan(likely_m), based_m, likely_m)
    drive_s = past.recorded.response_s - jobs.turnout_s
    hints = known_drives(likely_m, past.rank, past.hour, drive_s) or _of_other_units(
        loaded, stages, past
    )
    return Clues(records.unit_id[rows], rested, start_m, station, hints)


def stations_named(area: Area, records: UnitRecords) -> Ints:
    """The station of each row, or -1."""
    index = {
        value_key(word): i for i, s in enumerate(area.stations) for word in (s.name, s.id) if word
    }
    known = {word: index.get(value_key(word), -1) for word in set(records.station.tolist())}
    return np.array([known[word] if word else -1 for word in records.station.tolist()], np.int64)


def district_homes(records: UnitRecords, from_station_m: Floats, named: Ints) -> Ints:
    """For each row, the station that its unit keeps to, or -1. `named` is as the export has it."""
    _, unit = np.unique(records.unit_id.astype(str), return_inverse=True)
    votes = np.zeros((unit.max() + 1, from_station_m.shape[1]))
    np.add.at(votes, (unit, np.where(named >= 0, named, from_station_m.argmin(1))), 1)
    keeps = (votes.max(1) >= OWN_DISTRICT_SHARE * votes.sum(1)) & (votes.sum(1) >= FEWEST_JOBS)
    return np.where(keeps[unit] & (records.unit_id != ""), votes.argmax(1)[unit], -1)


def drives_from_home(
    loaded: LoadedScenario, stages: Stages, chosen: Bools, ranks: int
) -> RecordedDrives | None:
    """Those of the `chosen` rows whose unit keeps to a station and has had time to get back."""
    if not len(rows := np.flatnonzero(chosen)[-LATEST_JOBS:]):
        return None
    records = stages.records.take(rows)
    from_station_m, _ = from_stations_m(loaded, records.lat, records.lon)
    home = district_homes(records, from_station_m, stations_named(loaded.area, records))
    previous = previous_job(records)
    rested = (previous < 0) | (records.dispatched_at - records.cleared_at[previous] >= BACK_HOME_S)
    metres = np.where(rested & (home >= 0), from_station_m[np.arange(len(rows)), home], np.nan)
    hour = np.array(
        [datetime.fromtimestamp(t, loaded.area.zone).hour for t in records.time.tolist()]
    )
    rank = np.minimum(records.priority, ranks) - 1
    return known_drives(metres, rank, hour, stages.seconds["drive"][rows])


def _of_other_units(
    loaded: LoadedScenario, stages: Stages, past: PastDays
) -> RecordedDrives | None:
    return drives_from_home(loaded, stages, ~stages.records.ambulance, int(past.rank.max()) + 1)
