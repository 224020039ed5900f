"""Reads from a run folder what a comparison needs of it.

Every array has a row for each call that got a decision, in order of id.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ....connectors.history.catalog import connect
from ....models.core.archive import Texts
from ....models.core.types import Bools, Floats
from ....models.evaluation.intervals import block_days
from ....models.evaluation.paired import CallFacts
from ....models.evaluation.results import Costs, CrewCosts, Needs, Sacrifice, UnitWork
from ....models.evaluation.standards import Terms, Timed
from ...replay.summary import fetch_dicts
from ..querying.standards import read_clocks
from ..report.evidence import ForecastHours

SACRIFICES = 5

_RESPONSES = """
    SELECT incident_id, coalesce(response_s, 'NaN'),
        coalesce(epoch(first_at) - epoch(called_at), response_s, 'NaN'), coalesce(stood_down, false)
    FROM decisions
    LEFT JOIN responses USING (incident_id)
    LEFT JOIN (
        SELECT incident_id, min(arrived_at) AS first_at, bool_or(stood_down) AS stood_down
        FROM unit_responses GROUP BY ALL
    ) USING (incident_id)
    ORDER BY incident_id"""
_COSTS = """
    SELECT driven_km, move_ups, redeployments, no_unit_free_minutes, not_nearest,
        coalesce(move_ups * 12 / on_duty_h, 0) AS move_ups_per_unit_shift,
        coalesce(busy_h / on_duty_h, 0) AS utilisation
    FROM
        (SELECT sum(driven_km) AS driven_km FROM unit_states),
        (SELECT count(*) AS move_ups FROM moves WHERE kind = 'move_up'),
        (SELECT count(*) AS redeployments FROM moves WHERE kind = 'redeploy'),
        (SELECT coalesce(sum(minutes), 0) AS no_unit_free_minutes FROM no_unit_free),
        (SELECT count(*) AS not_nearest FROM departures),
        (SELECT sum(on_duty_h) AS on_duty_h, sum(busy_h) AS busy_h
            FROM utilisation JOIN units USING (area_id, unit_id) WHERE transports)"""
_CREWS = f"SELECT {', '.join(CrewCosts.__struct_fields__)} FROM crew_costs"
_UNITS = f"SELECT {', '.join(UnitWork.__struct_fields__)} FROM crew_workload"
_NEEDS = """
    SELECT unit_types, count(*), count(*) FILTER (met AND waited_s > 0),
        avg(waited_s) FILTER (met AND waited_s > 0), count(*) FILTER (NOT met AND waited_s > 0)
    FROM needs GROUP BY ALL ORDER BY unit_types"""
_SACRIFICES = f"""
    SELECT incident_id, strftime(c.local_time, '%Y-%m-%d %H:%M') AS local_time, d.priority,
        district, extra_s, reason
    FROM departures d JOIN calls c USING (area_id, incident_id)
    WHERE extra_s > 0 ORDER BY extra_s DESC, incident_id LIMIT {SACRIFICES}"""
_FACTS = """
    SELECT local_time::DATE - min(local_time::DATE) OVER () AS day, hour(local_time) AS hour,
        priority, district, lat, lon, coalesce(recorded_response_s, 'NaN') AS recorded_s,
        coalesce(zone, '') AS zone
    FROM (
        SELECT incident_id, timezone(a.timezone, i.time) AS local_time, d.priority, c.district,
            c.lat, c.lon, recorded_response_s, i.zone
        FROM decisions d
        JOIN incidents i USING (area_id, incident_id)
        JOIN cells c USING (area_id, cell_id)
        JOIN areas a USING (area_id)
    )
    ORDER BY incident_id"""
_FORECAST = """
    SELECT local_time::DATE::TIMESTAMP AS day, hour(local_time) AS hour, expected, actual
    FROM forecast_accuracy WHERE epoch(window_start) >= $1 AND epoch(window_start) + 3600 <= $2"""


@dataclass(frozen=True)
class Outcome:
    """What one replay gave. `first_s` is the time to a unit of any kind.

    Both it and `response_s` are NaN for a call that no unit reached, as when one was `stood_down`.
    """

    ids: Texts
    response_s: Floats
    first_s: Floats
    stood_down: Bools
    clocks: list[Timed]
    costs: Costs
    crews: list[CrewCosts]
    by_unit: list[UnitWork]
    needs: list[Needs]
    sacrifices: list[Sacrifice]
    rejects: int


def read_outcome(folder: Path, standards: Sequence[Terms]) -> Outcome:
    with connect(folder) as db:
        db.execute("SET threads = 1")  # so that sums repeat to the last digit
        columns = db.execute(_RESPONSES).fetchnumpy().values()
        ids, response_s, first_s, stood_down = map(np.asarray, columns)
        (costs,) = fetch_dicts(db, _COSTS)
        ((rejects,),) = db.execute("SELECT count(*) FROM rejects").fetchall()
        return Outcome(
            ids,
            response_s,
            first_s,
            stood_down,
            read_clocks(db, standards, ids),
            Costs(**costs),
            [CrewCosts(*row) for row in db.execute(_CREWS).fetchall()],
            [UnitWork(*row) for row in db.execute(_UNITS).fetchall()],
            [Needs(*row) for row in db.execute(_NEEDS).fetchall()],
            [Sacrifice(**row) for row in fetch_dicts(db, _SACRIFICES)],
            rejects,
        )


def read_calls(folder: Path, start: float, end: float) -> tuple[CallFacts, ForecastHours]:
    """What is the same in every run: the calls, and the forecast of each whole hour."""
    with connect(folder) as db:
        facts: dict[str, Any] = db.execute(_FACTS).fetchnumpy()
        forecast: dict[str, Any] = db.execute(_FORECAST, [start, end]).fetchnumpy()
    day = facts.pop("day")
    days = int(day.max()) + 1
    return CallFacts(days, day // block_days(days), **facts), ForecastHours(**forecast)
