"""Puts the report together."""

import re
from importlib.resources import files
from pathlib import Path

from ....connectors.history.files import atomically
from ....models.evaluation.results import Comparison
from . import plots, tables
from .evidence import Evidence
from .first_screen import first_screen
from .gain_map import gain_map
from .markup import Html, bullets, panel, tag
from .wording import counted

_FOLDERS = re.compile(r"^/[^:]*/")
_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">"
    '<link rel="icon" href="data:,">'
)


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
    style = Html((files(__package__ or "") / "report.css").read_text("utf-8"))
    head = tag("head", _HEAD, tag("title", title), tag("style", style))
    body = tag("body", tag("main", first_screen(result), tag("div.panels", panels)))
    with atomically(path) as temporary:
        page = f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"
        temporary.write_text(page, "utf-8", errors="backslashreplace")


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
    said = [_FOLDERS.sub("", warning) for warning in result.warnings]
    warnings = said and [tag("h2", "Warnings about the input"), bullets(said)]
    return panel("How far to trust this", bullets(lines), warnings, style="wide")
