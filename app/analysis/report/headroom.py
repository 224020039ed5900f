"""What more could be had: the gain at other budgets, and a yardstick for placing free units."""

from collections.abc import Callable, Sequence

from ....models.evaluation.intervals import Change
from ....models.evaluation.results import BudgetPoint, Comparison
from .charts import Axis, Series, interval_bar, line_chart, reach_of, round_ticks
from .markup import Content, Html, panel, table, tag
from .tables import response_cells, response_heads
from .wording import bounds, signed


def yardstick(result: Comparison) -> Html | None:
    run, best = result.featured_run, result.yardstick
    if best is None or best.change is None:
        return None
    baseline = result.baseline_of(run)
    groups = {baseline.policy: baseline.overall, run.policy: run.overall, "yardstick": best}
    reach = reach_of([group.change.mean_response_s for group in groups.values() if group.change])
    rows = ([name, *response_cells(group, reach)] for name, group in groups.items())
    note = (
        "The yardstick is what would be reached if, before every call, the free units could jump "
        "to the best stations for their number. It is an estimate, and no bound: it takes the "
        "same demand all day, and the free units that the simulation had."
    )
    heads = ["", *response_heads(result, reach > 0)]
    return panel("How much is there to win", table(heads, rows), note=note, style="wide")


def budget_curve(result: Comparison) -> Html | None:
    points = [point for point in result.budget_curve if point.overall.change]
    if not points:
        return None
    own = next(point for point in points if point.folder == result.featured)
    usual_km = result.baseline_of(result.featured_run).costs.driven_km or 1.0

    def more_km(point: BudgetPoint) -> float:
        return 100 * (point.costs.driven_km / usual_km - 1)

    def moves(point: BudgetPoint) -> float:
        return point.costs.move_ups_per_unit_shift

    gains_s = [-edge for p in points for edge in _edges(_change(p))]
    up = Axis("Seconds sooner", round_ticks(min(0, *gains_s), max(0, *gains_s)))
    by_driving = [p for p in points if p.move_ups_per_shift == own.move_ups_per_shift]
    by_moves = [p for p in points if p.extra_driving == own.extra_driving]
    charts = [
        _chart(by_driving, own, more_km, f"More driving than “{result.baseline}”, %", up),
        _chart(by_moves, own, moves, "Move-ups for each unit in 12 hours", up),
    ]
    reach = reach_of([_change(point) for point in points])
    rows = (
        [*_cells(p, p is own, reach), f"{signed(more_km(p))}%", f"{moves(p):.2f}"] for p in points
    )
    heads = ["extra_driving", "move_ups_per_shift", "Change in mean (95% interval)", ""]
    note = (
        f"“{result.featured_run.policy}” against “{result.baseline}”, as each budget of "
        "[allocation] varies and the other stays. Each dot is a replay, placed by what it really "
        "used. The band is the 95% interval."
    )
    content = tag("div.halves", charts), table([*heads, "Driving", "Move-ups in 12 h"], rows)
    return panel("Gain against driving and moves", content, note=note, style="wide")


def _chart(
    points: Sequence[BudgetPoint],
    own: BudgetPoint,
    spent: Callable[[BudgetPoint], float],
    title: str,
    up: Axis,
) -> Html:
    ordered = sorted(points, key=spent)
    across = [spent(point) for point in ordered]
    low, gain_s, high = zip(*([-s for s in _edges(_change(p))] for p in ordered), strict=True)
    line = Series("mean response", "ours", across, gain_s, (low, high), dots=True)
    axis = Axis(title, round_ticks(min(0, *across), 1.15 * max(across)))
    return line_chart([line], axis, up, mark=(spent(own), "as set"))


def _cells(point: BudgetPoint, is_own: bool, reach: float) -> list[Content]:
    change = _change(point)
    return [
        [f"{point.extra_driving:g}", tag("span.note", " as set") if is_own else None],
        f"{point.move_ups_per_shift:g}",
        f"{signed(change.value)} s ({bounds(change) or 'too few calls'})",
        interval_bar(change, reach),
    ]


def _change(point: BudgetPoint) -> Change:
    return point.overall.change.mean_response_s if point.overall.change else Change(0.0)


def _edges(change: Change) -> list[float]:
    return [change.value if s is None else s for s in (change.low, change.value, change.high)]
