"""A run folder as frames: each is a few queries on its history."""

import threading
import time
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache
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
from . import history_queries as queries
from .charts import chart_of, reach_in
from .coverage import Reach, coverage_of, in_a_straight_line, is_ambulance
from .frames import Chart, FeedStatus, Frame

Row = TypeVar("Row", bound=msgspec.Struct)

DEFAULT_S_PER_M = 3.6 / 48.28


class Recording:
    """The frames of one area of a run. Given its scenario, the map and coverage have roads."""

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
        (span,) = self._rows(queries.SPAN)
        self.chart.span = span["first"] or time.time(), span["last"] or time.time()
        self._first, self._last = self.chart.span
        self._rows(queries.MAKE_CALLS, first=self._first)
        self._expected = lru_cache(1)(self._read_forecast)

    def frame(self, at: float | None = None) -> Frame:
        at = self._last if at is None else min(max(at, self._first), self._last)
        with self._lock:
            units = self._read(
                UnitReport, queries.UNITS, at=at, end_of_shift_s=self.chart.end_of_shift_s
            )
            calls = self._open_calls(units, at)
            (newest,) = self._rows(queries.NEWEST, at=at)
            expected = self._expected(newest["forecast"] or 0.0)
            return Frame(
                at,
                units,
                [call for call, _ in calls],
                self._read(Decision, queries.DECISIONS, at=at),
                self._read(Move, queries.MOVES, at=at),
                self._read(Notice, queries.NOTICES, at=at),
                [FeedStatus(name, None if t is None else at - t) for name, t in newest.items()],
                coverage_of(expected, units, self._reach, self.chart),
                [call.id for call, unseen in calls if unseen],
            )

    def _open_calls(self, units: Sequence[UnitReport], at: float) -> list[tuple[CallReport, bool]]:
        """Each with whether dispatch has yet to take it in. An ambulance is taken to lead it."""
        on_call: dict[str, list[UnitReport]] = defaultdict(list)
        for unit in sorted(units, key=lambda unit: not is_ambulance(unit, self.chart)):
            if unit.incident_id:
                on_call[unit.incident_id].append(unit)
        calls = []
        for row in self._rows(queries.CALLS, at=at, served=list(on_call)):
            crew = on_call[row["id"]]
            lead, *also = [unit.id for unit in crew] or [None]
            if crew and is_ambulance(crew[0], self.chart) and not row["alarms_again"]:
                row["alarms"] = 0
            call = _record(CallReport, row | {"unit_id": lead, "also": also})
            calls.append((call, row["unseen"]))
        return calls

    def _read_forecast(self, window_start: float) -> Floats:
        expected = np.zeros(len(self._cell_index))
        for row in self._rows(queries.FORECAST, at=window_start):
            if row["cell_id"] in self._cell_index:
                expected[self._cell_index[row["cell_id"]]] = row["expected"]
        return expected

    def _recorded_chart(self) -> tuple[list[str], Chart]:
        area = self._rows(queries.AREA)[-1]
        cells = self._rows(queries.CELLS)
        (urgent,) = self._rows(queries.URGENT_TYPES)
        return [cell["cell_id"] for cell in cells], Chart(
            self._area_id,
            area["generated"],
            area["timezone"],
            area["target_s"],
            self._read(SiteRow, queries.SITES),
            cells[0]["cell_m"],
            [cell["lat"] for cell in cells],
            [cell["lon"] for cell in cells],
            [],
            "estimated in a straight line",
            transports={r["unit_type"]: r["transports"] for r in self._rows(queries.UNIT_TYPES)},
            urgent_types=tuple(urgent["types"] or ()),
            end_of_shift_s=area["end_of_shift_s"] or 0.0,
            shadow=bool(area["shadow"]),
        )

    def _fitted_reach(self) -> Reach:
        """The line that best fits the run's own drives to its most urgent calls."""
        (fit,) = self._rows(queries.PACE)
        pace = fit.values() if 0 < (fit["s_per_m"] or 0) < np.inf else (0.0, DEFAULT_S_PER_M)
        lat, lon = np.array([self.chart.cell_lat, self.chart.cell_lon])
        return in_a_straight_line(lat, lon, *pace)

    def _rows(self, query: str, **values: Any) -> list[dict[str, Any]]:
        try:
            return fetch_dicts(self._db, query, {"area": self._area_id, **values})
        except duckdb.Error as error:
            raise InputError(f"cannot read the run's history. {error}") from None

    def _read(self, kind: type[Row], query: str, **values: Any) -> list[Row]:
        return [_record(kind, row) for row in self._rows(query, **values)]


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
            recording.chart.simulated_units, recording.chart.shadow = True, False
    return found


def _record(kind: type[Row], row: dict[str, Any]) -> Row:
    """A NULL takes its field's default, as in a column that an older run folder lacks."""
    required = _required(kind)
    return msgspec.convert({k: v for k, v in row.items() if v is not None or k in required}, kind)


@cache
def _required(kind: type[msgspec.Struct]) -> frozenset[str]:
    return frozenset(field.name for field in msgspec.structs.fields(kind) if field.required)
