"""A validation's charts. The record is dotted, and the simulation is the solid line."""

from collections.abc import Sequence

import numpy as np

from .....models.evaluation.intervals import FEWEST_CALLS
from .....models.evaluation.validation.results import (
    Figure,
    Findings,
    FreeUnitsLevel,
    ResponseCurve,
    Validation,
    VerdictStatus,
)
from .....models.evaluation.validation.timelines import FROM_CALL, FROM_DISPATCH, SPANS
from ..charts import HOURS, SHARES, Axis, Series, line_chart, round_ticks
from ..markup import Html, panel, table, tag

_MINUTES = {FROM_DISPATCH: "Minutes from dispatch", FROM_CALL: "Minutes from the call"}
_BAND = "Where the band, the gap's 95% interval, leaves the recorded line, the two clearly differ."


def curves(found: Findings) -> Html | None:
    charts = [
        tag("div", tag("h3", f"Priority {priority}: {SPANS[span].title.lower()}"), _curve(c, span))
        for priority, spans in found.curves.items()
        for span in _MINUTES
        if (c := spans.get(span))
    ]
    note = "The share of calls reached by each time. The band is the record's 95% interval."
    both = tag("div.halves.pairs", charts)
    return panel("The whole response curve", both, note=note, style="wide") if charts else None


def _curve(curve: ResponseCurve, span: str) -> Html:
    minutes = np.array(curve.at_s) / 60
    across = Axis(_MINUTES[span], round_ticks(0, minutes[-1]))
    lines = [
        Series("simulated", "ours", minutes, curve.simulated),
        Series("recorded", "recorded", minutes, curve.recorded, (curve.low, curve.high)),
    ]
    return line_chart(lines, across, SHARES)


def districts(result: Validation) -> Html | None:
    found = result.findings
    if found.districts is None:
        return None
    large = {n: g.mean_s for n, g in found.districts.groups.items() if g.calls >= FEWEST_CALLS}
    if not large:
        return None
    recorded, simulated = zip(*((f.recorded, f.simulated) for f in large.values()), strict=True)
    ticks = round_ticks(0.97 * min(*recorded, *simulated), 1.03 * max(*recorded, *simulated))
    ends = [ticks[0], ticks[-1]]
    lines = [
        Series("a district", "ours", recorded, simulated, dots=True, labels=list(large)),
        Series("a perfect match", "baseline", ends, ends),
    ]
    chart = line_chart(lines, Axis("Recorded mean, s", ticks), Axis("Simulated mean, s", ticks))
    correlations = [
        f"{each.correlation:.2f} for {name}"
        for name, each in {
            "all calls": found.districts,
            **{f"priority {p}": d for p, d in found.districts_by_priority.items()},
        }.items()
        if each.correlation is not None
    ]
    note = [
        f"Districts with {FEWEST_CALLS} calls or more: {len(large)}. ",
        f"The correlation is {', '.join(correlations)}."
        if correlations
        else "That is too few for a correlation.",
        f" Chance alone would hold a perfect simulation to about {ceiling:.2f}."
        if (ceiling := found.districts.ceiling) is not None
        and found.districts.status != VerdictStatus.WITHIN
        else None,
    ]
    return panel("District by district", chart, note=note)


def by_hour(found: Findings) -> Html | None:
    if not found.by_hour:
        return None
    lines = _hourly({hour: group.mean_s for hour, group in found.by_hour.items()})
    chart = line_chart(lines, HOURS, Axis("Mean response, s", _ticks(lines)))
    return panel("By hour", chart, note=f"{SPANS[found.clock].title}. {_BAND}")


def busy(found: Findings) -> Html | None:
    if found.busy is None or not found.compared:
        return None
    lines, overall = _hourly(found.busy.by_hour), found.busy.overall
    lines.append(Series("on duty", "other5", lines[0].x, list(found.busy.on_duty_by_hour.values())))
    note = (
        f"On average {overall.simulated:.1f}, against {overall.recorded:.1f} recorded. The number "
        "on duty is the scenario's."
    )
    chart = line_chart(lines, HOURS, Axis("Ambulances", _ticks(lines)))
    return panel("Ambulances busy", chart, note=note)


def by_free_units(found: Findings) -> Html | None:
    bands, lines = found.by_free_units, []
    for side, style in (("simulated", "ours"), ("recorded", "recorded")):
        known = {at: level for at, band in enumerate(bands) if (level := getattr(band, side))}
        levels = list(known.values())
        edges = [level.low for level in levels], [level.high for level in levels]
        means_s = [level.mean_s for level in levels]
        lines += [Series(side, style, list(known), means_s, edges, dots=True)] if known else []
    if len(bands) < 2 or not lines:
        return None
    names = [f"{b.fewest}" if b.fewest == b.most else f"{b.fewest}–{b.most}" for b in bands]
    across = Axis("Ambulances free as the call came", range(len(bands)), lambda at: names[int(at)])
    note = (
        f"Priority {found.free_units_priority}, {SPANS[found.clock].title.lower()}, with 95% "
        "intervals. Time that does not shrink as units come free is time that better placing is "
        "unlikely to win. Free is the scenario's fleet less those on a call."
    )
    chart = line_chart(lines, across, Axis("Mean response, s", _ticks(lines)))
    rows = (
        [name, *_level_cells(band.recorded), *_level_cells(band.simulated)]
        for name, band in zip(names, bands, strict=True)
    )
    figures = table(["Free", "Calls, recorded", "Mean", "Calls, simulated", "Mean"], rows)
    both = tag("div.halves", chart, figures)
    return panel("By the number of free units", both, note=note, style="wide")


def _level_cells(level: FreeUnitsLevel | None) -> list[str]:
    return [f"{level.calls:,}", f"{level.mean_s:,.0f} s"] if level else ["too few", ""]


def _hourly(figures: dict[str, Figure]) -> list[Series]:
    def edge(figure: Figure, gap: float | None) -> float | None:
        return None if gap is None else max(figure.recorded + gap, 0)

    hours, each = list(map(int, figures)), figures.values()
    band = [edge(f, f.gap.low) for f in each], [edge(f, f.gap.high) for f in each]
    return [
        Series("simulated", "ours", hours, [f.simulated for f in each], band),
        Series("recorded", "recorded", hours, [f.recorded for f in each], dots=True),
    ]


def _ticks(lines: Sequence[Series]) -> list[float]:
    """From zero, so that a small gap looks small."""
    tops = [y for line in lines for y in (*line.y, *(line.band[1] if line.band else ())) if y]
    return round_ticks(0, max(tops, default=1))
