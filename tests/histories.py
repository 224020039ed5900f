"""A small generated history, kept as plain records so that tests can work figures out by hand.

It has two areas that share ids, spans a change of the clocks, and often runs out of units.
"""

import random
from datetime import datetime
from zoneinfo import ZoneInfo

from sirenflow.connectors.history.writer import HistoryWriter
from sirenflow.models.core.records.dispatch import (
    Alternative,
    Decision,
    IncidentRow,
    Move,
    MoveKind,
    Reassignment,
    Response,
    UnitChange,
    UnitResponse,
    UnitRole,
    UnitState,
)
from sirenflow.models.core.records.forecast import CellForecast
from sirenflow.models.core.records.inputs import AreaRow, CellRow, Reject
from sirenflow.models.core.records.live import FeedAge

ZONES = {"east": "America/New_York", "peak": "Asia/Kathmandu"}
TARGETS_S = {"east": 480.0, "peak": 300.0}
DISTRICTS = {"x0y0": "Harbour", "x0y1": "Harbour", "x1y0": "Hill"}
START = datetime(2024, 10, 30, 21, tzinfo=ZoneInfo("America/New_York")).timestamp()
HOURS = 120


def generated_records(seed=0, slower_s=0.0):
    """By area id. Every time is a whole minute or a whole second after one."""
    return {area: list(_area(area, random.Random(f"{seed}{area}"), slower_s)) for area in ZONES}


def write_history(folder, records):
    writer = HistoryWriter(folder)
    for area, rows in records.items():
        for row in rows:
            writer.add(area, row)
    writer.close()
    return folder


def job(call, unit, unit_type, sent, arrived, cleared=None, en_route=...):
    """A unit's work on a call, in seconds from `START`. A car cannot transport."""
    en_route = sent + 30 if en_route is ... else en_route
    stages = sent, en_route, arrived, None, None, cleared or (arrived or sent) + 600
    times = (None if at is None else START + at for at in stages)
    who = call, unit, unit_type, unit_type != "car", UnitRole.LEAD
    return UnitResponse(*who, *times, None, arrived is None, None, None)


def unit_change(unit, at, state, driven_km=0.0, incident_id=None, station_id=None, **more):
    place = 0, 0, 0, 0, START + at
    return UnitChange(unit, START + at, state, *place, driven_km, incident_id, station_id, **more)


def _area(area, luck, slower_s):
    yield AreaRow(ZONES[area], "static", TARGETS_S[area], True)
    yield Reject("calls.csv", "7", "no time", "=1+1")
    yield from (CellRow(cell, 40.0, -75.0, 1000.0, name) for cell, name in DISTRICTS.items())
    yield IncidentRow("past", START - 86_400, 40.0, -75.0, 1, "x0y0")
    for hour in set(range(HOURS)) - {30, 31}:
        for cell in DISTRICTS:
            yield CellForecast(START + 3600 * hour, cell, luck.uniform(0.05, 0.6))
    for minute in range(1500):
        age_s = 60.0 * (minute % 170)
        yield FeedAge(START + 60 * minute, "traffic", age_s, luck.randrange(5), age_s > 9000)
    for unit in ("A", "B", "C"):
        yield from _unit(unit, luck, slower_s)


def _unit(unit, luck, slower_s):
    """C joins late, and B spends more than a whole day off duty, then one waiting."""
    now, state = START + 86_400 * (unit == "C"), None

    def enter(new):
        nonlocal state
        before, state, km = state, new, luck.uniform(0, 5) if state else 0.0
        return UnitChange(unit, now, new, 0, 0, 0, 0, now, km, None, None, previous_state=before)

    yield Move(unit, now, "s1", "start", MoveKind.START)
    yield enter(UnitState.WAITING)
    for job in range(1000):
        if unit == "B" and job == 5:
            yield enter(UnitState.OUT_OF_SERVICE)
            now += 40 * 3600
            yield enter(UnitState.WAITING)
            now += 40 * 3600
        now += 60 * luck.choice([0, luck.randrange(120)])
        if now > START + (HOURS - 3) * 3600:
            return
        call, called, priority = f"{unit}{job}", now - luck.choice([0, 90]), luck.randint(1, 3)
        drive_s, scene_s = 60 * luck.randrange(1, 12), 60 * luck.randrange(20, 150)
        cell = luck.choice([*DISTRICTS, "x9y9"])
        yield IncidentRow(call, called, 40.0, -75.0, priority, cell, None, 400.0 + job)
        nearest, weighed = luck.choice([unit, unit, "Z"]), (Alternative(unit, drive_s, job),)
        weighed = (Alternative("Z", drive_s - job), *weighed)
        yield Decision(
            call, now, unit, drive_s, nearest, drive_s - job, "m", "r", 1, priority, weighed
        )
        if cause := luck.choice([None, None, "override", "unit_lost"]):
            yield Reassignment(call, now + 1, unit, "Y", cause)
        arrived, cleared = now + drive_s, now + drive_s + scene_s
        response_s = arrived - called + slower_s
        yield Response(call, unit, priority, called, now, arrived, cleared, response_s)
        yield enter(UnitState.RESPONDING)
        now = arrived
        yield enter(UnitState.ON_SCENE)
        now = cleared
        yield enter(UnitState.MOVING)
        yield Move(unit, now, "s2", "why", luck.choice(list(MoveKind)))
