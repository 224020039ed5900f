"""Shows what a live service's record says of its advice and its ETAs."""

from ....models.evaluation.intervals import Change
from ....models.evaluation.shadow import AdviceGain, EtaAccuracy, TrialFindings
from .charts import Axis, Series, line_chart, round_ticks
from .markup import Content, Html, bullets, panel, table, tag
from .wording import bounds, counted, signed, size


def trial_sentences(trial: TrialFindings | None) -> list[str]:
    if trial is None:
        return []
    no_trial = (
        "This record is not of a shadow trial, so it may already hold the effect of our advice."
    )
    lines = [_gain_sentence(trial.gain) if trial.gain else no_trial]
    if etas := trial.etas:
        lines.append(
            f"Our ETAs were off by {etas.median_error_s:,.0f} s at the median, on "
            f"{counted(etas.drives, 'drive')}. Units arrived {_amount(etas.late_s)} than we said, "
            "on average."
        )
    return lines


def trial_banner(trial: TrialFindings | None) -> Html | None:
    return trial and tag("p.check.unclear", " ".join(trial_sentences(trial)))


def trial_panels(trial: TrialFindings | None) -> list[Html | None]:
    return [_advice(trial), trial.etas and _etas(trial.etas)] if trial else []


def _gain_sentence(gain: AdviceGain) -> str:
    return (
        f"The dispatcher sent the unit that we advised to {gain.same_unit:,} of "
        f"{counted(gain.calls, 'call')}. Sending ours every time would have reached calls "
        f"{_amount(gain.change_s)} on average, by our estimate."
    )


def _amount(change: Change) -> str:
    doubt = "" if change.sign or not change.value else " (which may be chance)"
    return f"{size(change.value)} s {'later' if change.value > 0 else 'sooner'}{doubt}"


def _advice(trial: TrialFindings) -> Html | None:
    if trial.gain is None:
        return None

    def seconds(change: Change) -> Content:
        return [f"{signed(change.value)} s", tag("small", bounds(change) or "no interval")]

    groups = {"All": trial.gain} | {f"Priority {p}": g for p, g in trial.gain_by_priority.items()}
    rows = (
        [
            name,
            f"{gain.calls:,}",
            f"{gain.same_unit / gain.calls:.0%}",
            seconds(gain.eta_change_s),
            seconds(gain.change_s),
        ]
        for name, gain in groups.items()
    )
    heads = ["", "Calls", "Same unit", "By our ETAs (95% interval)", "As real drives bear out"]
    note = (
        "The advised unit's time less the sent one's, over all calls. Below zero is sooner. The "
        "last column is scaled down where real drives differ less than their ETAs do. Each call "
        "is taken alone: “sirenflow compare --journal” adds the effect on later calls, and of "
        "the advice on where to wait. A dispatcher may also have known something that we did not."
    )
    return panel("Had our choice of unit been followed", table(heads, rows), note=note)


def _etas(etas: EtaAccuracy) -> Html:
    bands = etas.bands
    ticks = round_ticks(0, max(max(band.p90_s, band.eta_s) for band in bands))
    spread = [band.p10_s for band in bands], [band.p90_s for band in bands]
    points = [band.eta_s for band in bands], [band.mean_s for band in bands]
    lines = [
        Series("real mean, and 10th to 90th percentile", "recorded", *points, spread, dots=True),
        Series("a perfect ETA", "baseline", [0, ticks[-1]], [0, ticks[-1]]),
    ]
    chart = line_chart(lines, Axis("Our ETA, s", ticks), Axis("Dispatch to scene, s", ticks))
    facts = [
        f"The median error is {etas.median_error_s:,.0f} s. Always guessing the median drive "
        f"would give {etas.guess_error_s:,.0f} s.",
        f"{etas.within_2_min:.0%} of arrivals were within 2 minutes of the ETA.",
        f"Real less expected: {signed(etas.late_s.value)} s "
        f"({bounds(etas.late_s) or 'no interval'}).",
    ]
    return panel("How good our ETAs were", chart, bullets(facts))
