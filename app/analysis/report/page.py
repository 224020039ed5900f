"""Puts the report together."""

from pathlib import Path

from ....models.evaluation.results import Comparison
from . import plots, tables
from .document import input_warnings, write_document
from .evidence import Evidence
from .first_screen import first_screen
from .gain_map import gain_map
from .markup import Html, bullets, panel
from .wording import counted


def write_report(path: Path, evidence: Evidence) -> None:
    result = evidence.result
    run = result.featured_run
    panels = [
        tables.every_run(result),
        plots.distribution(evidence),
        plots.fleet_curve(evidence),
        gain_map(evidence),
        tables.by_district(result, run),
        tables.by_priority(result, run),
        plots.by_hour(evidence),
        tables.sacrifices(run),
        plots.forecast_by_day(evidence),
        plots.forecast_by_hour(evidence),
        plots.recorded(evidence),
        _method(result),
        tables.other_runs(result),
    ]
    title = f"Sirenflow: {result.area_id}{' (generated data)' if result.generated else ''}"
    write_document(path, title, first_screen(result), panels)


def _method(result: Comparison) -> Html:
    blocks = -(-result.days // result.block_days)
    lines = [
        "Every policy was replayed on the same calls, with the same times on scene. A change is "
        "the difference on those same calls.",
        f"Intervals come from {counted(blocks, 'block')} of {counted(result.block_days, 'day')}, "
        "since the calls of one day share their queues and weather. They allow for chance in "
        "which calls came, and not for the ways in which the simulation differs from the service.",
        "No figure here was measured on the road, and none says how patients would fare.",
        f"Made by Sirenflow {result.sirenflow}. The figures are in comparison.json, and each "
        "replay has a folder beside this file that can be queried in SQL.",
    ]
    warnings = input_warnings(result.warnings)
    return panel("How far to trust this", bullets(lines), warnings, style="wide")
