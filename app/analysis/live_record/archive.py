"""Turns what a live service recorded into calls and a roster to replay."""

import math
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
from duckdb import DuckDBPyConnection
from msgspec import structs

from ....connectors.history.catalog import connect
from ....connectors.history.folder import SERVICE, read_marker
from ....models.calibration.stages import leading
from ....models.core.archive import CallArchive, Shift, UnitRecords
from ....models.core.area import Area
from ....models.core.errors import InputError
from ....models.core.limits import MAX_REPLAY_DAYS
from ....models.core.types import DAY_S
from ...scenario.assembly.inputs import load_inputs
from ...scenario.loaded import LoadedScenario
from ...scenario.settings.scenario import Scenario

_STAGES = "dispatched", "en_route", "arrived", "left_scene", "at_hospital", "cleared"
# A folder from before unit_responses has only each call's one response.
_JOBS = f"""
    WITH jobs AS (
        FROM unit_responses
        UNION ALL BY NAME
        SELECT area_id, incident_id, unit_id, dispatched_at, arrived_at, cleared_at
        FROM responses ANTI JOIN unit_responses USING (area_id, incident_id)
    )
    SELECT
        incident_id AS id, epoch(i.time) AS time, i.lat, i.lon,
        coalesce(r.priority, i.priority) AS priority, coalesce(i.type, '') AS type,
        j.unit_id, coalesce(j.unit_type, '') AS unit_type,
        coalesce(j.transports, true) AS ambulance, coalesce(j.stood_down, false) AS stood_down,
        coalesce(j.hospital_id, '') AS hospital,
        {", ".join(f"coalesce(epoch(j.{at}_at), 'NaN') AS {at}_at" for at in _STAGES)}
    FROM jobs j
    JOIN incidents i USING (area_id, incident_id)
    LEFT JOIN responses r USING (area_id, incident_id)
    WHERE area_id = $1 AND i.lat IS NOT NULL AND i.time IS NOT NULL
    ORDER BY time, id, j.dispatched_at, j.unit_id"""
_SHIFTS = """
    WITH edges AS (
        SELECT unit_id, epoch(time) AS at_s, step, state <> 'out_of_service' AS on_duty
        FROM unit_states WHERE area_id = $1
        QUALIFY on_duty <> lag(on_duty, 1, false) OVER (PARTITION BY unit_id ORDER BY at_s, step)
    )
    SELECT unit_id, at_s, lead(at_s, 1, 'inf') OVER (PARTITION BY unit_id ORDER BY at_s, step) AS e,
        unit_type
    FROM edges JOIN (FROM units WHERE area_id = $1) USING (unit_id)
    QUALIFY on_duty AND e > at_s
    ORDER BY at_s, unit_id"""


def load_live_record(scenario: Scenario, state: Path) -> LoadedScenario:
    """The scenario with the finished calls and the shifts of `state`.

    The scenario's own archive gives the history, and its `[replay]` period is not used.
    """
    if (marker := read_marker(state)) is None or marker.kind != SERVICE:
        raise InputError(f"--journal {state}: give the --state folder of `sirenflow run`.")
    with connect(state) as db:
        _check_area(db, state, scenario.area.id)
        calls, units = _calls_and_units(db, scenario.area.id)
        spells = db.execute(_SHIFTS, [scenario.area.id]).fetchall()
    if not len(calls) or not spells:
        raise InputError(f"--journal {state}: no ambulance has finished a call yet. Try later.")
    calls = calls.between(calls.time[-1] - MAX_REPLAY_DAYS * DAY_S, math.inf)
    start, end = float(calls.time[0]), float(calls.time[-1]) + 1
    own = load_inputs(_from_record(scenario), live=True)
    history = own.history.between(-math.inf, start)
    history = history.take(~np.isin(history.id.astype(str), calls.id.astype(str)))
    places = own.area.stations, own.area.hospitals, history.lat, history.lon
    warnings = list(own.warnings)
    if not scenario.live.status_feed:
        warnings.append(
            "live.status_feed is off. If it was off in the service too, the times in this record "
            "are simulated, and prove nothing."
        )
    return replace(
        own,
        area=Area(own.area.id, scenario.area.timezone, *places, scenario.area.cell_m),
        start=start,
        end=end,
        history=history,
        calls=calls,
        roster=_roster(own, spells, start, end),
        warnings=tuple(warnings),
        unit_history=own.unit_history.between(-math.inf, start),
        unit_records=units.between(start, end),
    )


def _from_record(scenario: Scenario) -> Scenario:
    return structs.replace(scenario, stages=structs.replace(scenario.stages, from_record=True))


def _check_area(db: DuckDBPyConnection, state: Path, area_id: str) -> None:
    known = [id for (id,) in db.execute("SELECT area_id FROM areas ORDER BY 1").fetchall()]
    if area_id not in known:
        raise InputError(
            f"--journal {state} has no area {area_id!r}. Give the scenario of one of its areas: "
            f"{', '.join(known)}."
        )


def _calls_and_units(db: DuckDBPyConnection, area_id: str) -> tuple[CallArchive, UnitRecords]:
    columns = {k: np.asarray(v) for k, v in db.execute(_JOBS, [area_id]).fetchnumpy().items()}
    call_type, units = columns.pop("type"), UnitRecords(**columns)
    if not len(units):
        return CallArchive.empty(), units
    lead = units.take(leads := leading(units))
    shared = {f.name for f in fields(CallArchive)} & {f.name for f in fields(UnitRecords)}
    calls = CallArchive(
        **{name: getattr(lead, name) for name in shared},
        service_s=lead.cleared_at - lead.arrived_at,
        recorded_response_s=lead.arrived_at - lead.time,
        recorded_travel_s=lead.arrived_at - lead.en_route_at,
        type=call_type[leads],
        cancelled=lead.stood_down,
    )
    return calls, units


def _roster(
    own: LoadedScenario,
    spells: list[tuple[str, float, float, str | None]],
    start: float,
    end: float,
) -> tuple[Shift, ...]:
    """Each spell in service, at the base that the scenario's roster gives the unit.

    If no unit is left on duty, the last spell goes on, so that no replayed call waits for ever.
    """
    bases = {shift.unit_id: shift.station_id for shift in own.roster}
    last = max(until for _, _, until, _ in spells)
    return tuple(
        Shift(unit, since, math.inf if until == last else until, bases.get(unit), unit_type)
        for unit, since, until, unit_type in spells
        if until == last or (until > start and since < end)
    )
