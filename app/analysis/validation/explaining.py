"""A validation's verdict in words: what it is, what it rests on, and what to bear in mind."""

from datetime import datetime

from ....models.evaluation.intervals import FEWEST_BLOCKS, FEWEST_CALLS_FOR_TAIL
from ....models.evaluation.validation.findings import (
    deciding_priorities,
    judged_figures,
    priority_status,
)
from ....models.evaluation.validation.results import (
    Figure,
    Findings,
    Limits,
    Status,
    Validation,
    Verdict,
)
from ....models.evaluation.validation.timelines import FROM_CALL, FROM_DISPATCH
from ..report.wording import counted, percent

_HEADLINES = {
    Verdict.FITS: "The simulation matches the record",
    Verdict.MISFIT: "The simulation does not match the record",
    Verdict.TOO_LITTLE_EVIDENCE: "There is too little evidence that the simulation matches the "
    "record",
    Verdict.FITTED_DAYS: "These days were used to fit the simulation, so they cannot validate it",
    Verdict.NO_RECORD: "No arrival is recorded, so the simulation cannot be checked",
}
_CLOCKS = {FROM_CALL: "from the call", FROM_DISPATCH: "from dispatch"}
_FIGURES = {"mean": "mean", "p90": "90th percentile"}


def headline(outcome: Verdict, held_out: bool | None) -> str:
    if outcome == Verdict.FITS and held_out:
        return f"{_HEADLINES[outcome]}, on days that were not fitted."
    if outcome == Verdict.MISFIT and held_out is False:
        return f"{_HEADLINES[outcome]}, even on the days that were fitted."
    return f"{_HEADLINES[outcome]}."


def reasons(outcome: Verdict, found: Findings, limits: Limits) -> list[str]:
    """Each priority's worst figure, and whatever else decided the verdict."""
    if outcome == Verdict.NO_RECORD:
        return ["Name the export's column of arrival times in incidents.columns.on_scene."]
    lines = [_priority(found, priority, limits) for priority in found.by_priority]
    if (districts := found.districts) and districts.correlation is not None:
        lines.append(
            f"Across districts the correlation is {districts.correlation:.2f}"
            + {
                Status.WITHIN: ".",
                Status.OUTSIDE: f", clearly under {limits.district_correlation:g}.",
                Status.UNCLEAR: f": under {limits.district_correlation:g}, which may be chance.",
            }[districts.status]
        )
    if found.unreached > limits.most_unreached * found.compared:
        lines.append(f"{counted(found.unreached, 'call')} reached in the record got no ambulance.")
    if found.compared < limits.least_recorded * found.calls:
        lines.append(f"Only {found.compared:,} of {counted(found.calls, 'call')} can be compared.")
    if outcome == Verdict.TOO_LITTLE_EVIDENCE:
        lines.append(
            f"Replay more days: a priority needs at least {FEWEST_BLOCKS} days and "
            f"{FEWEST_CALLS_FOR_TAIL} calls with a recorded arrival, and often more."
        )
    return lines


def in_brief(result: Validation) -> str:
    """The means from the call, for a comparison's first screen."""
    found = result.findings
    means = {
        p: found.by_priority[p][FROM_CALL].mean_s for p in deciding_priorities(found, result.limits)
    }
    said = [
        f"priority {p}, {mean.simulated:,.0f} s against {mean.recorded:,.0f} s recorded"
        for p, mean in means.items()
    ]
    unknown = " It may have been fitted on these days." if result.held_out is None else ""
    return f"Mean from the call: {'; '.join(said[:3])}.{unknown * result.fits}" if said else ""


def worst_figure(found: Findings, priority: str, limits: Limits) -> tuple[str, str, Figure]:
    """The span, the figure's name and the figure that is farthest out, for its limit."""
    (span, name), figure = max(
        judged_figures(found, priority).items(),
        key=lambda item: (
            item[1].status == Status.OUTSIDE,
            abs(item[1].relative) / getattr(limits, item[0][1]),
        ),
    )
    return span, name, figure


def _priority(found: Findings, priority: str, limits: Limits) -> str:
    span, name, figure = worst_figure(found, priority, limits)
    standing = {
        Status.WITHIN: "is within the limits. At worst, its",
        Status.OUTSIDE: "is outside the limits: its",
        Status.UNCLEAR: "cannot be judged on "
        f"{counted(found.by_priority[priority][FROM_CALL].calls, 'call')} in "
        f"{counted(found.days, 'day')}. At worst, its",
    }[priority_status(found, priority)]
    share = found.by_priority[priority][FROM_CALL].calls / found.compared
    minor = (
        "" if priority in deciding_priorities(found, limits) else f", only {share:.1%} of calls,"
    )
    return (
        f"Priority {priority}{minor} {standing} {_FIGURES[name]} {_CLOCKS[span]} is "
        f"{figure.simulated:,.0f} s, against {figure.recorded:,.0f} s recorded "
        f"({percent(figure.relative)})."
    )


def caveats(
    outcome: Verdict, found: Findings, held_out: bool | None, fitted_before: datetime | None
) -> list[str]:
    if outcome == Verdict.NO_RECORD:
        return []
    absurd = sum(faults.absurd for faults in found.faults.values())
    lines = [
        held_out is None
        and "The scenario does not say on which days its values were chosen. If it was on these, "
        "a match proves little.",
        held_out is False
        and "Every replayed day was fitted. Start the replay where the fitted days end, or fit "
        "again with an earlier replay.start.",
        fitted_before
        and f"The replayed days before {fitted_before.day} {fitted_before:%b %Y} were fitted, and "
        "are left out.",
        FROM_DISPATCH not in found.overall
        and "No time of dispatch is recorded, so only the time from the call is checked.",
        found.to_the_minute and "The record is to the minute, and so are its percentiles.",
        found.compared < found.calls
        and f"{found.calls - found.compared:,} of {counted(found.calls, 'call')} are left out, "
        "for want of a usable arrival.",
        absurd and f"Left out as absurd: {counted(absurd, 'recorded time')}.",
    ]
    return [line for line in lines if line]
