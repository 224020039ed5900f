"""Judges the record and the replay by the scenario's standards, with the same SQL for both."""

import numpy as np
from duckdb import DuckDBPyConnection

from ....connectors.history.tables import rows_to_arrow
from ....models.core.archive import CallArchive, UnitRecords
from ....models.core.records import Rows
from ....models.core.records.dispatch import UnitResponse
from ....models.core.types import Ints
from ....models.evaluation.standards import Timed, attainment
from ....models.evaluation.validation.results import StandardCheck
from ...scenario.assembly.stages import unit_rows
from ...scenario.assembly.standards import standard_terms
from ...scenario.loaded import LoadedScenario
from ..querying.standards import read_clocks


def check_standards(
    db: DuckDBPyConnection, loaded: LoadedScenario, calls: CallArchive, block: Ints
) -> list[StandardCheck]:
    """It leaves the connection's `unit_responses` showing the record, so call it last."""
    if not (standards := standard_terms(loaded)) or not len(calls):
        return []
    simulated = read_clocks(db, standards, calls.id)
    rows = _as_responses(unit_rows(calls, loaded.unit_records))
    db.register("recorded_responses", rows_to_arrow(loaded.area.id, rows))
    db.execute("CREATE OR REPLACE VIEW unit_responses AS FROM recorded_responses")
    recorded = read_clocks(db, standards, calls.id)
    checks = []
    for stated, theirs, ours in zip(standards, recorded, simulated, strict=True):
        if np.isfinite(theirs.seconds).any():
            ours = Timed(np.where(np.isnan(theirs.seconds), np.nan, ours.seconds), *ours[1:])
        both = attainment(stated, theirs, block, None), attainment(stated, ours, block, theirs)
        checks.append(StandardCheck(stated, *both))
    return checks


def _as_responses(units: UnitRecords) -> Rows:
    stages = "dispatched_at", "en_route_at", "arrived_at", "cleared_at"
    columns = {name: np.array(getattr(units, name)) for name in (*stages, "unit_id", "unit_type")}
    flags = {"transports": np.array(units.ambulance), "stood_down": np.array(units.stood_down)}
    return Rows(UnitResponse.table, {"incident_id": units.id, **columns, **flags})
