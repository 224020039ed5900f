"""Reads from a run folder what a comparison needs of it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....connectors.history.catalog import connect
from ....models.core.types import Floats
from ....models.evaluation.intervals import block_days
from ....models.evaluation.paired import CallFacts
from ....models.evaluation.results import Costs, Sacrifice
from ...replay.summary import fetch_dicts
from ..report.evidence import ForecastHours

SACRIFICES = 5

_RESPONSES = "SELECT hash(incident_id) AS id, response_s FROM responses ORDER BY incident_id"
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
        (SELECT sum(on_duty_h) AS on_duty_h, sum(busy_h) AS busy_h FROM utilisation)"""
_SACRIFICES = f"""
    SELECT incident_id, strftime(c.local_time, '%Y-%m-%d %H:%M') AS local_time, d.priority,
        district, extra_s, reason
    FROM departures d JOIN calls c USING (area_id, incident_id)
    WHERE extra_s > 0 ORDER BY extra_s DESC, incident_id LIMIT {SACRIFICES}"""
_FACTS = """
    SELECT local_time::DATE - min(local_time::DATE) OVER () AS day, hour(local_time) AS hour,
        priority, c.district, lat, lon, coalesce(recorded_response_s, 'NaN') AS recorded_s
    FROM calls c JOIN cells USING (area_id, cell_id) ORDER BY incident_id"""
_FORECAST = """
    SELECT local_time::DATE::TIMESTAMP AS day, hour(local_time) AS hour, expected, actual
    FROM forecast_accuracy WHERE epoch(window_start) >= $1 AND epoch(window_start) + 3600 <= $2"""


@dataclass(frozen=True)
class Outcome:
    """What one replay gave. `ids` are hashes of the calls' ids, in the order of the arrays."""

    ids: NDArray[Any]
    response_s: Floats
    costs: Costs
    sacrifices: list[Sacrifice]
    rejects: int


def read_outcome(folder: Path) -> Outcome:
    with connect(folder) as db:
        db.execute("SET threads = 1")  # so that sums repeat to the last digit
        ids, response_s = map(np.asarray, db.execute(_RESPONSES).fetchnumpy().values())
        (costs,) = fetch_dicts(db, _COSTS)
        sacrifices = [Sacrifice(**row) for row in fetch_dicts(db, _SACRIFICES)]
        ((rejects,),) = db.execute("SELECT count(*) FROM rejects").fetchall()
    return Outcome(ids, response_s, Costs(**costs), sacrifices, rejects)


def read_calls(folder: Path, start: float, end: float) -> tuple[CallFacts, ForecastHours]:
    """What is the same in every run: the calls, and the forecast of each whole hour."""
    with connect(folder) as db:
        facts: dict[str, Any] = db.execute(_FACTS).fetchnumpy()
        forecast: dict[str, Any] = db.execute(_FORECAST, [start, end]).fetchnumpy()
    day = facts.pop("day")
    days = int(day.max()) + 1
    return CallFacts(days, day // block_days(days), **facts), ForecastHours(**forecast)
