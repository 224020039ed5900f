"""Each view against the same figure worked out in plain Python from the records."""

import math
from collections import Counter, defaultdict
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pytest import approx

from sirenflow.app.replay.summary import fetch_dicts
from sirenflow.connectors.history.catalog import connect
from sirenflow.connectors.history.tables import record_types
from tests.histories import DISTRICTS, TARGETS_S, ZONES, generated_records, write_history

RECORDS = generated_records()
FREE = ("waiting", "moving")


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    ours = write_history(tmp_path_factory.mktemp("ours"), RECORDS)
    other = write_history(tmp_path_factory.mktemp("other"), generated_records(slower_s=7.0))
    with connect(ours, other) as connection:
        connection.execute("SET TimeZone = 'Australia/Adelaide'")  # no view may depend on it
        yield connection


class Area:
    def __init__(self, db, name):
        self.db, self.name, self.target_s = db, name, TARGETS_S[name]

    def rows(self, table):
        return [record for record in RECORDS[self.name] if record.table == table]

    def by_call(self, table):
        return {record.incident_id: record for record in self.rows(table)}

    def local(self, time):
        return datetime.fromtimestamp(time, ZoneInfo(ZONES[self.name])).replace(tzinfo=None)

    def check(self, view, keys, expected):
        """`expected` has the other columns by name, for each value of the `keys` columns."""
        rows = fetch_dicts(self.db, f"FROM {view} WHERE area_id = $1", [self.name])
        found = {tuple(row[key] for key in keys): row for row in rows}
        assert len(rows) == len(expected) > 0
        for key, columns in expected.items():
            row = found[key if isinstance(key, tuple) else (key,)]
            for name, value in columns.items():
                assert row[name] == (approx(value, abs=1e-6) if type(value) is float else value)

    def states_by_minute(self):
        changes = self.rows("unit_states")
        due = grouped(changes, lambda change: change.time)
        states = {}
        for time in range(int(min(due)), int(max(due)), 60):
            states |= {change.unit_id: change.state for change in due.get(time, ())}
            yield time, states


@pytest.fixture(params=ZONES)
def area(db, request):
    return Area(db, request.param)


def grouped(records, key):
    groups = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return groups


def test_every_view_has_a_test(db):
    views = db.execute("SELECT view_name FROM duckdb_views() WHERE NOT internal").fetchall()
    derived = {name for (name,) in views} - set(record_types())
    tested = {name.removeprefix("test_") for name in globals()} | set(PERCENTILE_VIEWS)
    beside = "".join(path.read_text() for path in Path(__file__).parent.glob("test_*.py"))
    assert {view for view in derived - tested if f"FROM {view}" not in beside} == set()


def test_calls(area):
    incidents = area.by_call("incidents")
    expected = {
        call: {
            "local_time": area.local(r.called_at),
            "district": DISTRICTS.get(incidents[call].cell_id),
            "queued_s": r.dispatched_at - r.called_at,
            "within_target": r.response_s <= area.target_s,
            "recorded_response_s": incidents[call].recorded_response_s,
        }
        for call, r in area.by_call("responses").items()
    }
    area.check("calls", ["incident_id"], expected)


PERCENTILE_VIEWS = [f"response_by_{key}" for key in ("day", "priority", "district")]


@pytest.mark.parametrize("view", PERCENTILE_VIEWS)
def test_percentiles(area, view):
    incidents, key = area.by_call("incidents"), view.removeprefix("response_by_")
    label = {
        "day": lambda r: area.local(r.called_at).date(),
        "priority": lambda r: r.priority,
        "district": lambda r: DISTRICTS.get(incidents[r.incident_id].cell_id),
    }[key]
    expected = {}
    for name, group in grouped(area.rows("responses"), label).items():
        seconds = np.array([r.response_s for r in group])
        figures = (
            seconds.mean(),
            *np.percentile(seconds, [50, 90]),
            np.mean(seconds <= area.target_s),
        )
        names = "mean_s", "p50_s", "p90_s", "within_target"
        expected[name] = {"calls": len(group), **dict(zip(names, map(float, figures), strict=True))}
    area.check(view, [key], expected)


def test_compliance(area):
    def label(response):
        return area.local(response.called_at).date().replace(day=1), response.priority

    expected = {}
    for key, group in grouped(area.rows("responses"), label).items():
        late = sum(r.response_s > area.target_s for r in group)
        expected[key] = {"late_calls": late, "within_target": 1 - late / len(group)}
    area.check("compliance", ["month", "priority"], expected)


def test_departures(area):
    expected = {
        call: {"extra_s": d.eta_s - d.nearest_eta_s, "expected_gain_s": d.alternatives[1].gain_s}
        for call, d in area.by_call("decisions").items()
        if d.nearest_unit_id == "Z"
    }
    area.check("departures", ["incident_id"], expected)


def test_overrides(area):
    decisions, responses = area.by_call("decisions"), area.by_call("responses")
    expected = {
        call: {
            "recommended_unit_id": decisions[call].unit_id,
            "sent_unit_id": "Y",
            "first_eta_s": decisions[call].eta_s,
            "response_s": responses[call].response_s,
        }
        for call, change in area.by_call("reassignments").items()
        if change.cause == "override"
    }
    area.check("overrides", ["incident_id"], expected)


def test_moves_by_shift(area):
    def shift(move):
        start = area.local(move.time).replace(minute=0, second=0)
        while start.hour not in (7, 19):
            start -= timedelta(hours=1)
        return move.unit_id, start

    moves = [move for move in area.rows("moves") if move.kind in ("move_up", "redeploy")]
    expected = {}
    for key, group in grouped(moves, shift).items():
        kinds = Counter(move.kind for move in group)
        expected[key] = {"move_ups": kinds["move_up"], "redeployments": kinds["redeploy"]}
    area.check("moves_by_shift", ["unit_id", "shift_start"], expected)


def test_utilisation(area):
    on_duty, busy, km = Counter(), Counter(), Counter()
    for time, states in area.states_by_minute():
        for unit, state in states.items():
            if state != "out_of_service":
                on_duty[unit, area.local(time).date()] += 1
                busy[unit, area.local(time).date()] += state not in FREE
    for change in area.rows("unit_states"):
        km[change.unit_id, area.local(change.time).date()] += change.driven_km
    expected = {
        key: {
            "on_duty_h": minutes / 60,
            "busy_h": busy[key] / 60,
            "utilisation": busy[key] / minutes,
            "driven_km": float(km[key]),
        }
        for key, minutes in on_duty.items()
    }
    assert max(on_duty.values()) == {"east": 25, "peak": 24}[area.name] * 60
    area.check("utilisation", ["unit_id", "day"], expected)


def test_no_unit_free(area):
    spells, began = Counter(), None
    for time, states in area.states_by_minute():
        if any(state in FREE for state in states.values()):
            began = None
        else:
            began = began or time
            spells[began] += 1
    view = "(SELECT *, epoch(started_at) AS began FROM no_unit_free)"
    area.check(view, ["began"], {at: {"minutes": float(n)} for at, n in spells.items()})


def test_forecast_accuracy(area):
    expected = {}
    for start, cells in grouped(area.rows("forecasts"), lambda f: f.window_start).items():
        calls = Counter(i.cell_id for i in area.rows("incidents") if 0 <= i.time - start < 3600)
        pairs = [(calls[cell.cell_id], cell.expected) for cell in cells]
        expected[start] = {
            "expected": sum(e for _, e in pairs),
            "actual": calls.total(),
            "unforeseen": calls["x9y9"],
            "deviance": 2 * sum((y and y * math.log(y / e)) - y + e for y, e in pairs),
        }
    area.check("(SELECT *, epoch(window_start) AS t FROM forecast_accuracy)", ["t"], expected)


def test_feed_health(area):
    expected = {
        day: {
            "messages": sum(check.messages for check in checks),
            "longest_silence_s": max(check.age_s for check in checks),
            "quiet_minutes": sum(check.quiet for check in checks),
            "age_s": checks[-1].age_s,
            "quiet": checks[-1].quiet,
        }
        for day, checks in grouped(
            area.rows("feed_ages"), lambda c: area.local(c.time).date()
        ).items()
    }
    area.check("feed_health", ["day"], expected)


def test_side_by_side(area):
    expected = {
        call: {"response_s": r.response_s, "other_response_s": r.response_s + 7, "saved_s": 7.0}
        for call, r in area.by_call("responses").items()
    }
    area.check("side_by_side", ["incident_id"], expected)


def test_the_other_runs_views_read_its_own_files(db):
    gap = "SELECT (SELECT avg(response_s) FROM other.calls) - (SELECT avg(response_s) FROM calls)"
    assert db.execute(gap).fetchall() == [(approx(7),)]
