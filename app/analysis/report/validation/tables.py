"""A validation's tables: responses, stages, districts, standards, and faults in the record."""

from .....models.evaluation.validation.results import Figure, Findings, Validation, VerdictStatus
from .....models.evaluation.validation.timelines import (
    FIRST_UNIT,
    FROM_CALL,
    FROM_DISPATCH,
    SPANS,
    STAGES,
)
from ..markup import Content, Html, panel, table, tag
from ..standards import attained, gap_in, stated
from ..wording import bounds, percent, signed

MARKS = {
    VerdictStatus.WITHIN: ("gain", "✓ within"),
    VerdictStatus.OUTSIDE: ("loss", "✗ outside"),
    VerdictStatus.UNCLEAR: ("unclear", "? unclear"),
}
_GAP = "Gap (95% interval)"


def responses(result: Validation) -> Html | None:
    rows = [
        [
            f"Priority {priority}",
            SPANS[span].title,
            f"{both.calls:,}",
            *_judged(both.mean_s),
            *_judged(both.p90_s),
        ]
        for priority, spans in result.findings.by_priority.items()
        for span in (FROM_DISPATCH, FROM_CALL, FIRST_UNIT)
        if (both := spans.get(span))
    ]
    limits = result.limits
    heads = ["", "", "Calls", "Mean, recorded", "Simulated", _GAP, f"Limit {limits.mean:.0%}"]
    heads += ["90th percentile, recorded", "Simulated", _GAP, f"Limit {limits.p90:.0%}"]
    return panel("Response times", table(heads, rows, "spans")) if rows else None


def stages(found: Findings) -> Html | None:
    def of(priority: str | None) -> Html:
        spans = found.by_priority[priority] if priority else found.overall
        rows = (
            [SPANS[name].title, f"{both.calls:,}", *_seconds(both.mean_s), *_seconds(both.p90_s)]
            for name in STAGES
            if (both := spans.get(name))
        )
        heads = ["Stage", "Calls", "Mean, recorded", "Simulated", _GAP]
        return table([*heads, "90th percentile, recorded", "Simulated", _GAP], rows)

    if not found.overall.keys() & set(STAGES):
        return None
    folded = (tag("details", tag("summary", f"Priority {p}"), of(p)) for p in found.by_priority)
    note = (
        "Call to dispatch holds call handling and any wait for a unit. A stage that the record or "
        "the simulation lacks is not shown."
    )
    return panel("Each stage", of(None), folded, note=note, style="wide")


def districts(result: Validation) -> Html | None:
    if (found := result.findings.districts) is None:
        return None
    ordered = sorted(found.groups.items(), key=lambda item: -item[1].calls)
    rows = ([name, f"{group.calls:,}", *_seconds(group.mean_s)] for name, group in ordered)
    note = f"{SPANS[result.findings.clock].title}, by {result.district_source}."
    heads = ["District", "Calls", "Mean, recorded", "Simulated", _GAP]
    return panel("Each district", table(heads, rows), note=note, style="short")


def faults(result: Validation) -> Html:
    spans = [
        [SPANS[span].title, *(f"{n:,}" for n in (f.usable, f.missing, f.absurd))]
        for span, f in result.findings.faults.items()
        if f.usable + f.absurd or span == FROM_CALL
    ]
    note = (
        "Only usable times are compared. Absurd is beyond both a fixed bound, such as 3 hours for "
        "a response, and ten times the priority's median. The stages of a transport are "
        "counted only for calls that had one."
    )
    judged = table(["On these days", "Usable", "Missing or out of order", "Absurd"], spans)
    rows = [
        [
            [f"{f.stage.replace('_', ' ').capitalize()}: {f.fault}", tag("small", f.explanation)],
            f"{f.count:,}",
        ]
        for f in result.record_faults
    ]
    whole = rows and table(
        ["In the whole export: times that are not used", "Ambulances' rows"], rows
    )
    return panel(
        "Faults in the record", tag("div.halves.tops", judged, whole), note=note, style="wide"
    )


def standards(result: Validation) -> Html | None:
    rows = [
        [
            stated(check.terms),
            f"{check.recorded.calls:,}",
            attained(check.terms, check.recorded),
            attained(check.terms, check.simulated),
            gap_in(check.terms, check.simulated.change),
        ]
        for check in result.standards
    ]
    note = "On the calls that are compared. One that no fitting unit reached counts as late."
    heads = ["Standard", "Calls", "Recorded", "Simulated", _GAP]
    return panel("Standards", table(heads, rows), note=note, style="wide") if rows else None


def _judged(figure: Figure) -> list[Content]:
    style, words = MARKS[figure.status or VerdictStatus.UNCLEAR]
    interval = bounds(figure.gap, lambda s: signed(100 * s / max(figure.recorded, 1e-9)))
    gap = _with_interval(percent(figure.relative), interval)
    return [*_seconds(figure)[:2], gap, tag(f"b.mark.{style}", words)]


def _seconds(figure: Figure) -> list[Content]:
    gap = _with_interval(f"{signed(figure.gap.value)} s", bounds(figure.gap))
    return [f"{figure.recorded:,.0f} s", f"{figure.simulated:,.0f} s", gap]


def _with_interval(gap: str, interval: str | None) -> Content:
    return [gap, interval and tag("span.note", f" ({interval})")]
