"""The views of units at the edges: a midnight that is off the hour, and a base that changes."""

from datetime import datetime
from zoneinfo import ZoneInfo

from sirenflow.connectors.history.catalog import connect
from sirenflow.models.core.records.dispatch import ShiftWorked, UnitState
from sirenflow.models.core.records.inputs import AreaRow
from tests.histories import START, unit_change, write_history

H = 3600
S = UnitState


def day_of(changes):
    for (at_s, state, station), before in zip(changes, [(0, None), *changes], strict=False):
        yield unit_change("A", at_s, state, station_id=station, previous_state=before[1])


def test_a_day_ends_at_a_midnight_that_is_off_the_hour(tmp_path):
    midnight = datetime(2024, 3, 2, tzinfo=ZoneInfo("Asia/Kathmandu")).timestamp() - START
    changes = [(-H, S.WAITING), (-36, S.RESPONDING), (72, S.WAITING), (H, S.OUT_OF_SERVICE)]
    area = AreaRow("Asia/Kathmandu", "full", 480.0, True)
    records = [area, *day_of([(midnight + at_s, state, None) for at_s, state in changes])]
    with connect(write_history(tmp_path, {"a": records})) as db:
        found = db.sql("SELECT day(day), on_duty_h, busy_h FROM utilisation ORDER BY day")
        assert found.fetchall() == [(1, 1, 0.01), (2, 1, 0.02)]


def test_a_spell_is_away_by_the_base_that_the_unit_had_as_it_began(tmp_path):
    changes = [
        (0, S.WAITING, "north"),
        (1 * H, S.MOVING, "south"),  # away, and the next shift begins in this spell
        (3 * H, S.RESPONDING, None),
        (4 * H, S.ON_SCENE, None),
        (5 * H, S.MOVING, "south"),
        (6 * H, S.MOVING, "north"),  # away
        (10 * H, S.OUT_OF_SERVICE, None),
    ]
    shifts = [
        ShiftWorked("A", None, base, START + at_s, None, START + 10 * H, 0, False, False)
        for at_s, base in ((0, "north"), (2 * H, "south"))
    ]
    records = [AreaRow("UTC", "full", 480.0, True), *shifts, *day_of(changes)]
    with connect(write_history(tmp_path, {"a": records})) as db:
        assert db.sql("SELECT away_h FROM crew_workload").fetchall() == [(6,)]
