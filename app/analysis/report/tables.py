"""The report's tables: every run, priorities, districts, and the longest added delays."""

import math
from collections.abc import Callable, Sequence

from ....models.evaluation.intervals import Change
from ....models.evaluation.results import Changes, Comparison, Responses, RunResult
from .charts import interval_bar, reach_of, tone
from .markup import Content, Html, panel, table, tag
from .wording import POLICIES, bounds, counted, duration, extra_units, percent, points, signed

_NO_CHANGE = Changes(*[Change(0.0)] * 3)
HOW_TO_READ = (
    "Under each figure is its change from {}, and the 95% interval if there is enough data. Grey, "
    "or a hollow dot, may be chance."
)


def every_run(result: Comparison) -> Html:
    runs = result.asked_runs
    matched = any(run.static_needs for run in runs)
    reach = _reach([run.overall for run in runs])
    heads = ["Policy", "Units", *response_heads(result, reach > 0), "Driven", "Move-ups", "Busy"]
    rows = (
        [
            tag("span", run.policy, title=POLICIES.get(run.policy)),
            str(run.units),
            *response_cells(run.overall, reach),
            f"{run.costs.driven_km:,.0f} km",
            f"{run.costs.move_ups:,}",
            f"{run.costs.utilisation:.0%}",
            f"{run.costs.no_unit_free_minutes:,.0f} min",
            _worst_district(run),
            *([extra_units(run.static_needs) if run.static_needs else ""] if matched else []),
        ]
        for run in runs
    )
    note = HOW_TO_READ.format(f"“{result.baseline}” with as many units")
    heads += [
        "No unit free",
        "Worst district",
        *(["More units for “static” to match"] if matched else []),
    ]
    if result.district_loss_s is not None:
        note += f" The guard allocation.district_loss_s is {result.district_loss_s:g} s."
    title = (
        "Every policy, on the same calls"
        if not result.reading
        else f"With the record read as “{result.reading}”"
    )
    return panel(title, table(heads, rows), note=note, style="wide")


def gains(result: Comparison) -> Html:
    """The featured run against each baseline, in each reading of the record."""
    rows = []
    for seen in result.gains:
        run = seen.featured_run
        theirs = seen.baseline_of(run)
        change = (run.overall.change or _NO_CHANGE).mean_response_s
        more_km = run.costs.driven_km / (theirs.costs.driven_km or math.nan) - 1
        rows.append(
            [
                [seen.baseline, seen.reading and tag("small", seen.reading)],
                [
                    tag(f"b.mark.{tone(change)}", f"{signed(change.value)} s"),
                    f", {percent(change.value / (theirs.overall.mean_response_s or 1))}",
                    tag("small", bounds(change) or "no interval"),
                ],
                percent(more_km) if math.isfinite(more_km) else "",
            ]
        )
    heads = ["Against", "Mean (95% interval)", "Driving"]
    return panel("Against each baseline", table(heads, rows))


def survival(result: Comparison) -> Html | None:
    def per_1000(share: float) -> str:
        return f"{1000 * share:+.2f}".replace("-", "−")

    rows = [
        [
            run.policy,
            str(run.units),
            f"{1000 * each.share:.1f}",
            _change(each.change, per_1000, 1) if each.change else "",
        ]
        for run in result.asked_runs
        if (each := run.survival)
    ]
    heads = ["Policy", "Units", "Survivors in 1,000 arrests", f"Against “{result.baseline}”"]
    note = (
        "De Maio's curve for cardiac arrest, applied to the time from the call to the first unit "
        "on every priority 1 call. Few of those calls are arrests, and the curve was not fitted "
        "here. It weighs early seconds more than late ones; it does not count lives saved."
    )
    title = "Expected survival: a model's figure"
    return panel(title, table(heads, rows), note=note, style="wide") if rows else None


def _worst_district(run: RunResult) -> Content:
    if (worst := run.worst_district) is None:
        return ""
    change = worst.mean_response_s
    figure = tag(f"b.mark.{tone(change)}", f"{signed(change.value)} s")
    return [figure, tag("small.name", worst.district)]


def by_priority(result: Comparison, run: RunResult) -> Html:
    return panel(
        f"By priority: {run.policy}",
        _groups(result, "Priority", run.by_priority),
        note=["Priority 1 is the most urgent. ", _how_to_read(result, run)],
        style="broad",
    )


def by_zone(result: Comparison, run: RunResult) -> Html | None:
    if not run.by_zone:
        return None
    note = ["The export's own districts. ", _how_to_read(result, run)]
    rows = _groups(result, "Zone", run.by_zone)
    return panel(f"By zone: {run.policy}", rows, note=note, style="wide.tall")


def by_district(result: Comparison, run: RunResult) -> Html:
    def loss_s(item: tuple[str, Responses]) -> float:
        group = item[1]
        return group.change.mean_response_s.value if group.change else group.mean_response_s

    ordered = dict(sorted(run.by_district.items(), key=loss_s, reverse=True))
    note = (
        f"{counted(len(ordered), 'district')}, each the area nearest to a station. Those that "
        "fare worst come first."
    )
    if run.overall.change:
        note += " About one district in 20 would show a clear change by chance alone."
    rows = _groups(result, "District", ordered)
    return panel(f"By district: {run.policy}", rows, note=note, style="long.broad")


def sacrifices(run: RunResult) -> Html | None:
    if not run.worst_sacrifices:
        return None
    rows = (
        [c.incident_id, c.local_time, str(c.priority), c.district, f"{c.extra_s:,.0f} s", c.reason]
        for c in run.worst_sacrifices
    )
    heads = ["Call", "Time", "Priority", "District", "Farther by", "Reason given"]
    note = (
        f"“{run.policy}” sent a unit other than the nearest to "
        f"{counted(run.costs.not_nearest, 'call')}. These were delayed the most."
    )
    return panel(
        "Longest delays from not sending the nearest unit",
        table(heads, rows, "words"),
        note=note,
        style="wide",
    )


def other_runs(result: Comparison) -> Html | None:
    folded = [
        tag(
            "details",
            tag("summary", f"{run.policy}, {counted(run.units, 'unit')}"),
            tag("div.panels", by_district(result, run), by_priority(result, run), sacrifices(run)),
        )
        for run in result.asked_runs
        if run.folder != result.featured
    ]
    return panel("The other runs in detail", folded, style="wide") if folded else None


def _how_to_read(result: Comparison, run: RunResult) -> str | None:
    return run.overall.change and HOW_TO_READ.format(f"“{result.baseline}”")


def _groups(result: Comparison, kind: str, groups: dict[str, Responses]) -> Html:
    reach = _reach(list(groups.values()))
    rows = ([name, f"{g.calls:,}", *response_cells(g, reach)] for name, g in groups.items())
    return table([kind, "Calls", *response_heads(result, reach > 0)], rows)


def _reach(groups: Sequence[Responses]) -> float:
    return reach_of([group.change.mean_response_s for group in groups if group.change])


def response_heads(result: Comparison, paired: bool) -> list[Content]:
    sides = tag("span.sides", "sooner | later") if paired else ""
    return ["Mean", sides, "90th percentile", f"Within {duration(result.target_s)}"]


def response_cells(group: Responses, reach: float) -> list[Content]:
    mean, p90 = f"{group.mean_response_s:,.0f} s", f"{group.p90_response_s:,.0f} s"
    within = f"{group.within_target:.1%}"
    if (change := group.change) is None:
        return [mean, "", p90, within]
    return [
        [mean, _change(change.mean_response_s, signed, -1)],
        interval_bar(change.mean_response_s, reach),
        [p90, _change(change.p90_response_s, signed, -1)],
        [within, _change(change.within_target, points, 1)],
    ]


def _change(change: Change, show: Callable[[float], str], gain_sign: int) -> Html:
    interval = bounds(change, show)
    return tag(
        f"small.{tone(change, gain_sign)}",
        tag("b", show(change.value)),
        interval and f" ({interval})",
    )
