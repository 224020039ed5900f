"""Lines up the agency's record with a run folder's, call by call."""

from typing import Any

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from ....models.core.archive import CallArchive, Texts, UnitRecords
from ....models.core.types import Floats
from ....models.evaluation.validation.findings import Replayed
from ....models.evaluation.validation.timelines import SPANS, Timelines
from ....models.evaluation.validation.workload import Spells
from ...scenario.loaded import LoadedScenario

_STAGES = """
    SELECT
        epoch(r.called_at), epoch(r.dispatched_at), epoch(u.en_route_at), epoch(r.arrived_at),
        epoch(u.left_scene_at), epoch(u.at_hospital_at), epoch(r.cleared_at),
        CASE WHEN (SELECT bool_or(NOT transports) FROM units) THEN first_s END
    FROM judged
    LEFT JOIN (FROM responses ANTI JOIN (FROM units WHERE NOT transports) USING (unit_id)) r
        USING (incident_id)
    LEFT JOIN unit_responses u USING (incident_id, unit_id, arrived_at)
    LEFT JOIN (
        SELECT incident_id, epoch(min(arrived_at)) AS first_s FROM unit_responses GROUP BY ALL
    ) USING (incident_id)
    ORDER BY position"""
_DISTRICTS = """
    SELECT district FROM judged
    LEFT JOIN (SELECT DISTINCT ON (incident_id) incident_id, cell_id FROM incidents)
        USING (incident_id)
    LEFT JOIN cells USING (cell_id) ORDER BY position"""
_JOBS = "SELECT epoch({}), epoch(cleared_at) FROM {} WHERE {}"
_DUTY = """
    SELECT epoch(time), lead(epoch(time), 1, 'inf') OVER (PARTITION BY unit_id ORDER BY time, step)
    FROM unit_states ANTI JOIN (FROM units WHERE NOT transports) USING (unit_id)
    QUALIFY state <> 'out_of_service'"""


def read_replayed(
    db: DuckDBPyConnection, loaded: LoadedScenario, calls: CallArchive, start: float
) -> Replayed:
    """`calls` are those to judge, and stay on the connection as the table `judged`."""
    ids = pa.array(calls.id, pa.string())
    db.register("judged", pa.table({"position": np.arange(len(calls)), "incident_id": ids}))
    has_zones = bool((calls.zone != "").any())
    recorded_jobs, from_dispatch = _recorded_jobs(loaded)
    began = "dispatched_at" if from_dispatch else "i.time"
    jobs = _JOBS.format(began, "unit_responses JOIN incidents i USING (incident_id)", "transports")
    return Replayed(
        start,
        loaded.end,
        loaded.area.zone,
        calls.priority,
        calls.zone if has_zones else _nearest_stations(db),
        recorded_timelines(calls, loaded.unit_records),
        Timelines(*float_columns(db, _STAGES)),
        recorded_jobs,
        Spells(*float_columns(db, jobs)),
        Spells(*float_columns(db, _DUTY)),
    )


def recorded_timelines(calls: CallArchive, units: UnitRecords) -> Timelines:
    arrived = _either(calls.time + calls.recorded_response_s, calls.arrived_at)
    first, rows = arrived.copy(), units.call_rows(calls)
    np.fmin.at(first, rows[rows >= 0], units.arrived_at[rows >= 0])
    return Timelines(
        calls.time,
        calls.dispatched_at,
        calls.en_route_at,
        arrived,
        calls.left_scene_at,
        calls.at_hospital_at,
        calls.cleared_at,
        first,
    )


def float_columns(db: DuckDBPyConnection, query: str, values: Any = None) -> list[Floats]:
    """Each column of the answer, with NaN for NULL."""
    columns = db.execute(query, values).fetchnumpy().values()
    return [np.ma.filled(np.ma.asarray(column, np.float64), np.nan) for column in columns]


def _nearest_stations(db: DuckDBPyConnection) -> Texts:
    return np.array([name or "" for (name,) in db.execute(_DISTRICTS).fetchall()], object)


def _recorded_jobs(loaded: LoadedScenario) -> tuple[Spells, bool]:
    """The ambulances' jobs, and whether they are timed from dispatch, or else from the call.

    A job with no believable end lasts as long as the median one.
    """
    units = loaded.unit_records.take(loaded.unit_records.ambulance)
    rows = units if len(units) else loaded.calls
    from_dispatch = bool(np.isfinite(rows.dispatched_at).mean() > 0.5)
    start = _either(rows.dispatched_at, rows.time) if from_dispatch else rows.time
    length_s = rows.cleared_at - start
    known = (length_s >= 0) & (length_s <= SPANS["to_clear"].plausible_s)
    if known.mean() <= 0.5:
        return Spells(np.empty(0), np.empty(0)), from_dispatch
    length_s = np.where(known, length_s, np.median(length_s[known]))
    return Spells(start, start + length_s), from_dispatch


def _either(first: Floats, second: Floats) -> Floats:
    return np.where(np.isnan(first), second, first)
