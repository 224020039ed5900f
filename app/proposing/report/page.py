"""Puts a proposal's report together."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from urllib.parse import quote

from ....models.core.area import Area
from ....models.proposal.results import Proposal
from ....models.travel.roads.network import RoadNetwork
from ...analysis.report.document import dates, input_warnings, masthead, write_document
from ...analysis.report.first_screen import response_cards
from ...analysis.report.gain_map import change_map
from ...analysis.report.markup import Html, bullets, panel, tag
from ...analysis.report.wording import counted, losers
from ..judging import Judgement
from ..replays import TODAY
from . import plan, results, wording


def write_report(
    path: Path,
    result: Proposal,
    judged: Judgement,
    roster: Sequence[Mapping[str, str | None]],
    area: Area,
    roads: RoadNetwork | None,
) -> None:
    """`area` is the proposal's, with its posts."""
    run = wording.featured(result)
    change_s = judged.response_s[run.name] - judged.response_s[TODAY]
    what = f"of {wording.title(run).lower()}, against today"
    heading = (
        "The posts, and who gains and who loses" if result.posts else "Who gains and who loses"
    )
    panels = [
        results.every_change(result),
        results.goals(result),
        results.standards(result),
        plan.week(result),
        change_map(area, roads, judged.facts, change_s, what, heading),
        plan.posts(result) or results.by_district(result),
        results.nights_and_quiet_districts(result),
        results.by_district(result, "wide.tall") if result.posts else None,
        results.growth(result),
        plan.roster(result, roster, area),
        plan.compliance(result, area),
        panel("What the simulation assumes of today", bullets(result.assumptions), style="wide"),
        _method(result),
    ]
    title = f"Sirenflow: a proposal for {result.area_id}{' (generated data)' * result.generated}"
    write_document(path, title, _first_screen(result), panels)


def _first_screen(result: Proposal) -> Html:
    run, today, plain = (
        wording.featured(result),
        result.runs[TODAY],
        wording.without_software(result),
    )
    facts = [dates(result.start, result.end), counted(run.overall.calls, "call")]
    badges = ["Simulated", result.generated and "Generated data: not a real city"]
    header = tag(
        "header",
        masthead(result.area_id, facts, badges),
        tag("h1", wording.verdict(result)),
        tag("p", " ".join(wording.under_verdict(result))),
    )
    check, (said, figures) = result.validation, wording.record_check(result)
    link = check and tag("a", "See the validation", href=quote(f"runs/{check.report}"))
    style = "gain" if check and check.fits else "loss"
    losing = [
        *(wording.losing_groups("Calls from {}", run.by_time_of_day) or ["No time of day loses."]),
        *wording.losing_groups("The {} of districts", run.by_demand),
        *losers(run),
    ]
    if plain is not run:
        losing += wording.losing_groups("With no software, calls from {}", plain.by_time_of_day)
    notes = [
        panel("What changes", bullets([*wording.changes(result), *result.notes])),
        panel("What it costs", bullets(wording.costs(result))),
        panel("Who loses", bullets(losing)),
    ]
    return tag(
        "div.first",
        header,
        tag(f"p.check.{style}", tag("b.mark", said), f" {figures} ", link),
        tag("div.cards", response_cards(run.overall, today.overall, result.target_s)),
        tag("div.notes", notes),
    )


def _method(result: Proposal) -> Html:
    lines = [
        f"The proposal was made from the {result.past_calls:,} calls of "
        f"{dates(result.learned_from, result.start)}. Nothing later had a part in it.",
        f"Today's set-up and the proposal were then replayed on the same later calls, over "
        f"{counted(result.days, 'day')}. Intervals are 95%, from blocks of days. They allow for "
        "chance in which calls came, and not for the ways in which the simulation differs from "
        "the service.",
        "“static” gives each number of units on duty its best homes, and sends the nearest unit. "
        "“full” moves units as demand and cover change. “current” is today's own practice.",
        "It proposes shifts, and assigns no people. Rest between shifts, pay, and whether a post "
        "is a fit place to wait are for the agency to check.",
        "No gain here was measured on the road, or in patients.",
        f"Made by Sirenflow {result.sirenflow}. The figures are in proposal.json, and each replay "
        "has a folder in runs that can be queried in SQL.",
    ]
    return panel(
        "How far to trust this", bullets(lines), input_warnings(result.warnings), style="wide"
    )
