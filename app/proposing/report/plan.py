"""The report's account of what is proposed: the week, the posts, the shifts and the table."""

from collections.abc import Mapping, Sequence
from itertools import accumulate

import numpy as np

from ....models.core.area import Area
from ....models.proposal.results import Proposal
from ....models.proposal.week import DAY_NAMES, WEEK_H
from ...analysis.report.charts import Axis, Series, line_chart, round_ticks
from ...analysis.report.markup import Html, panel, table, tag

_WEEK = Axis(
    "From each day's midnight", range(0, WEEK_H, 24), lambda h: DAY_NAMES[int(h) // 24], WEEK_H
)
_DAY = Axis("Hour of the day", range(0, 25, 3), "{:02.0f}:00".format)


def week(result: Proposal) -> Html:
    calls = np.array(result.calls_per_h)
    today, proposed = (np.array(each.on_duty) for each in (result.today, result.proposed))

    def steps(name: str, style: str, values: np.ndarray) -> Series:
        hours = np.arange(len(values))
        return Series(name, style, np.column_stack([hours, hours + 1]).ravel(), values.repeat(2))

    def chart(across: Axis, title: str, *lines: Series) -> Html:
        top = max(float(line.y.max()) for line in lines)
        return line_chart(lines, across, Axis(title, round_ticks(0, top)))

    def both(across: Axis, title: str, before: np.ndarray, after: np.ndarray) -> Html:
        ours = [steps("Proposed", "ours", after)] if result.changes_roster else []
        return chart(across, title, *ours, steps("Today", "baseline", before))

    def daily(values: np.ndarray) -> np.ndarray:
        return values.reshape(7, 24).mean(0)

    each = (daily(calls) / np.maximum(daily(units), 1) for units in (today, proposed))
    demand = Series("The usual week", "recorded", np.arange(WEEK_H) + 0.5, calls)
    charts = [
        chart(_WEEK, "Calls an hour", demand),
        both(_DAY, "Ambulances on duty, on a mean day", daily(today), daily(proposed)),
        both(_WEEK, "Ambulances on duty", today, proposed),
        both(_DAY, "Calls an hour for each ambulance", *each),
    ]
    note = (
        "The usual week is learned from the days before the replay. A quiet hour still needs units "
        "spread over the area, so staffing varies less than demand does."
    )
    return panel("Demand and staffing", tag("div.halves.pairs", charts), note=note, style="wide")


def posts(result: Proposal) -> Html | None:
    totals_s = accumulate(post.saves_s for post in result.posts)
    rows = [
        [
            [post.id, post.name and tag("small", post.name)],
            f"{post.lat:.4f}, {post.lon:.4f}",
            post.nearest_station,
            f"{post.saves_s:.1f} s",
            f"{total_s:.1f} s",
        ]
        for post, total_s in zip(result.posts, totals_s, strict=True)
    ]
    note = (
        "The post that would be least missed is last, so the list can be cut anywhere. The seconds "
        "are off each call's expected drive, estimated from the days before the replay. A post is "
        "not a base: shifts begin and breaks are taken at stations."
    )
    heads = ["Post", "Place", "Nearest station", "Adds", "With those above"]
    return (
        panel("What each post adds", table(heads, rows), note=note, style="long.broad")
        if rows
        else None
    )


def roster(result: Proposal, shifts: Sequence[Mapping[str, str | None]], area: Area) -> Html:
    rows = (
        [
            [row["unit_id"], row.get("fixed") and tag("small", "fixed")],
            f"{row['start']} to {row['end']}",
            row["days"],
            _site(area, result.homes[row["unit_id"] or ""]),
        ]
        for row in shifts
    )
    note = (
        "As in roster.csv and homes.csv. With no software, each unit goes back to its home after "
        "every call. A shift whose home is a post begins at the nearest station."
    )
    title = f"{'The' if result.changes_roster else 'The present'} shifts, and their fixed homes"
    heads = ["Unit", "Hours", "Days", "Home"]
    return panel(title, table(heads, rows, "words"), note=note, style="tall")


def compliance(result: Proposal, area: Area) -> Html:
    rows = ([str(free), _site(area, id)] for free, id in enumerate(result.compliance, 1))
    note = (
        "As in compliance.csv. With so many ambulances free, staff that row's place and all those "
        "above it. Send a freed unit to the first that is empty."
    )
    heads = ["Free ambulances", "Place"]
    return panel("The compliance table", table(heads, rows, "words"), note=note, style="tall")


def _site(area: Area, id: str) -> str:
    site = area.stations[area.station_index[id]]
    return " ".join(filter(None, [site.id, site.name, "(post)" * site.post]))
