"""What a chief reads first: the gain and its interval, the cost, who loses, what is assumed."""

from datetime import datetime, timedelta

from ....models.evaluation.intervals import Change
from ....models.evaluation.results import Comparison, RunResult
from . import wording
from .charts import interval_bar, reach_of, tone
from .markup import Content, Html, bullets, panel, tag
from .wording import counted, duration, signed, size


def first_screen(result: Comparison) -> Html:
    run = result.featured_run
    baseline = result.baseline_of(run)
    lines = wording.losers(run)
    assumed = [*(tag("strong", line) for line in result.stress), *result.assumptions]
    notes = [
        panel("What it costs", bullets(_costs(run, baseline))),
        lines and panel("Who loses", bullets(lines)),
        panel("What the simulation assumes", bullets(assumed), style="assumed"),
    ]
    cards = [*_cards(result, run, baseline), _worth(run)]
    return tag("div.first", _heading(result, run), tag("div.cards", cards), tag("div.notes", notes))


def _heading(result: Comparison, run: RunResult) -> Html:
    first = datetime.fromisoformat(result.start)
    last = datetime.fromisoformat(result.end) - timedelta(seconds=1)
    facts = [
        f"{first.day} {first:%b %Y} to {last.day} {last:%b %Y}",
        counted(run.overall.calls, "call"),
        counted(run.units, "unit"),
    ]
    badges = [
        "Simulated",
        result.generated and "Generated data: not a real city",
        result.stress and "Under stress",
        result.rejects and f"{counted(result.rejects, 'row')} refused",
    ]
    meanings = (
        tag("span", tag("b", f"“{name}”"), f" is {wording.POLICIES[name]}. ")
        for name in dict.fromkeys([run.policy, result.baseline])
        if name in wording.POLICIES
    )
    where = tag("span", tag("b", result.area_id), [f" · {fact}" for fact in facts])
    return tag(
        "header",
        tag("p.where", where, (tag("span.badge", badge) for badge in badges if badge)),
        tag("h1", wording.verdict(result)),
        tag("p.note", meanings),
    )


def _cards(result: Comparison, run: RunResult, baseline: RunResult) -> list[Html]:
    titles = "Mean response", f"Reached within {duration(result.target_s)}", "90th percentile"
    ours, theirs = (
        (f"{r.mean_response_s:,.0f} s", f"{r.within_target:.1%}", f"{r.p90_response_s:,.0f} s")
        for r in (run.overall, baseline.overall)
    )
    if (change := run.overall.change) is None:
        return [_card(title, figure) for title, figure in zip(titles, ours, strict=True)]
    moved = [f"from {before} to {after}" for before, after in zip(theirs, ours, strict=True)]
    return [
        _change_card(titles[0], change.mean_response_s, moved[0]),
        _change_card(titles[1], change.within_target, moved[1], is_share=True),
        _change_card(titles[2], change.p90_response_s, moved[2]),
    ]


def _change_card(title: str, change: Change, moved: str, is_share: bool = False) -> Html:
    scale, gain_sign = (100, 1) if is_share else (1, -1)
    unit, less, more = ("points", "fewer", "more") if is_share else ("s", "sooner", "later")

    def amount(value: float) -> tuple[str, str]:
        return size(
            scale * value
        ), f" {unit} {less if value < 0 else more}" if value else f" {unit}"

    if change.low is None or change.high is None:
        interval = "There is too little data for an interval."
    elif change.sign:
        near, far = sorted((change.low, change.high), key=abs)
        interval = f"95% interval: {amount(near)[0]} to {''.join(amount(far))}"
    else:
        low, high = ("".join(amount(end)) for end in (change.low, change.high))
        interval = f"95% interval: {low} to {high}, which includes zero"
    number, words = amount(change.value)
    return _card(
        title,
        [number, tag("small", words)],
        tag("p", moved),
        tag("p.sided", less, interval_bar(change, reach_of([change]), gain_sign), more),
        tag("p.note", interval),
        style=tone(change, gain_sign),
    )


def _worth(run: RunResult) -> Html | None:
    needs = run.static_needs
    if needs is None or not (needs.too_few or needs.enough):
        return None
    figure = [wording.extra_units(needs), tag("small", " unit" if needs.enough == 1 else " units")]
    tried = [
        needs.too_few and f"still slower with {run.units + needs.too_few}",
        needs.enough and f"as fast or faster with {run.units + needs.enough}",
    ]
    return _card(
        "Worth in ambulances",
        figure,
        tag("p", "more for “static” to do as well"),
        tag("p.note", f"On these calls it was {', and '.join(filter(None, tried))}."),
        style="gain",
    )


def _card(title: str, figure: Content, *rest: Content, style: str = "") -> Html:
    return tag(f"section.panel.card.{style}", tag("h2", title), tag("p.figure", figure), rest)


def _costs(run: RunResult, baseline: RunResult) -> list[Content]:
    ours, theirs = run.costs, baseline.costs
    driven = f"{ours.driven_km:,.0f} km"
    if run is not baseline and theirs.driven_km:
        more = signed(100 * (ours.driven_km / theirs.driven_km - 1))
        driving = [tag("b", f"{more}% driving"), f": {driven}, against {theirs.driven_km:,.0f}."]
    else:
        driving = [tag("b", driven), " driven."]
    worst = run.worst_sacrifices[:1]
    return [
        [
            tag("b", counted(ours.move_ups, "move-up")),
            f" of waiting crews: {ours.move_ups_per_unit_shift:.2f} for each unit in 12 hours.",
        ],
        [tag("b", counted(ours.redeployments, "change")), " of station after a call."],
        driving,
        [
            tag("b", counted(ours.not_nearest, "call")),
            " got a unit other than the nearest",
            [f", at worst {call.extra_s:,.0f} s farther" for call in worst],
            ".",
        ],
    ]
