"""Reads from a live service's record the advice that it gave, and how its ETAs turned out."""

from pathlib import Path
from typing import Any

import numpy as np

from ....connectors.history.catalog import connect
from ....models.evaluation.intervals import block_days
from ....models.evaluation.shadow import Advice, ShadowDrives, TrialFindings, trial_findings
from ....models.evaluation.validation.timelines import FROM_DISPATCH, SPANS

_DAY = "timezone(a.timezone, {})::DATE - DATE '1970-01-01'"
_ADVICE = f"""
    SELECT advised_eta_s, sent_eta_s, advised_unit_id = sent_unit_id, priority,
        {_DAY.format("called_at")}
    FROM shadow_calls JOIN areas a USING (area_id)
    WHERE area_id = $1 AND advised_eta_s + sent_eta_s IS NOT NULL AND advised_unit_id IS NOT NULL
    ORDER BY incident_id"""
_DRIVES = f"""
    SELECT eta_s, epoch(arrived_at) - epoch(dispatched_at) AS real_s, {_DAY.format("dispatched_at")}
    FROM unit_responses JOIN areas a USING (area_id)
    WHERE area_id = $1 AND isfinite(eta_s)
        AND real_s > 0 AND real_s <= {SPANS[FROM_DISPATCH].plausible_s}
    ORDER BY incident_id, unit_id, dispatched_at"""


def read_trial(state: Path, area_id: str) -> TrialFindings:
    with connect(state) as db:
        advice, drives = (db.execute(q, [area_id]).fetchnumpy() for q in (_ADVICE, _DRIVES))
    return trial_findings(Advice(*_in_blocks(advice)), ShadowDrives(*_in_blocks(drives)))


def _in_blocks(answer: dict[str, Any]) -> list[Any]:
    """The columns, with the last turned from a day into a block of days."""
    *columns, day = map(np.asarray, answer.values())
    return [*columns, (day - day.min()) // block_days(np.ptp(day) + 1) if len(day) else day]
