"""Puts a validation's report together."""

from pathlib import Path

from .....models.evaluation.validation.results import Validation, Verdict
from ..document import dates, input_warnings, masthead, write_document
from ..markup import Html, bullets, panel, tag
from ..trial import trial_banner, trial_panels
from ..wording import POLICIES, counted
from . import plots, tables

TONES = {Verdict.FITS: "gain", Verdict.MISFIT: "loss"}


def write_validation_report(path: Path, result: Validation) -> None:
    found = result.findings
    panels = [
        *trial_panels(result.trial),
        plots.curves(found),
        tables.stages(found),
        plots.districts(result),
        tables.districts(result),
        plots.by_hour(found),
        plots.busy(found),
        plots.by_free_units(found),
        tables.faults(result),
        tables.standards(result),
        _method(result),
    ]
    title = f"Sirenflow validation: {result.area_id}"
    write_document(path, title, _first_screen(result), panels)


def _first_screen(result: Validation) -> Html:
    found = result.findings
    facts = [dates(result.start, result.end), f"{counted(found.compared, 'call')} compared"]
    badges = [
        {True: "Tested on later days", False: "Fitted days", None: None}[result.held_out],
        result.generated and "Generated data: not a real city",
    ]
    meaning = POLICIES.get(result.policy)
    header = tag(
        "header",
        masthead(result.area_id, facts, badges),
        tag(f"h1.verdict.{TONES.get(result.verdict, 'unclear')}", result.headline),
        tag("p.note", "The simulation ran ", tag("b", f"“{result.policy}”"), f": {meaning}."),
    )
    notes = [
        panel("Why", bullets(result.reasons)),
        result.causes and panel("Likely causes", bullets(result.causes)),
        result.caveats and panel("Bear in mind", bullets(result.caveats)),
    ]
    return tag(
        "div.first",
        header,
        trial_banner(result.trial),
        tag("div.notes", notes),
        tables.responses(result),
    )


def _method(result: Validation) -> Html:
    found, limits = result.findings, result.limits
    blocks = -(-found.days // found.block_days)
    lines = [
        "The same calls stand on both sides, each timed to the first ambulance that arrived. The "
        "drive to the scene is always simulated. A stage that is taken from the call's own record "
        "agrees with it by construction, and is no evidence.",
        f"A match needs no figure clearly outside its limit, and {limits.least_covered:.0%} of the "
        "calls in priorities whose figures are all within them, each with its whole interval "
        f"inside {limits.interval_factor:g} times the limit. The correlation across districts "
        f"must not be clearly under {limits.district_correlation:g}.",
        f"Intervals come from {counted(blocks, 'block')} of {counted(found.block_days, 'day')}, "
        "since the calls of one day share their queues and weather.",
        "A match shows that today's practice is reproduced. It cannot show that another policy "
        "would do on the road what it does in simulation.",
        f"Made by Sirenflow {result.sirenflow}. The figures are in validation.json.",
    ]
    assumed = [tag("h2", "What the simulation assumes"), bullets(result.assumptions)]
    warnings = input_warnings(result.warnings)
    return panel("How this was judged", bullets(lines), assumed, warnings, style="wide")
