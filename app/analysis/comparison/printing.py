"""The table that closes a comparison."""

from typing import Any

import msgspec

from ....models.evaluation.results import Comparison, RunResult
from ...terminal.console import printable, warn
from ...terminal.text_table import text_table
from ..report import wording


def print_comparison(content: dict[str, Any]) -> None:
    """Print the runs and the verdict. `content` is what `compare` returned."""
    result = msgspec.convert(content, Comparison)
    featured = result.featured_run
    area = result.area_id + (" (generated data)" if result.generated else "")
    heads = ["policy", "units", "mean s", f"against {result.baseline} (95%)", "p90 s"]
    heads += [f"within {result.target_s:g} s", "km", "move-ups"]
    print(printable(f"{area}: {featured.overall.calls:,} calls in {result.days} days, simulated"))
    print(text_table([_cells(run) for run in result.asked_runs], heads, right=range(1, 8)))
    lines = [wording.verdict(result), *wording.losers(featured), *result.stress]
    if featured.static_needs:
        lines.insert(1, wording.match_sentence(featured.policy, featured.static_needs))
    print("\n" + "\n".join(map(wording.for_terminal, lines)))
    if result.rejects:
        warn(
            f"{wording.counted(result.rejects, 'row')} refused; each run's `rejects` view says why."
        )


def _cells(run: RunResult) -> list[str]:
    overall, change = run.overall, ""
    if overall.change:
        mean = overall.change.mean_response_s
        bounds = "no interval" if mean.low is None else f"{mean.low:+.1f} to {mean.high:+.1f}"
        change = f"{mean.value:+.1f} ({bounds})"
    return [
        run.policy,
        str(run.units),
        f"{overall.mean_response_s:.1f}",
        change,
        f"{overall.p90_response_s:.1f}",
        f"{overall.within_target:.1%}",
        f"{run.costs.driven_km:,.0f}",
        f"{run.costs.move_ups:,}",
    ]
