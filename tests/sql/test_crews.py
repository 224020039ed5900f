"""The views of units and their work, on one day of a mixed fleet that can be followed by eye."""

import pytest

from sirenflow.app.replay.summary import fetch_dicts
from sirenflow.connectors.history.catalog import connect
from sirenflow.models.core.records.dispatch import (
    Break,
    IncidentRow,
    Move,
    MoveKind,
    NeedRow,
    Notice,
    NoticeKind,
    Response,
    ShiftWorked,
    UnitState,
)
from sirenflow.models.core.records.inputs import AreaRow, UnitTypeRow
from tests.histories import START, job, unit_change, write_history

H = 3600
S = UnitState
DAYS = {
    "A": [
        (0, S.WAITING, "home"),
        (1, S.RESPONDING, "home"),
        (3, S.MOVING, "post"),
        (5, S.ON_BREAK, "post"),
        (5.5, S.RESPONDING, "post"),
        (6.5, S.MOVING, "home"),
        (12, S.OUT_OF_SERVICE, None),
    ],
    "B": [(0, S.WAITING, "post"), (2, S.RESPONDING, "post"), (6, S.WAITING, "post")],
    "seldom": [(10, S.WAITING, "post"), (10.5, S.RESPONDING, None), (11, S.OUT_OF_SERVICE, None)],
    "engine": [(0, S.WAITING, "home")],
}


def records():
    yield from (AreaRow("UTC", "full", 480.0, True), UnitTypeRow("car", False))
    for unit, day in DAYS.items():
        yield Move(unit, START + H * day[0][0], day[0][2], "", MoveKind.START)
        for (hour, state, station), before in zip(day, [(0, None), *day], strict=False):
            more = {"station_id": station, "previous_state": before[1], "driven_km": hour}
            kind = "car" if unit == "engine" else "als"
            yield unit_change(unit, H * hour, state, unit_type=kind, **more)
    yield ShiftWorked("A", "als", "home", START, START + 11 * H, START + 12 * H, H, True, False)
    yield ShiftWorked("B", "als", "home", START, None, START + 12 * H, 0, True, True)
    yield ShiftWorked("engine", "car", None, START, None, START + 12 * H, 0, False, False)
    yield Break("A", START + 5 * H, START + 5.5 * H, True)
    yield from (job("1", "A", "als", H, H + 60), job("2", "A", "als", 5.5 * H, None))
    yield from (job("1", "B", "als", 2 * H, 2.1 * H), job("3", "seldom", "als", 10.5 * H, 11 * H))
    yield IncidentRow("1", START + H - 300, 40.0, -75.0, 2, None)
    yield Notice(START + H - 200, NoticeKind.WAITING, "", "1")
    yield Response("1", "A", 2, START + H - 300, START + H, START + H + 60, START + 3 * H, 360)
    yield NeedRow("1", 0, ("als",), START + H, 0, "A", True)
    yield NeedRow("1", 1, ("als",), START + H, H, "B", True)
    yield NeedRow("1", 2, ("car",), START + H, 60, None, False)
    yield NeedRow("cancelled", 0, ("als",), START + H, 0, None, False)


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    with connect(write_history(tmp_path_factory.mktemp("run"), {"a": records()})) as connection:
        yield connection


def test_a_break_is_neither_busy_nor_free_and_an_engine_is_no_free_ambulance(db):
    assert db.sql("SELECT sum(busy_h) FROM utilisation WHERE unit_id = 'A'").fetchall() == [(3,)]
    assert db.sql("SELECT minutes FROM no_unit_free").fetchall() == [(60,), (60,)]
    assert db.sql("SELECT unit_id FROM units WHERE NOT transports").fetchall() == [("engine",)]


def test_the_wait_for_a_unit_leaves_out_call_handling(db):
    assert db.sql("SELECT queued_s, waited_s FROM calls").fetchall() == [(300, 200)]


def test_each_units_work(db):
    columns = "jobs, on_duty_h, driven_km, away_h, missed_breaks, interrupted_breaks, overtime_h"
    assert db.sql(f"SELECT {columns} FROM crew_workload").fetchall() == [
        (2, 12, 33, 2.5, 1, 1, 1),
        (1, 12, 8, 8, 0, 0, 0),
        (0, 12, 0, 0, 0, 0, 0),
        (1, 1, 31.5, 0, 0, 0, 0),
    ]


def test_a_unit_that_was_seldom_on_duty_is_not_the_busiest(db):
    als, car = fetch_dicts(db, "FROM crew_costs")
    assert (als["busiest_jobs_per_12_h"], als["quietest_jobs_per_12_h"]) == (2, 1)
    assert (als["units"], als["jobs"], als["breaks_due"], car["units"]) == (3, 4, 2, 1)


def test_needs_that_waited_or_were_never_met(db):
    found = db.sql("SELECT priority, waited_s, met FROM unmet_needs ORDER BY met").fetchall()
    assert found == [(2, 60, False), (2, H, True)]
