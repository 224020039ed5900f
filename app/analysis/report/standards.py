"""The cells that show a standard and how it was met, in any report."""

from ....models.core.standards import clock_text
from ....models.evaluation.intervals import Change
from ....models.evaluation.standards import Attainment, Terms
from .markup import Content, tag
from .wording import bounds, points, signed


def stated(terms: Terms) -> Content:
    return [terms.name, tag("small", terms.text)]


def figure_text(terms: Terms, value: float) -> str:
    """A share is rounded down, so that one just short of its goal does not read as the goal."""
    return clock_text(value) if terms.is_mean else f"{int(1000 * value + 1e-9) / 10:.1f}%"


def attained(terms: Terms, result: Attainment) -> Content:
    if result.value is None:
        return tag("span.note", "no call counts")
    mark = tag("b.mark.gain", " ✓ met") if result.met else tag("b.mark.loss", " ✗ missed")
    unreached = tag("small", f"{result.unreached:,} not reached") if result.unreached else None
    return [figure_text(terms, result.value), mark, unreached]


def gap_in(terms: Terms, change: Change | None) -> str:
    if change is None:
        return ""
    show, unit = (signed, "s") if terms.is_mean else (points, "points")
    interval = bounds(change, show)
    return f"{show(change.value)} {unit}" + (f" ({interval})" if interval else "")
