"""The table and the verdict that close a validation."""

from typing import Any

import msgspec

from ....models.evaluation.validation.results import Figure, Validation
from ....models.evaluation.validation.timelines import FIRST_UNIT, FROM_CALL, FROM_DISPATCH
from ...terminal.text_table import text_table
from ..report.trial import trial_sentences
from ..report.wording import counted, for_terminal, percent

_CLOCKS = {FROM_DISPATCH: "dispatch", FROM_CALL: "call", FIRST_UNIT: "call, any unit"}
_HEADS = ["priority", "from", "calls", "mean s: recorded", "simulated", "p90 s: recorded"]


def print_validation(content: dict[str, Any]) -> None:
    """Print the figures and the verdict. `content` is what `validate` returned."""
    result = msgspec.convert(content, Validation)
    found = result.findings
    area = result.area_id + (" (generated data)" if result.generated else "")
    period = f"{counted(found.compared, 'call')} in {counted(found.days, 'day')}"
    print(for_terminal(f"{area}: {result.policy} beside the record, {period}"))
    rows = [
        [priority, clock, f"{a.calls:,}", *_cells(a.mean_s), *_cells(a.p90_s)]
        for priority, spans in found.by_priority.items()
        for span, clock in _CLOCKS.items()
        if (a := spans.get(span))
    ]
    if rows:
        print(text_table(rows, [*_HEADS, "simulated"], right=range(2, 7)))
    lines = [
        result.headline,
        *result.reasons,
        *(f"Likely cause: {cause}" for cause in result.causes),
        *(f"Note: {caveat}" for caveat in result.caveats),
        *trial_sentences(result.trial),
    ]
    print("\n" + "\n".join(map(for_terminal, lines)))


def _cells(figure: Figure) -> list[str]:
    gap = for_terminal(percent(figure.relative))
    return [f"{figure.recorded:,.0f}", f"{figure.simulated:,.0f} ({gap})"]
