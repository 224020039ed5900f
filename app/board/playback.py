"""A run folder as frames: each is a few queries on its history."""

import threading
import time
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import duckdb
import msgspec
import numpy as np

from ...connectors.history.catalog import connect
from ...connectors.history.folder import SERVICE, read_marker
from ...models.core.errors import InputError
from ...models.core.records.dispatch import Decision, Move, Notice
from ...models.core.records.inputs import SiteRow
from ...models.core.types import Floats
from ...models.fleet.report import CallReport, UnitReport
from ..replay.summary import fetch_dicts
from ..scenario.loaded import LoadedScenario
from .charts import chart_of, reach_in
from .coverage import Reach, cover_of, in_a_straight_line
from .frames import LATEST, Chart, FeedStatus, Frame

Row = TypeVar("Row")

_UP_TO = "area_id = $area AND {} <= to_timestamp($at)"
_SPAN = """
    SELECT epoch(min(time)) AS first, epoch(max(time)) AS last FROM (
        SELECT time FROM unit_states WHERE area_id = $area
        UNION ALL SELECT time FROM notices WHERE area_id = $area)"""
_UNITS = f"""
    WITH latest AS (
        SELECT unnest(arg_max(s, (time, step))) FROM unit_states s
        WHERE {_UP_TO.format("time")} GROUP BY unit_id)
    SELECT unit_id AS id, station_id, incident_id, NULL AS home_id, 0 AS free_in_s,
        least(1, ($at - epoch(time)) / greatest(epoch(until) - epoch(time), 1e-6)) AS done,
        if(state = 'moving' AND epoch(until) <= $at + 1e-6, 'waiting', state) AS state,
        lat + done * (to_lat - lat) AS lat, lon + done * (to_lon - lon) AS lon
    FROM latest ORDER BY id"""
_CALLS = f"""
    SELECT incident_id AS id, epoch(time) AS time, lat, lon, priority, NULL AS unit_id
    FROM incidents WHERE {_UP_TO.format("time")} AND (
        list_contains($served::VARCHAR[], incident_id) OR (
            time >= to_timestamp($since) AND incident_id NOT IN (
                SELECT incident_id FROM decisions
                WHERE {_UP_TO.format("decided_at")} AND decided_at >= to_timestamp($since - 86400)
                UNION ALL SELECT incident_id FROM notices
                WHERE {_UP_TO.format("time")} AND kind IN ('cancelled', 'too_old')
                    AND incident_id IS NOT NULL)))"""
_LATEST = f"""
    SELECT * REPLACE (epoch({{time}}) AS {{time}}) FROM (
        FROM {{table}} WHERE {_UP_TO.format("{time}")} {{only}}
        ORDER BY {{time}} DESC LIMIT {LATEST}) ORDER BY {{time}} DESC"""
_DECISIONS = _LATEST.format(table="decisions", time="decided_at", only="")
_MOVES = _LATEST.format(table="moves", time="time", only="AND kind IN ('move_up', 'redeploy')")
_NOTICES = _LATEST.format(table="notices", time="time", only="")
_NEWEST = "SELECT " + ", ".join(
    f"(SELECT epoch(max({column})) FROM {table} WHERE {_UP_TO.format(column)}) AS {name}"
    for name, table, column in (
        ("incidents", "incidents", "time"),
        ("forecast", "forecasts", "window_start"),
        ("plan", "plans", "time"),
    )
)
_FORECAST = """
    SELECT cell_id, expected FROM forecasts
    WHERE area_id = $area AND window_start = to_timestamp($at)"""
_PACE = """
    SELECT regr_intercept(drive_s, metres) AS start_s, regr_slope(drive_s, metres) AS s_per_m FROM (
        SELECT epoch(until) - epoch(time) AS drive_s,
            111195 * sqrt((to_lat - lat) ^ 2 + ((to_lon - lon) * cos(radians(lat))) ^ 2) AS metres
        FROM unit_states WHERE area_id = $area AND state = 'responding' AND until > time)"""

LONGEST_WAIT_S = 7 * 86_400.0
DEFAULT_S_PER_M = 3.6 / 48.28


class Recording:
    """One area of a run. With its `loaded`, the map has roads and coverage follows them."""

    version = 0

    def __init__(
        self, db: duckdb.DuckDBPyConnection, area_id: str, loaded: LoadedScenario | None = None
    ) -> None:
        self._db, self._area_id, self._lock = db.cursor(), area_id, threading.Lock()
        if loaded:
            self.chart, self._reach = chart_of(loaded), reach_in(loaded)
            cell_ids = [loaded.area.grid.cell_id(key) for key in loaded.area.cell_keys.tolist()]
        else:
            cell_ids, self.chart = self._recorded_chart()
            self._reach = self._fitted_reach()
        self._cell_index = {cell_id: i for i, cell_id in enumerate(cell_ids)}
        (span,) = self._rows(_SPAN)
        self.chart.span = span["first"] or time.time(), span["last"] or time.time()
        self._first, self._last = self.chart.span
        self._expected = lru_cache(1)(self._read_forecast)

    def frame(self, at: float | None = None) -> Frame:
        at = self._last if at is None else min(max(at, self._first), self._last)
        with self._lock:
            units = self._read(UnitReport, _UNITS, at=at)
            (newest,) = self._rows(_NEWEST, at=at)
            expected = self._expected(newest["forecast"] or 0.0)
            return Frame(
                at,
                units,
                self._open_calls(units, at),
                self._read(Decision, _DECISIONS, at=at),
                self._read(Move, _MOVES, at=at),
                self._read(Notice, _NOTICES, at=at),
                [FeedStatus(name, None if t is None else at - t) for name, t in newest.items()],
                cover_of(expected, units, self._reach, self.chart.target_s),
            )

    def _open_calls(self, units: Sequence[UnitReport], at: float) -> list[CallReport]:
        served = {unit.incident_id: unit.id for unit in units if unit.incident_id}
        since = max(self._first, at - LONGEST_WAIT_S)
        calls = self._read(CallReport, _CALLS, at=at, since=since, served=list(served))
        return [msgspec.structs.replace(call, unit_id=served.get(call.id)) for call in calls]

    def _read_forecast(self, window_start: float) -> Floats:
        expected = np.zeros(len(self._cell_index))
        for row in self._rows(_FORECAST, at=window_start):
            if row["cell_id"] in self._cell_index:
                expected[self._cell_index[row["cell_id"]]] = row["expected"]
        return expected

    def _recorded_chart(self) -> tuple[list[str], Chart]:
        area = self._rows("FROM areas WHERE area_id = $area")[-1]
        cells = self._rows("SELECT DISTINCT ON (cell_id) * FROM cells WHERE area_id = $area")
        sites = "SELECT DISTINCT ON (kind, site_id) * FROM sites WHERE area_id = $area"
        return [cell["cell_id"] for cell in cells], Chart(
            self._area_id,
            area["generated"],
            area["timezone"],
            area["target_s"],
            self._read(SiteRow, sites),
            cells[0]["cell_m"],
            [cell["lat"] for cell in cells],
            [cell["lon"] for cell in cells],
            [],
            "estimated in a straight line",
        )

    def _fitted_reach(self) -> Reach:
        """The line that best fits the run's own drives to calls."""
        (fit,) = self._rows(_PACE)
        pace = fit.values() if 0 < (fit["s_per_m"] or 0) < np.inf else (0.0, DEFAULT_S_PER_M)
        lat, lon = np.array([self.chart.cell_lat, self.chart.cell_lon])
        return in_a_straight_line(lat, lon, *pace)

    def _rows(self, query: str, **values: Any) -> list[dict[str, Any]]:
        try:
            return fetch_dicts(self._db, query, {"area": self._area_id, **values})
        except duckdb.Error as error:
            raise InputError(f"cannot read the run's history. {error}") from None

    def _read(self, kind: type[Row], query: str, **values: Any) -> list[Row]:
        return [msgspec.convert(row, kind) for row in self._rows(query, **values)]


def recordings(
    folder: Path, loaded_scenarios: Sequence[LoadedScenario] = ()
) -> dict[str, Recording]:
    """Every area of the run, by id."""
    db = connect(folder)
    ids = [id for (id,) in db.sql("SELECT DISTINCT area_id FROM areas ORDER BY 1").fetchall()]
    if not ids:
        raise InputError("the run folder holds no area yet. Wait until its service has started.")
    known = {loaded.area.id: loaded for loaded in loaded_scenarios}
    if strangers := known.keys() - ids:
        raise InputError(
            f"--scenario is of area {min(strangers)!r}, but the run is of "
            f"{', '.join(map(repr, ids))}. Give the scenario that was run."
        )
    found = {id: Recording(db, id, known.get(id)) for id in ids}
    if (marker := read_marker(folder)) and marker.kind != SERVICE:
        for recording in found.values():
            recording.chart.simulated_units = True
    return found
