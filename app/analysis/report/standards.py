"""Shows the response standards, and how each was met."""

from ....models.core.standards import clock_text
from ....models.evaluation.intervals import Change
from ....models.evaluation.results import Comparison
from ....models.evaluation.standards import Attainment, Terms
from .markup import Content, Html, panel, table, tag
from .wording import bounds, points, signed


def stated(terms: Terms) -> Content:
    return [terms.name, tag("small", terms.text)]


def figure_text(terms: Terms, value: float) -> str:
    """A share is rounded down, so that one just short of its goal does not read as the goal."""
    return clock_text(value) if terms.is_mean else f"{int(1000 * value + 1e-9) / 10:.1f}%"


def attained(terms: Terms, result: Attainment) -> Content:
    if result.value is None:
        return tag("span.note", "no call counts")
    mark = tag("b.mark.gain", " ✓ met") if result.met else tag("b.mark.loss", " ✗ missed")
    unreached = tag("small", f"{result.unreached:,} not reached") if result.unreached else None
    return [figure_text(terms, result.value), mark, unreached]


def gap_in(terms: Terms, change: Change | None) -> str:
    if change is None:
        return ""
    show, unit = (signed, "s") if terms.is_mean else (points, "points")
    interval = bounds(change, show)
    return f"{show(change.value)} {unit}" + (f" ({interval})" if interval else "")


def standards_panel(result: Comparison) -> Html | None:
    runs = [run for run in result.asked_runs if run.units == result.featured_run.units]

    def cell(terms: Terms, each: Attainment) -> Content:
        return [attained(terms, each), each.change and tag("small", gap_in(terms, each.change))]

    rows = [
        [
            stated(terms),
            f"{result.featured_run.standards[at].calls:,}",
            *(cell(terms, run.standards[at]) for run in runs),
        ]
        for at, terms in enumerate(result.standards)
    ]
    note = (
        f"Simulated. Under each figure is its change from “{result.baseline}”, with the 95% "
        "interval. A call that no fitting unit reached counts as late."
    )
    heads = ["Standard", "Calls", *(run.policy for run in runs)]
    return panel("Standards", table(heads, rows), note=note, style="wide") if rows else None


def standard_sentences(result: Comparison) -> list[str]:
    run = result.featured_run
    baseline = result.baseline_of(run)
    return [
        f"{terms.name}: {figure_text(terms, ours.value)}, {'met' if ours.met else 'missed'}"
        + (
            "."
            if baseline is run or theirs.value is None
            else f"; {figure_text(terms, theirs.value)} under “{baseline.policy}”."
        )
        for terms, ours, theirs in zip(
            result.standards, run.standards, baseline.standards, strict=True
        )
        if ours.value is not None
    ]
