"""A proposal in brief, for the terminal."""

from ...models.proposal.results import Proposal
from ..analysis.report.wording import bounds, for_terminal, signed
from ..terminal.text_table import text_table
from .report import wording


def print_proposal(result: Proposal) -> None:
    rows = []
    for run in result.runs.values():
        change = run.overall.change and run.overall.change.mean_response_s
        cells = [
            wording.title(run),
            f"{run.overall.mean_response_s:,.0f} s",
            wording.relative(result, run),
            f"{signed(change.value)} s ({bounds(change) or 'no interval'})" if change else "",
            wording.more_driving(result, run),
        ]
        rows.append([for_terminal(cell) for cell in cells])
    heads = ["Simulated on the later days", "Mean", "Change", "95% interval", "Driving"]
    lines = [wording.verdict(result), *wording.under_verdict(result), *wording.changes(result)]
    print(text_table(rows, heads, right=[1, 2, 3, 4]), end="\n\n")
    for line in (
        *lines,
        *wording.costs(result),
        " ".join(wording.record_check(result)),
        *result.notes,
    ):
        print(for_terminal(line))
