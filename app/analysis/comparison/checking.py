"""Holds a comparison's baseline against the agency's record, as `sirenflow validate` would."""

from pathlib import Path

from ....models.evaluation.results import RecordCheck
from ...scenario.loaded import LoadedScenario
from ..report.assumptions import stresses
from ..validation import assess, has_record, in_brief, write_validation
from .entrants import Entrant


def why_unchecked(loaded: LoadedScenario, resized: bool) -> str | None:
    """None if a replay of this scenario should match the record."""
    scenario = loaded.scenario
    if scenario.area.generated and not scenario.stages.from_record:
        return "The data is generated, and its arrivals are nominal."
    if not has_record(loaded):
        return "No arrival is recorded for these calls."
    if stresses(scenario.stress):
        return "These replays add stress. Run “sirenflow validate” without it."
    if resized:
        return "The scenario's own fleet was not replayed. Run “sirenflow validate”."
    return None


def check_record(folder: Path, baseline: Entrant, journal: Path | None) -> RecordCheck:
    """The validation's own report goes into the baseline's run folder."""
    run = folder / baseline.folder
    result = assess(baseline.loaded, run, baseline.name, journal)
    write_validation(run, result)
    said = result.verdict.value, result.headline, in_brief(result)
    return RecordCheck(baseline.name, result.fits, *said, f"{baseline.folder}/report.html")
