"""What a chief reads first: the gain and its interval, the cost, who loses, what is assumed."""

from urllib.parse import quote

from ....models.evaluation.intervals import Change
from ....models.evaluation.results import Comparison, Responses, RunResult
from . import wording
from .charts import interval_bar, reach_of, tone
from .crews import crew_lines
from .document import dates, masthead
from .markup import Content, Html, bullets, panel, tag
from .tables import gains
from .trial import trial_banner
from .wording import counted, duration, signed, size


def first_screen(whole: Comparison) -> Html:
    result = whole.as_led
    run = result.featured_run
    baseline = result.baseline_of(run)
    lines = wording.losers(run)
    notes = [
        panel("What it costs", bullets(_costs(run, baseline)), style="costs"),
        lines and panel("Who loses", bullets(lines)),
        gains(whole) if len(whole.gains) > 1 else assumed(result, "assumed"),
    ]
    cards = [*response_cards(run.overall, baseline.overall, result.target_s), _worth(run)]
    heading = _heading(result, wording.other_reading(whole))
    return tag(
        "div.first",
        heading,
        _check(result),
        trial_banner(result.trial),
        tag("div.cards", cards),
        tag("div.notes", notes),
    )


def assumed(result: Comparison, style: str) -> Html:
    lines = [*(tag("strong", line) for line in result.stress), *result.assumptions]
    return panel("What the simulation assumes", bullets(lines), style=style)


def _heading(result: Comparison, other_reading: str | None) -> Html:
    run = result.featured_run
    facts = [
        dates(result.start, result.end),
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
    return tag(
        "header",
        masthead(result.area_id, facts, badges),
        tag("h1", wording.verdict(result)),
        other_reading and tag("p", other_reading),
        tag("p.note", meanings),
    )


def _check(result: Comparison) -> Html:
    check, (said, figures) = result.validation, wording.record_check(result)
    link = check and tag("a", "See the validation", href=quote(check.report))
    style = "gain" if check and check.fits else "loss"
    return tag(f"p.check.{style}", tag("b.mark", said), f" {figures} ", link)


def response_cards(run: Responses, baseline: Responses, target_s: float) -> list[Html]:
    titles = "Mean response", f"Reached within {duration(target_s)}", "90th percentile"
    ours, theirs = (
        (f"{r.mean_response_s:,.0f} s", f"{r.within_target:.1%}", f"{r.p90_response_s:,.0f} s")
        for r in (run, baseline)
    )
    if (change := run.change) is None:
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
            f" (against {theirs.not_nearest:,})"
            if theirs.not_nearest and run is not baseline
            else None,
            [f", at worst {call.extra_s:,.0f} s farther" for call in worst],
            ".",
        ],
        *crew_lines(run, baseline),
    ]
