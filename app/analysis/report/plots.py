"""The report's charts: distributions, hours, fleet sizes, the forecast and the record."""

from datetime import date, timedelta

import numpy as np

from ....models.core.types import Floats
from ....models.evaluation.results import Comparison
from .charts import HOURS, SHARES, Axis, Series, line_chart, round_ticks
from .evidence import Evidence
from .markup import Html, panel, table, tag
from .wording import counted, duration, match_sentence, signed

OTHER_STYLES = 7


def distribution(evidence: Evidence) -> Html:
    result = evidence.result
    units, styles = result.featured_run.units, _styles(result)
    folders = {run.policy: run.folder for run in result.asked_runs if run.units == units}
    curves = [(name, style, evidence.response_s[folders[name]]) for name, style in styles.items()]
    note = f"With {counted(units, 'unit')}. The higher a line, the sooner calls are reached."
    return panel("How soon calls are reached", _shares_reached(curves, result.target_s), note=note)


def by_hour(evidence: Evidence) -> Html:
    result = evidence.result
    groups = evidence.featured_calls.by(evidence.facts.hour)
    hours, name = list(map(int, groups)), result.featured_run.policy
    changes = [group.change.mean_response_s for group in groups.values() if group.change]
    if not changes:
        mean_s = [group.mean_response_s for group in groups.values()]
        up = Axis("Mean response, s", round_ticks(0, max(mean_s)))
        return panel(
            "By hour", line_chart([Series(name, "ours", hours, mean_s)], HOURS, up), style="hours"
        )
    values = [change.value for change in changes]
    band = [change.low for change in changes], [change.high for change in changes]
    extent = [0, *values, *(edge for edge in (*band[0], *band[1]) if edge is not None)]
    up = Axis("Change in mean response, s", round_ticks(min(extent), max(extent)), _plain_signed)
    line = Series(f"{name}, against {result.baseline}", "ours", hours, values, band, dots=True)
    note = "Below zero is sooner. The band is the 95% interval, given enough calls."
    return panel("By hour", line_chart([line], HOURS, up), note=note, style="hours")


def fleet_curve(evidence: Evidence) -> Html | None:
    result, lines = evidence.result, []
    if len({run.units for run in result.runs}) == 1:
        return None
    for policy, style in _styles(result).items():
        runs = (run for run in result.runs if run.policy == policy)
        sizes, mean_s = zip(
            *sorted((r.units, r.overall.mean_response_s) for r in runs), strict=True
        )
        lines.append(Series(policy, style, sizes, mean_s, dots=True))
    sizes, mean_s = [x for line in lines for x in line.x], [y for line in lines for y in line.y]
    across = Axis("Units", round_ticks(min(sizes) - 1, max(sizes) + 1, least_step=1))
    up = Axis("Mean response, s", round_ticks(0.95 * min(mean_s), 1.02 * max(mean_s)))
    run, note = result.featured_run, "Each dot is a replay."
    if run.static_needs:
        note += f" {match_sentence(run.policy, run.static_needs)}"
        level_s = [run.overall.mean_response_s] * 2
        lines.append(Series("to match", "level", [run.units, across.ticks[-1]], level_s))
    return panel("What more units would buy", line_chart(lines, across, up), note=note)


def forecast_by_day(evidence: Evidence) -> Html | None:
    forecast = evidence.forecast
    if not len(forecast.day):
        return None
    days = forecast.day.astype("datetime64[D]")
    first: date = days.min().item()
    day = (days - days.min()).astype(np.int64)

    def label(offset: float) -> str:
        shown = first + timedelta(days=offset)
        return f"{shown.day} {shown:%b}"

    last = max(int(day.max()), 1)
    across = Axis("Day", range(0, last + 1, -(-last // 6)), label, end=last)
    note = (
        f"Each hour was forecast before it began. In all: {forecast.expected.sum():,.0f} calls "
        f"forecast, and {forecast.actual.sum():,} came."
    )
    chart = _forecast_chart(evidence, day, across, "Calls in the day", mean=False)
    return panel("Forecast against actual, by day", chart, note=note)


def forecast_by_hour(evidence: Evidence) -> Html | None:
    if not len(evidence.forecast.hour):
        return None
    chart = _forecast_chart(evidence, evidence.forecast.hour, HOURS, "Calls an hour", mean=True)
    return panel("Forecast against actual, by hour", chart, note="The mean of all the days.")


def recorded(evidence: Evidence) -> Html | None:
    """Generated data has no record to check against."""
    result, known = evidence.result, np.isfinite(evidence.facts.recorded_s)
    if result.generated or not known.any():
        return None
    run, styles = result.featured_run, _styles(result)
    curves = [("recorded", "recorded", evidence.facts.recorded_s[known])]
    for shown in {r.folder: r for r in (result.baseline_of(run), run)}.values():
        response_s = evidence.response_s[shown.folder][known]
        curves.append((f"{shown.policy}, simulated", styles[shown.policy], response_s))
    rows = (
        [name, f"{s.mean():,.0f} s", f"{np.quantile(s, 0.9):,.0f} s", _share(s, result.target_s)]
        for name, _, s in curves
    )
    heads = ["", "Mean", "90th percentile", f"Within {duration(result.target_s)}"]
    note = (
        f"On the {counted(int(known.sum()), 'call')} with a recorded time. The gap between the "
        "record and the baseline is the simulation's error, and no gain."
    )
    chart = _shares_reached(curves, result.target_s)
    both = tag("div.halves", chart, table(heads, rows))
    return panel("Recorded beside simulated", both, note=note, style="wide")


def _styles(result: Comparison) -> dict[str, str]:
    styles = {result.baseline: "baseline", result.featured_run.policy: "ours"}
    others = dict.fromkeys(run.policy for run in result.runs if run.policy not in styles)
    others = {policy: f"other{at % OTHER_STYLES}" for at, policy in enumerate(others)}
    return dict(reversed(styles.items())) | others


def _shares_reached(curves: list[tuple[str, str, Floats]], target_s: float) -> Html:
    longest_s = max(1.25 * target_s, *(float(np.quantile(s, 0.97)) for _, _, s in curves))
    across = Axis("Minutes from the call", round_ticks(0, longest_s / 60))
    minutes = np.linspace(0, across.ticks[-1], 150)
    lines = [
        Series(name, style, minutes, np.searchsorted(np.sort(s), minutes * 60, "right") / len(s))
        for name, style, s in curves
    ]
    return line_chart(lines, across, SHARES, mark=(target_s / 60, "target"))


def _forecast_chart(
    evidence: Evidence, group: np.ndarray, across: Axis, title: str, mean: bool
) -> Html:
    places, group, hours = np.unique(group, return_inverse=True, return_counts=True)
    expected, actual = (
        np.bincount(group, calls) / (hours if mean else 1)
        for calls in (evidence.forecast.expected, evidence.forecast.actual)
    )
    lines = [
        Series("forecast", "ours", places, expected, dots=len(places) == 1),
        Series("actual", "recorded", places, actual, dots=len(places) <= 31),
    ]
    return line_chart(lines, across, Axis(title, round_ticks(0, max(*expected, *actual))))


def _share(response_s: Floats, target_s: float) -> str:
    return f"{(response_s <= target_s).mean():.1%}"


def _plain_signed(value: float) -> str:
    return signed(value).removesuffix(".0")
