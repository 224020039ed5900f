"""What a policy costs the crews: by run and type of unit, unit by unit, and in a few lines."""

from ....models.evaluation.results import Comparison, CrewCosts, RunResult, UnitWork
from .markup import Content, Html, panel, table, tag
from .wording import counted


def crew_lines(run: RunResult, baseline: RunResult) -> list[Content]:
    """For the first screen. The spread of work is that of the type with the most jobs."""
    if not run.crews:
        return []

    def beside(ours: str, theirs: str, words: str) -> Content:
        return [tag("b", ours), words, "." if run is baseline else f", against {theirs}."]

    def total(of: RunResult, name: str) -> float:
        return sum(getattr(crews, name) for crews in of.crews)

    both = run, baseline
    away = [f"{_share_away(r.crews):.0%}" for r in both]
    spread = [_spread(max(r.crews, key=lambda crews: crews.jobs)) for r in both]
    lines = [
        beside(away[0], away[1], " of duty spent waiting away from base"),
        beside(spread[0], spread[1], " jobs in 12 hours, quietest to busiest"),
    ]
    if due := total(run, "breaks_due"):
        missed = [f"{total(r, 'missed_breaks'):,.0f}" for r in both]
        lines.append(beside(missed[0], missed[1], f" of {due:,.0f} breaks missed"))
    if any(overtime_h := [total(r, "overtime_h") for r in both]):
        lines.append(beside(f"{overtime_h[0]:,.0f} h", f"{overtime_h[1]:,.0f}", " of overtime"))
    return lines


def crews(result: Comparison) -> Html | None:
    every = [(run, crews) for run in result.asked_runs for crews in run.crews]
    if not every:
        return None
    typed = any(crews.unit_type for _, crews in every)
    breaks = any(crews.breaks_due for _, crews in every)
    heads = ["Policy", *["Type"] * typed, "Units", "Jobs", "Jobs in 12 h, quietest to busiest"]
    heads += ["Busy", "Driven in 12 h", "Away from base"]
    heads += [*["Breaks missed", "Breaks cut short"] * breaks, "Overtime"]
    rows = (
        [
            run.policy,
            *[c.unit_type or "none"] * typed,
            f"{c.units:,}",
            f"{c.jobs:,}",
            _spread(c),
            f"{c.busy_h / c.on_duty_h:.0%}",
            f"{12 * c.driven_km / c.on_duty_h:,.0f} km",
            f"{c.away_h / c.on_duty_h:.0%}",
            *[f"{c.missed_breaks:,} of {c.breaks_due:,}", f"{c.interrupted_breaks:,}"] * breaks,
            f"{c.overtime_h:,.1f} h",
        ]
        for run, c in every
    )
    note = (
        "Away from base is the share of duty spent between calls at, or driving to, another "
        "station than the unit's own. A unit that was seldom on duty is neither the quietest nor "
        "the busiest."
    )
    content = table(heads, rows), _unit_by_unit(result)
    return panel("What it costs the crews", content, note=note, style="wide")


def needs(result: Comparison) -> Html | None:
    rows = [
        [
            f"{run.policy}, {counted(run.units, 'unit')}",
            " or ".join(each.unit_types) or "any",
            f"{each.needs:,}",
            f"{each.waited:,}",
            "" if each.mean_wait_s is None else f"{each.mean_wait_s:,.0f} s",
            f"{each.unmet:,}",
        ]
        for run in result.asked_runs
        for each in run.needs
    ]
    heads = ["Policy", "Unit needed", "Needs", "Waited for one", "Their mean wait", "Never met"]
    note = "Each need of a response plan. The view unmet_needs lists the calls."
    return panel("Unmet needs", table(heads, rows), note=note, style="wide") if rows else None


def _unit_by_unit(result: Comparison) -> Html:
    run = result.featured_run
    baseline = result.baseline_of(run)
    theirs = {} if baseline is run else {unit.unit_id: unit for unit in baseline.by_unit}

    def cell(unit: UnitWork, name: str, digits: int = 0) -> Content:
        other = theirs.get(unit.unit_id)
        before = other and tag("span.note", f" ({getattr(other, name):,.{digits}f})")
        return [f"{getattr(unit, name):,.{digits}f}", before]

    rows = (
        [
            [unit.unit_id, unit.unit_type and tag("span.note", f" {unit.unit_type}")],
            f"{unit.on_duty_h:,.0f}",
            *(cell(unit, name) for name in ("jobs", "driven_km", "away_h", "missed_breaks")),
            cell(unit, "overtime_h", 1),
        ]
        for unit in run.by_unit
    )
    heads = ["Unit", "On duty, h", "Jobs", "Driven, km", "Away from base, h", "Breaks missed"]
    title = f"Unit by unit: {run.policy}" + (f" (and {baseline.policy})" if theirs else "")
    return tag("details.short", tag("summary", title), table([*heads, "Overtime, h"], rows))


def _share_away(every_type: list[CrewCosts]) -> float:
    """Of the ambulances' duty: engines that never leave would thin it."""
    counted_in = [crews for crews in every_type if crews.transports] or every_type
    return sum(c.away_h for c in counted_in) / sum(c.on_duty_h for c in counted_in)


def _spread(crews: CrewCosts) -> str:
    return f"{crews.quietest_jobs_per_12_h:.1f} to {crews.busiest_jobs_per_12_h:.1f}"
