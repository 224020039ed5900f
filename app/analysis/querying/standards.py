"""Reads from a run folder how each call stood to each response standard."""

from collections.abc import Sequence

import numpy as np
from duckdb import DuckDBPyConnection

from ....models.core.archive import Texts
from ....models.evaluation.standards import Terms, Timed

_CLOCKS = """
    SELECT standard, incident_id, clock_s, outcome FROM standard_calls WHERE clock_s IS NOT NULL"""


def read_clocks(db: DuckDBPyConnection, standards: Sequence[Terms], ids: Texts) -> list[Timed]:
    """For each standard, a row for each of the calls `ids`."""
    row_of = {id: row for row, id in enumerate(ids.tolist())}
    found = {
        standard.name: Timed(np.full(len(ids), np.nan), *np.zeros((2, len(ids)), np.bool_))
        for standard in standards
    }
    for name, id, clock_s, outcome in db.execute(_CLOCKS).fetchall() if standards else ():
        if (row := row_of.get(id)) is not None:
            timed = found[name]
            timed.seconds[row], timed.late[row] = clock_s, outcome != "in_time"
            timed.unreached[row] = outcome == "unreached"
    return list(found.values())
