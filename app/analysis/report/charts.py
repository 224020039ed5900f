"""Line charts and interval bars as SVG. Lines differ in their dashes as well as their colours."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....models.evaluation.intervals import Change
from .markup import Html, tag

WIDTH, HEIGHT = 600, 290
LEFT, RIGHT, TOP, BOTTOM = 50, 22, 24, 44
BAR_WIDTH = 160


@dataclass(frozen=True)
class Series:
    """One line of a chart. `style` is a CSS class; `band` has a lower and upper edge at each x.

    With `labels` it is a scatter of named dots, with no line.
    """

    name: str
    style: str
    x: Any
    y: Any
    band: tuple[Any, Any] | None = None
    dots: bool = False
    labels: Sequence[str] = ()


@dataclass(frozen=True)
class Axis:
    """A chart's axis. It runs from its first tick to its last, or on to `end`."""

    title: str
    ticks: Sequence[float]
    label: Callable[[float], str] = "{:,g}".format
    end: float = -math.inf

    def share(self, value: Any) -> Any:
        first, last = self.ticks[0], max(self.ticks[-1], self.end)
        return (np.asarray(value) - first) / (last - first)


HOURS = Axis("Hour of the day", range(0, 24, 3), "{:02.0f}:00".format, end=23)
SHARES = Axis("Calls reached", [0, 0.25, 0.5, 0.75, 1], "{:.0%}".format)


def round_ticks(low: float, high: float, least_step: float = 0.1) -> list[float]:
    """About six round numbers that span the range.

    >>> round_ticks(0, 437)
    [0, 100, 200, 300, 400, 500]
    """
    rough = max((high - low) / 6, least_step)
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    first = math.floor(low / step)
    return [step * i for i in range(first, max(math.ceil(high / step), first + 1) + 1)]


def line_chart(
    series: Sequence[Series], across: Axis, up: Axis, mark: tuple[float, str] | None = None
) -> Html:
    """`mark` is a place on the x axis, with its label."""

    def x(value: Any) -> Any:
        return LEFT + across.share(value) * (WIDTH - LEFT - RIGHT)

    def y(value: Any) -> Any:
        return HEIGHT - BOTTOM - up.share(value) * (HEIGHT - TOP - BOTTOM)

    floor, parts = HEIGHT - BOTTOM, []
    for tick in up.ticks:
        style = "line.grid" if tick else "line.axis"
        parts.append(tag(style, x1=LEFT, x2=WIDTH - RIGHT, y1=y(tick), y2=y(tick)))
        parts.append(tag("text.end", up.label(tick), x=LEFT - 7, y=y(tick) + 4))
    parts += [tag("text.middle", across.label(at), x=x(at), y=floor + 18) for at in across.ticks]
    parts.append(tag("text.middle.title", across.title, x=(LEFT + WIDTH - RIGHT) / 2, y=HEIGHT - 5))
    parts.append(tag("text.title", up.title, x=0, y=11))
    if mark:
        parts.append(tag("line.mark", x1=x(mark[0]), x2=x(mark[0]), y1=TOP, y2=floor))
        parts.append(tag("text", mark[1], x=x(mark[0]) + 5, y=floor - 6))
    parts += [_drawn(line, x, y) for line in reversed(series)]
    label = f"{up.title} by {across.title}"
    chart = tag("svg.chart", parts, viewBox=f"0 0 {WIDTH} {HEIGHT}", role="img", aria_label=label)
    return tag("figure", tag("figcaption.legend", map(_key, series)), chart)


def interval_bar(change: Change, reach: float, gain_sign: int = -1) -> Html:
    """A dot and its interval around a zero line, out to ±`reach`. A hollow dot may be chance."""

    def x(value: float) -> float:
        return BAR_WIDTH / 2 + min(max(value / (reach or 1), -1), 1) * (BAR_WIDTH / 2 - 6)

    parts = [tag("line.axis", x1=x(0), x2=x(0), y1=0, y2=20)]
    if change.low is not None and change.high is not None:
        parts.append(tag("line.span", x1=x(change.low), x2=x(change.high), y1=10, y2=10))
    parts.append(tag("circle", cx=x(change.value), cy=10, r=4))
    style = f"svg.bar.{tone(change, gain_sign)}"
    return tag(style, parts, viewBox=f"0 0 {BAR_WIDTH} 20", aria_hidden="true")


def reach_of(changes: Sequence[Change]) -> float:
    """The scale that holds every value, and its interval unless that is far wider."""
    largest = max((abs(change.value) for change in changes), default=0)
    widest = max((abs(end or 0) for c in changes for end in (c.low, c.high)), default=0)
    return max(largest, widest if len(changes) == 1 else min(widest, 2 * largest))


def tone(change: Change, gain_sign: int = -1) -> str:
    return {0: "unclear", gain_sign: "gain", -gain_sign: "loss"}[change.sign]


def _drawn(line: Series, x: Callable[[Any], Any], y: Callable[[Any], Any]) -> Html:
    across, up, parts = x(line.x), y(line.y), []
    if line.labels:
        return tag(f"g.series.{line.style}", _scatter(across, up, line.labels))
    if line.band:
        low, high = (np.asarray(edge, np.float64) for edge in line.band)
        known = np.flatnonzero(np.isfinite(low))
        for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
            edge = _points([*across[run], *across[run][::-1]], y([*low[run], *high[run][::-1]]))
            parts.append(tag("polygon", points=edge))
    parts.append(tag("polyline", points=_points(across, up)))
    if line.dots:
        parts += [tag("circle", cx=a, cy=b, r=3.5) for a, b in zip(across, up, strict=True)]
    if len(across) == 1:  # a lone dot has no dashes to know it by
        parts.append(tag("text.end", line.name, x=across[0] - 8, y=up[0] + 4))
    return tag(f"g.series.{line.style}", parts)


def _scatter(across: Any, up: Any, labels: Sequence[str]) -> list[Html]:
    """A name that would run into another is left to its dot's tooltip."""
    parts, taken = [], []
    for x, y, name in zip(across, up, labels, strict=True):
        parts.append(tag("circle", tag("title", name), cx=x, cy=y, r=4))
        short = name if len(name) <= 14 else f"{name[:13]}…"
        half = 3.5 * len(short)
        middle = min(max(x, LEFT + half), WIDTH - half)
        if all(abs(middle - a) > half + h or abs(y - b) > 13 for a, b, h in taken):
            taken.append((middle, y, half))
            parts.append(tag("text.middle", short, x=middle, y=y - 8))
    return parts


def _points(across: Any, up: Any) -> str:
    return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(across, up, strict=True))


def _key(line: Series) -> Html:
    sample = tag("circle", cx=24, cy=4, r=4) if line.labels else tag("polyline", points="0,4 32,4")
    return tag("span", tag(f"svg.series.{line.style}", sample, viewBox="0 0 32 8"), line.name)
