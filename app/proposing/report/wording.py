"""A proposal's figures in words. A gain is claimed only where its interval excludes zero."""

from ....models.evaluation.results import Responses
from ....models.proposal.results import Proposal, ProposalRun
from ...analysis.report.wording import counted, percent, signed, size
from .. import replays as named

_SAME_HOURS = 0.005
_TITLES = {
    named.TODAY: "Today, under “{}”",
    named.TODAY_STATIC: "Today, under “{}”",
    named.HOMES_ALONE: "Today's shifts, with the homes left to “{}”",
    named.ROSTER_ALONE: "The roster alone, under “{}”",
    named.POSTS_ALONE: "The posts alone, under “{}”",
    named.PROPOSAL_HOMES: "The proposal, with its fixed homes",
    named.PROPOSAL_TABLE: "The proposal, with its compliance table",
    named.PROPOSAL_STATIC: "The proposal, under “{}”",
    named.PROPOSAL_FULL: "The proposal, under “{}”",
    named.TODAY_OTHER: "Other reading: today, under “{}”",
    named.PROPOSAL_OTHER: "Other reading: the proposal, under “{}”",
    named.TODAY_GROWN: f"{named.GROWTH:.0%} more calls: today, under “{{}}”",
    named.PROPOSAL_GROWN: f"{named.GROWTH:.0%} more calls: the proposal, with no software",
}


def title(run: ProposalRun) -> str:
    return _TITLES[run.name].format(run.policy)


def without_software(result: Proposal) -> ProposalRun:
    """Run as today's service is, so that the two differ only by the proposal."""
    return result.runs[named.PROPOSAL_TABLE if result.follows_table else named.PROPOSAL_HOMES]


def featured(result: Proposal) -> ProposalRun:
    """Chosen by the question, and never by the results."""
    changes = result.changes_roster or result.posts
    return (
        result.runs[named.PROPOSAL_FULL]
        if changes and not result.fewest
        else without_software(result)
    )


def relative(result: Proposal, run: ProposalRun) -> str:
    if run.against is None:
        return ""
    before_s = result.runs[run.against].overall.mean_response_s
    share = run.overall.mean_response_s / before_s - 1 if before_s else 0.0
    return f"{share:+.1%}".replace("-", "−")


def more_driving(result: Proposal, run: ProposalRun) -> str:
    before_km = result.runs[run.against].costs.driven_km if run.against else 0
    return percent(run.costs.driven_km / before_km - 1) if before_km else ""


def _paper(result: Proposal) -> str:
    return "compliance table" if result.follows_table else "fixed homes"


def _how(run: ProposalRun) -> str:
    return title(run).removeprefix("The proposal, ")


def _gain(result: Proposal, run: ProposalRun) -> str:
    assert run.overall.change is not None
    change = run.overall.change.mean_response_s
    way = f"{size(change.value)} s {'sooner' if change.value < 0 else 'later'}"
    return f"{way} ({relative(result, run)}{'' if change.sign else ', which may be chance'})"


def verdict(result: Proposal) -> str:
    run = featured(result)
    if result.fewest:
        ours, theirs = (each.unit_hours_per_week for each in (result.proposed, result.today))
        return (
            f"In simulation, the goals take {ours:,.0f} unit-hours a week, against "
            f"{theirs:,.0f} today."
        )
    assert run.overall.change is not None
    change = run.overall.change.mean_response_s
    if change.low is None:
        return "There are too few days or calls to tell the proposal from today."
    if not change.sign:
        return f"No clear difference between the proposal, {_how(run)}, and today."
    way = "sooner" if change.sign < 0 else "later"
    return f"In simulation, the proposal {_how(run)} reaches calls {size(change.value)} s {way}."


def under_verdict(result: Proposal) -> list[str]:
    plain, full = without_software(result), result.runs[named.PROPOSAL_FULL]
    lines = [
        f"With only its {_paper(result)}, and no software, calls are reached "
        f"{_gain(result, plain)} than today under “{result.runs[named.TODAY].policy}”.",
        f"With Sirenflow run live, under “full”, they are reached {_gain(result, full)}.",
    ]
    if other := result.runs.get(named.PROPOSAL_OTHER):
        lines.append(
            f"With the record read as “{result.other_reading}”, “full” is {_gain(result, other)}. "
            "Count on the smaller gain."
        )
    return [*lines, *_goals_later(result), *_unequal_hours(result)]


def _goals_later(result: Proposal) -> list[str]:
    """Whether the goals held on the days that the roster was not made for."""
    plain = without_software(result)
    if result.fewest == "standards":
        pairs = zip(result.standards, plain.standards, strict=True)
        missed, goals = [terms.name for terms, each in pairs if each.met is False], "every standard"
    elif result.fewest == "today":
        overall, urgent = plain.overall.change, plain.by_priority[min(plain.by_priority)].change
        figures = {
            "today's mean": overall and overall.mean_response_s,
            "today's 90th percentile": overall and overall.p90_response_s,
            "today's mean for the most urgent calls": urgent and urgent.mean_response_s,
        }
        goals, missed = (
            "today's response times",
            [
                f"{name}, by {size(change.value)} s{'' if change.sign else ', which may be chance'}"
                for name, change in figures.items()
                if change and change.value > 0
            ],
        )
    else:
        return []
    fared = f"misses {'; '.join(missed)}" if missed else f"meets {goals}"
    return [f"On the later days, with no software, it {fared}."]


def _unequal_hours(result: Proposal) -> list[str]:
    """A dated roster may have had other hours on the later days than in the week before."""
    ours, theirs = (result.runs[name].rostered_h for name in (named.PROPOSAL_FULL, named.TODAY))
    if result.fewest or ours <= theirs * (1 + _SAME_HOURS):
        return []
    alike_h = result.proposed.unit_hours_per_week * theirs / ours
    return [
        f"On those days it had {ours / theirs - 1:.1%} more unit-hours than today, which favours "
        f"it. For the same hours, set propose.unit_hours_per_week to {int(alike_h)}."
    ]


def changes(result: Proposal) -> list[str]:
    today, proposed = result.today, result.proposed
    roster = "The roster stays as it is."
    if result.changes_roster:
        roster = (
            f"{proposed.unit_hours_per_week:,.0f} unit-hours a week, against "
            f"{today.unit_hours_per_week:,.0f}: from {proposed.least_on_duty} to "
            f"{proposed.most_on_duty} ambulances on duty, against "
            f"{' to '.join(map(str, sorted({today.least_on_duty, today.most_on_duty})))}."
        )
    posts = f"{counted(len(result.posts), 'new post')}." if result.posts else "No new post."
    margin = (
        f"The hours have a margin: they meet the goals with {result.spare_calls:.0%} more calls "
        "than the past had. Set propose.spare_calls for another."
    )
    return [roster, posts, *[margin] * bool(result.spare_calls)]


def costs(result: Proposal) -> list[str]:
    run, today = featured(result), result.runs[named.TODAY]
    return [
        f"{more_driving(result, run)} driving {_how(run)}: {run.costs.driven_km:,.0f} km, against "
        f"{today.costs.driven_km:,.0f}, with {counted(run.costs.move_ups, 'move-up')}.",
        f"On the later days, {run.rostered_h:,.0f} unit-hours were rostered, against "
        f"{today.rostered_h:,.0f}. Finishing jobs after a shift's end added "
        f"{run.overtime_h:,.0f} h, against {today.overtime_h:,.0f}.",
    ]


def losing_groups(kind: str, groups: dict[str, Responses]) -> list[str]:
    changed = ((name, g.change.mean_response_s) for name, g in groups.items() if g.change)
    return [
        f"{kind.format(name.lower())} wait longer: {signed(change.value)} s"
        + ("." if change.sign else ", which may be chance.")
        for name, change in changed
        if change.value > 0
    ]


def record_check(result: Proposal) -> tuple[str, str]:
    """Whether today's replay matches the agency's record, and the figures or the reason."""
    if (check := result.validation) is None:
        return "Today's replay was never checked against a record.", result.unchecked or ""
    return check.headline, check.figures + ("" if check.fits else " Do not rely on the gain.")
