"""Puts a comparison's report together."""

from dataclasses import replace
from pathlib import Path

from ....models.evaluation.results import Comparison
from . import crews, headroom, plots, tables
from .document import input_warnings, write_document
from .evidence import Evidence
from .first_screen import assumed, first_screen
from .gain_map import gain_map
from .markup import Html, bullets, panel
from .standards import standards_panel
from .trial import trial_panels
from .wording import counted


def write_report(path: Path, evidence: Evidence) -> None:
    """The featured run is shown as the headline has it, and the rest as the scenario does."""
    result = evidence.result
    led = replace(evidence, result=result.as_led)
    own = replace(evidence, result=result.seen(led.result.baseline))
    run = led.result.featured_run
    by_size, by_hour = plots.fleet_curve(own), plots.by_hour(led)
    panels = [
        *trial_panels(result.trial),
        tables.every_run(led.result) if led.result.reading != result.reading else None,
        tables.every_run(own.result),
        standards_panel(led.result),
        crews.crews(led.result),
        crews.needs(led.result),
        headroom.budget_curve(led.result),
        headroom.yardstick(led.result),
        plots.distribution(led),
        by_size or by_hour,
        gain_map(led),
        tables.by_district(led.result, run),
        tables.by_priority(led.result, run),
        by_hour if by_size else None,
        tables.by_zone(led.result, run),
        tables.survival(led.result),
        tables.sacrifices(run),
        plots.forecast_by_day(evidence),
        plots.forecast_by_hour(evidence),
        plots.recorded(led),
        assumed(result, "wide") if len(result.gains) > 1 else None,
        _method(result),
        tables.other_runs(own.result),
    ]
    title = f"Sirenflow: {result.area_id}{' (generated data)' if result.generated else ''}"
    write_document(path, title, first_screen(result), panels)


def _method(result: Comparison) -> Html:
    led, own = result.as_led.reading, result.reading
    blocks = -(-result.days // result.block_days)
    lines = [
        "Every policy was replayed on the same calls, with the same times on scene. A change is "
        "the difference on those same calls.",
        result.unpaired_calls
        and f"Left out of the response times: {counted(result.unpaired_calls, 'call')} that a unit "
        "reached under one policy, and was stood down from under another.",
        result.other_reading
        and "A record that does not say where units set off from cannot tell slow driving, which "
        "no policy can shorten, from poor placing, which one can. The scenario holds a fit for "
        f"each, and this page is drawn from the one with the smaller gain: “{led}”."
        + (f" The curve of fleet sizes and the other runs are for “{own}”." if led != own else ""),
        f"Intervals come from {counted(blocks, 'block')} of {counted(result.block_days, 'day')}, "
        "since the calls of one day share their queues and weather. They allow for chance in "
        "which calls came, and not for the ways in which the simulation differs from the service.",
        "No gain here was measured on the road, or in patients.",
        f"Made by Sirenflow {result.sirenflow}. The figures are in comparison.json, and each "
        "replay has a folder beside this file that can be queried in SQL.",
    ]
    said = bullets(line for line in lines if line)
    return panel("How far to trust this", said, input_warnings(result.warnings), style="wide")
