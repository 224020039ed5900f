"""Judges a finished replay against the record, on the days that were not fitted."""

import math
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

import numpy as np

from ....connectors.history.catalog import connect
from ....models.core.archive import CallArchive, UnitRecords
from ....models.evaluation.results import CURRENT
from ....models.evaluation.validation.findings import find, verdict
from ....models.evaluation.validation.results import FitLimits, RecordFault, Validation, Verdict
from ....models.evaluation.validation.timelines import FROM_CALL
from ...scenario.assembly.stages import unit_rows
from ...scenario.loaded import LoadedScenario
from ..live_record import read_trial
from ..report.assumptions import assumptions, stresses
from . import explaining
from .causes import likely_causes
from .reading import read_replayed, recorded_timelines
from .standards import check_standards

EARLIER_DAYS_S = 28 * 86_400


def assess(
    loaded: LoadedScenario, run: Path, policy: str, journal: Path | None = None
) -> Validation:
    """`journal` is the live service's folder, if the calls are from one."""
    limits, zone = FitLimits(), loaded.area.zone
    start, held_out = _judged_from(loaded)
    every_call = loaded.calls.between(start, loaded.end)
    calls = _served(every_call, loaded.unit_records)
    with connect(run) as db:
        db.execute("SET threads = 1")  # so that sums repeat to the last digit
        replayed = read_replayed(db, loaded, calls, start)
        timed = np.isfinite(replayed.recorded.believed_s(FROM_CALL, calls.priority))
        block = replayed.block_and_hour(calls.time[timed])[0]
        standards = check_standards(db, loaded, calls.take(timed), block)
    found = find(replayed, limits)
    outcome = verdict(found, limits, fitted_days=held_out is False)
    period = [datetime.fromtimestamp(at, zone) for at in (start, loaded.end)]
    fitted_before = period[0] if start > loaded.start else None
    return Validation(
        sirenflow=version("sirenflow"),
        area_id=loaded.area.id,
        generated=loaded.scenario.area.generated,
        policy=policy,
        fits=outcome == Verdict.FITS,
        verdict=outcome,
        headline=explaining.headline(outcome, held_out),
        reasons=explaining.reasons(outcome, found, limits),
        causes=likely_causes(found, _earlier_s(loaded)) if outcome == Verdict.MISFIT else [],
        caveats=[
            *explaining.caveats(
                outcome, found, held_out, fitted_before, loaded.scenario.area.generated
            ),
            *explaining.stood_down(len(every_call) - len(calls)),
            *stresses(loaded.scenario.stress),
        ],
        start=period[0].isoformat(),
        end=period[1].isoformat(),
        held_out=held_out,
        district_source="zone column" if (calls.zone != "").any() else "nearest station",
        limits=limits,
        findings=found,
        standards=standards,
        record_faults=[] if journal else _record_faults(loaded),
        trial=journal and read_trial(journal, loaded.area.id),
        assumptions=assumptions(loaded, with_current=policy == CURRENT, from_journal=bool(journal)),
        warnings=list(loaded.warnings),
    )


def has_record(loaded: LoadedScenario) -> bool:
    """Whether any replayed call has a recorded arrival."""
    return bool(np.isfinite(loaded.calls.recorded_response_s).any())


def _judged_from(loaded: LoadedScenario) -> tuple[float, bool | None]:
    """The start of the days to judge, and whether they were left out of the fit."""
    fit = loaded.scenario.fit
    if fit.until is None:
        return loaded.start, None
    since, until = (
        at.replace(tzinfo=at.tzinfo or loaded.area.zone).timestamp() if at else -math.inf
        for at in (fit.since, fit.until)
    )
    start = loaded.start if loaded.end <= since else max(loaded.start, until)
    return (start, True) if len(loaded.calls.between(start, loaded.end)) else (loaded.start, False)


def _record_faults(loaded: LoadedScenario) -> list[RecordFault]:
    faults = loaded.import_report.stage_faults
    return [RecordFault(f.stage, f.fault, f.count, f.explanation) for f in faults]


def _served(calls: CallArchive, units: UnitRecords) -> CallArchive:
    """Without those whose ambulances were all stood down, unless that leaves none."""
    units = unit_rows(calls, units)
    served = np.unique(units.call_rows(calls)[units.ambulance & ~units.stood_down])
    return calls.take(served) if len(served) else calls


def _earlier_s(loaded: LoadedScenario) -> dict[str, float]:
    """The recorded mean from the call, by priority, in the four weeks before the replay."""
    calls = loaded.history.between(loaded.start - EARLIER_DAYS_S, loaded.start)
    seconds = recorded_timelines(calls, loaded.unit_history).believed_s(FROM_CALL, calls.priority)
    known = np.isfinite(seconds)
    levels, counts = np.unique(calls.priority[known], return_counts=True)
    return {
        str(level): float(seconds[known & (calls.priority == level)].mean())
        for level in levels[counts >= 100]
    }
