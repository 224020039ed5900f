"""The report's tables of replays: each change, the goals, who loses, and growth."""

from collections.abc import Sequence

from ....models.core.standards import clock_text
from ....models.evaluation.results import Responses
from ....models.proposal.results import Proposal, ProposalRun
from ...analysis.report.charts import reach_of
from ...analysis.report.markup import Content, Html, panel, table, tag
from ...analysis.report.standards import attained, gap_in, stated
from ...analysis.report.tables import HOW_TO_READ, response_cells
from ...analysis.report.wording import duration
from .. import replays as named
from . import wording

_GROWN = named.TODAY_GROWN, named.PROPOSAL_GROWN


def every_change(result: Proposal) -> Html:
    runs = [run for run in result.runs.values() if run.name not in _GROWN]
    note = HOW_TO_READ.format("today, on the same calls")
    alone = result.runs.get(named.POSTS_ALONE)
    if alone and alone.against != named.TODAY:
        before = wording.title(result.runs[alone.against or named.TODAY])
        note += f" A change alone is measured from the row: {before}."
    return panel("What each change adds", _runs(result, runs), note=note, style="wide")


def growth(result: Proposal) -> Html:
    today, grown = result.runs[named.TODAY], result.runs[named.PROPOSAL_GROWN]
    note = (
        "The added calls are generated: copies of replayed ones, moved to other days. The proposal "
        f"was not made again for them. With them, and no software, its mean is "
        f"{grown.overall.mean_response_s:,.0f} s. Today's, without them, is "
        f"{today.overall.mean_response_s:,.0f} s."
    )
    rows = _runs(result, [result.runs[name] for name in _GROWN])
    return panel(f"With {named.GROWTH:.0%} more calls", rows, note=note, style="wide")


def goals(result: Proposal) -> Html | None:
    rows = [
        [
            goal.name[:1].upper() + goal.name[1:],
            clock_text(goal.limit_s),
            clock_text(goal.reached_s),
        ]
        for goal in result.goals
    ]
    note = (
        f"On weeks generated from the past, with {result.spare_calls:.0%} more calls and no "
        "software. For a share within a time, the figure is the time within which that share was "
        "reached. The other tables show how the roster fared on the later days."
    )
    rows = rows and table(["Goal", "At most", "Reached"], rows)
    return panel("The goals that set the hours", rows, note=note, style="wide") if rows else None


def standards(result: Proposal) -> Html | None:
    plain = wording.without_software(result).name
    runs = [result.runs[name] for name in (named.TODAY, plain, named.PROPOSAL_FULL, *_GROWN)]
    rows = [
        [
            stated(terms),
            *(
                [attained(terms, each), tag("small", gap_in(terms, each.change))]
                for each in (run.standards[at] for run in runs)
            ),
        ]
        for at, terms in enumerate(result.standards)
    ]
    heads = ["Standard", *map(wording.title, runs)]
    return panel("Standards, on the later days", table(heads, rows), style="wide") if rows else None


def nights_and_quiet_districts(result: Proposal) -> Html:
    """With and without software, since moving units can hide a thin night."""
    parts = []
    for run in wording.without_software(result), result.runs[named.PROPOSAL_FULL]:
        groups = {
            **run.by_time_of_day,
            **{f"{name} of districts": group for name, group in run.by_demand.items()},
            **{f"Priority {name}": group for name, group in run.by_priority.items()},
        }
        parts.append(tag("div", tag("h3", wording.title(run)), _groups(result, "Calls", groups)))
    title, note = "Nights, quiet districts and priorities", HOW_TO_READ.format("today")
    return panel(title, parts, note=note, style="wide")


def by_district(result: Proposal, style: str = "long.broad") -> Html:
    run = wording.featured(result)

    def loss_s(item: tuple[str, Responses]) -> float:
        return item[1].change.mean_response_s.value if item[1].change else 0.0

    ordered = dict(sorted(run.by_district.items(), key=loss_s, reverse=True))
    note = (
        f"{wording.title(run)}. A district is the area nearest to one of today's stations. Those "
        "that fare worst come first. About one in 20 would show a clear change by chance alone."
    )
    return panel("By district", _groups(result, "District", ordered), note=note, style=style)


def _runs(result: Proposal, runs: Sequence[ProposalRun]) -> Html:
    reach = _reach([run.overall for run in runs])
    rows = (
        [
            wording.title(run),
            wording.relative(result, run),
            *response_cells(run.overall, reach),
            [f"{run.costs.driven_km:,.0f} km", tag("small", wording.more_driving(result, run))],
            f"{run.costs.move_ups:,}",
            f"{run.rostered_h:,.0f} h",
            f"{run.overtime_h:,.0f} h",
        ]
        for run in runs
    )
    return table(
        ["Replay", "Change", *_heads(result), "Driven", "Move-ups", "Rostered", "Overtime"], rows
    )


def _groups(result: Proposal, kind: str, groups: dict[str, Responses]) -> Html:
    reach = _reach(list(groups.values()))
    rows = ([name, f"{g.calls:,}", *response_cells(g, reach)] for name, g in groups.items())
    return table([kind, "Number", *_heads(result)], rows)


def _heads(result: Proposal) -> list[Content]:
    sides = tag("span.sides", "sooner | later")
    return ["Mean", sides, "90th percentile", f"Within {duration(result.target_s)}"]


def _reach(groups: Sequence[Responses]) -> float:
    return reach_of([group.change.mean_response_s for group in groups if group.change])
