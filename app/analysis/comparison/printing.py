"""The table that closes a comparison."""

from typing import Any

import msgspec

from ....models.evaluation.results import Comparison, RunResult
from ...terminal.console import printable, warn
from ...terminal.text_table import text_table
from ..report import wording
from ..report.standards import standard_sentences
from ..report.trial import trial_sentences


def print_comparison(content: dict[str, Any]) -> None:
    """Print the runs and the verdict. `content` is what `compare` returned."""
    result = msgspec.convert(content, Comparison)
    led, own = result.as_led, result.featured_run
    area = result.area_id + (" (generated data)" if result.generated else "")
    reading = f", read as {result.reading}" if result.reading else ""
    period = f"{own.overall.calls:,} calls in {result.days} days"
    print(printable(f"{area}: {period}, simulated{reading}"))
    print(_table(result))
    lines = [
        wording.verdict(led),
        wording.other_reading(result),
        " ".join(wording.record_check(led)),
        own.static_needs
        and led.reading == result.reading
        and wording.match_sentence(own.policy, own.static_needs),
        *wording.losers(led.featured_run),
        *standard_sentences(led),
        *result.stress,
        *trial_sentences(result.trial),
    ]
    print("\n" + "\n".join(wording.for_terminal(line) for line in lines if line))
    if result.rejects:
        warn(
            f"{wording.counted(result.rejects, 'row')} refused; each run's `rejects` view says why."
        )


def _table(result: Comparison) -> str:
    against = [result.seen(name) for name in result.baselines]
    heads = ["policy", "units", "mean s", *(f"against {s.baseline} (95%)" for s in against)]
    heads += ["p90 s", f"within {result.target_s:g} s", "km", "move-ups"]
    rows = [
        [
            run.policy,
            str(run.units),
            f"{run.overall.mean_response_s:.1f}",
            *map(_change, (run, *others)),
            f"{run.overall.p90_response_s:.1f}",
            f"{run.overall.within_target:.1%}",
            f"{run.costs.driven_km:,.0f}",
            f"{run.costs.move_ups:,}",
        ]
        for run, *others in zip(*(seen.asked_runs for seen in against), strict=True)
    ]
    return text_table(rows, heads, right=range(1, len(heads)))


def _change(run: RunResult) -> str:
    if run.overall.change is None:
        return ""
    mean = run.overall.change.mean_response_s
    bounds = "no interval" if mean.low is None else f"{mean.low:+.1f} to {mean.high:+.1f}"
    return f"{mean.value:+.1f} ({bounds})"
