"""The likely causes of a misfit, found by tracing the gap to a stage, a place or an hour."""

from collections.abc import Iterator

import numpy as np

from ....models.evaluation.intervals import FEWEST_CALLS
from ....models.evaluation.validation.findings import deciding_priorities, priority_status
from ....models.evaluation.validation.results import (
    Agreement,
    Figure,
    Findings,
    FitLimits,
    Mean,
    VerdictStatus,
)
from ....models.evaluation.validation.timelines import FROM_CALL, FROM_DISPATCH
from .explaining import worst_figure

LEAST_PART = 0.25
"""A stage is named if it holds this much of the gap."""
BUSY_LIMIT = 0.1
HOURLY_SWING = 0.2
_LIMITS = FitLimits()


def likely_causes(found: Findings, earlier_s: dict[str, float]) -> list[str]:
    """The likeliest first. `earlier_s` is the recorded mean before the replay, by priority."""
    deciding = deciding_priorities(found, _LIMITS)
    outside = [p for p in deciding if priority_status(found, p) == VerdictStatus.OUTSIDE]
    lines: list[str] = []
    if outside:
        priority = max(outside, key=lambda p: found.by_priority[p][FROM_CALL].calls)
        spans, (span, _, _) = found.by_priority[priority], worst_figure(found, priority, _LIMITS)
        lines += _record_changed(priority, spans[FROM_CALL].mean_s, earlier_s.get(priority))
        lines += _stages(priority, spans, span)
        lines += [*_workload(found), *_hours(found)]
    if found.unreached > _LIMITS.most_unreached * found.compared:
        lines.append("The simulation leaves calls unreached. Check the roster and the unit types.")
    return [*lines, *_districts(found)]


def _record_changed(priority: str, mean: Figure, earlier_s: float | None) -> Iterator[str]:
    if earlier_s is None or mean.status != VerdictStatus.OUTSIDE:
        return
    if abs(mean.simulated - earlier_s) < abs(mean.gap.value) / 2:
        yield (
            f"The record itself changed. Priority {priority} took {earlier_s:,.0f} s from the call "
            f"before the replay, and {mean.recorded:,.0f} s on these days. Look for a change in "
            "the service, the traffic or how times are recorded, and fit on later days."
        )


def _stages(priority: str, spans: dict[str, Agreement], worst_span: str) -> Iterator[str]:
    whole = spans[worst_span]
    if whole.mean_s.status != VerdictStatus.OUTSIDE and whole.p90_s.status == VerdictStatus.OUTSIDE:
        more = "more" if whole.p90_s.gap.value > 0 else "fewer"
        yield (
            f"Priority {priority} is nearer in the mean than in the tail: the simulation has "
            f"{more} long responses. Check travel.spread, and the fleet at the busiest hours."
        )
        return
    moving = ("turnout", "drive") if {"turnout", "drive"} <= spans.keys() else (FROM_DISPATCH,)
    parts = {name: spans[name].mean_s for name in ("to_dispatch", *moving) if name in spans}
    if not parts:
        way = "shorter" if whole.mean_s.gap.value < 0 else "longer"
        yield (
            f"Simulated responses are {abs(whole.mean_s.gap.value):,.0f} s {way}, and the record "
            "has no stages to say where. Call handling, turnout and driving speed are the usual "
            "causes: `sirenflow init` fits them from the times of dispatch and of setting off."
        )
    least_s = LEAST_PART * abs(whole.mean_s.gap.value)
    for name, part in sorted(parts.items(), key=lambda item: -abs(item[1].gap.value)):
        if abs(part.gap.value) >= least_s:
            subject, advice = _advice(name, part)
            yield (
                f"{subject} takes {part.simulated:,.0f} s for priority {priority}, against "
                f"{part.recorded:,.0f} s recorded. {advice}"
            )


def _advice(stage: str, part: Figure) -> tuple[str, str]:
    too_quick = part.gap.value < 0
    if stage == "to_dispatch":
        return "Call to dispatch", (
            "Call handling is left out or too short, or real calls wait for a unit more often."
            if too_quick
            else "Simulated calls wait for a unit: the fleet is too small, or jobs too long."
        )
    if stage == "turnout":
        return "Turnout", "Check travel.turnout_s."
    return "The drive" if stage == "drive" else "Turnout with the drive", (
        "Units drive too fast, or wait in better places than the real ones do. Check [travel] "
        "and the stations."
        if too_quick
        else "Units drive too slowly, or start too far away: stations or units may be missing."
    )


def _workload(found: Findings) -> Iterator[str]:
    if found.busy is None or not (busy := found.busy.overall).gap.sign:
        return
    if abs(busy.relative) > BUSY_LIMIT:
        advice = (
            "Work is missing, such as transports, second ambulances or calls that were cancelled."
            if busy.relative < 0
            else "Jobs are too long: a transport may be added to times that already hold one."
        )
        yield (
            f"On average {busy.simulated:.1f} ambulances are busy, against {busy.recorded:.1f} "
            f"recorded. {advice}"
        )


def _hours(found: Findings) -> Iterator[str]:
    """Compares the day's quarters, since a single hour's gap is mostly chance."""
    quarters: dict[int, list[Mean]] = {}
    for hour, group in found.by_hour.items():
        quarters.setdefault(int(hour) // 6 * 6, []).append(group)
    gaps_s = {
        first: float(np.average([g.mean_s.gap.value for g in groups], weights=calls))
        for first, groups in quarters.items()
        if sum(calls := [group.calls for group in groups]) >= 4 * FEWEST_CALLS
    }
    if len(gaps_s) < 2:
        return
    low, high = min(gaps_s, key=gaps_s.__getitem__), max(gaps_s, key=gaps_s.__getitem__)
    swing_s = gaps_s[high] - gaps_s[low]
    if swing_s > HOURLY_SWING * found.overall[found.clock].mean_s.recorded:
        yield (
            f"The gap varies by {swing_s:,.0f} s over the day. The simulation is slowest, beside "
            f"the record, from {high:02}:00 to {high + 6:02}:00: the real fleet may follow demand. "
            "Check fleet.roster."
        )


def _districts(found: Findings) -> Iterator[str]:
    if found.districts is None or found.districts.status != VerdictStatus.OUTSIDE:
        return
    usual_s = found.overall[found.clock].mean_s.gap.value
    groups = {n: g for n, g in found.districts.groups.items() if g.calls >= FEWEST_CALLS}
    worst = sorted(
        groups, key=lambda n: -abs(groups[n].mean_s.gap.value - usual_s) * groups[n].calls ** 0.5
    )
    yield (
        "Units do not wait where the real ones do, or some roads are much slower than others. "
        f"Check the stations and the units' homes, first near {' and '.join(worst[:2])}."
    )
