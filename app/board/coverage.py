"""Demand and coverage gaps. A gap is a cell that no unit which could go reaches in time."""

from collections.abc import Callable, Sequence

import numpy as np

from ...models.core.area import Area
from ...models.core.geo import distance_m
from ...models.core.types import Floats, Point
from ...models.fleet.report import UnitReport
from ...models.fleet.settings import FleetRules
from ...models.fleet.units import FREE
from ...models.travel.protocol import TravelTables
from .frames import BoardCoverage, Chart, CoverLayer

Reach = Callable[[Sequence[UnitReport]], Floats]
"""The least time to each cell from any of these units, turnout included."""

DEMAND_STEPS = np.array([0.25, 0.75, 1.5, 3.0, 6.0])
"""Where one shade gives way to the next, in multiples of the mean cell's demand."""

EMPTY_SHARE = 0.01
"""The quietest cells, which together hold this share of demand, are never marked as gaps."""


def coverage_of(
    expected: Floats, units: Sequence[UnitReport], reach: Reach, chart: Chart
) -> BoardCoverage | None:
    total = float(expected.sum())
    if not total > 0:
        return None
    ascending = np.sort(expected)
    least = ascending[np.searchsorted(ascending.cumsum(), EMPTY_SHARE * total)]
    ready = [unit for unit in units if could_go(unit)]

    def cover(types: tuple[str, ...]) -> CoverLayer:
        fitting = [u for u in ready if (u.type in types if types else is_ambulance(u, chart))]
        late = reach(fitting) > chart.target_s if fitting else np.ones(len(expected), bool)
        share = float(expected[~late].sum()) / total
        return CoverLayer(types, share, _digits(late & (expected >= least)))

    demand = _digits(np.searchsorted(DEMAND_STEPS, expected / expected.mean()))
    return BoardCoverage(total, demand, [cover(types) for types in _needs(chart)])


def could_go(unit: UnitReport) -> bool:
    """Free for any call: not on or due for a break, not near its shift's end, and answering."""
    return unit.state in FREE and not (unit.urgent_only or unit.doubtful)


def is_ambulance(unit: UnitReport, chart: Chart) -> bool:
    return chart.transports.get(unit.type or "", True)


def _needs(chart: Chart) -> list[tuple[str, ...]]:
    """What priority 1 needs, any ambulance, and then each type, without repeats."""
    ambulances = {name for name, transports in chart.transports.items() if transports}
    wanted = [chart.urgent_types, (), *((name,) for name in chart.transports)]
    return list(dict.fromkeys(() if set(types) == ambulances else types for types in wanted))


def by_tables(area: Area, tables: TravelTables, rules: FleetRules, turnout_s: float) -> Reach:
    def reach(units: Sequence[UnitReport]) -> Floats:
        places = [area.place_at(Point(unit.lat, unit.lon)) for unit in units]
        kinds = [rules.type_of(unit.type) for unit in units]
        factor = np.array([kind.drive_factor for kind in kinds])
        start_s = [turnout_s if kind.turnout_s is None else kind.turnout_s for kind in kinds]
        return (tables.from_origin_s[: area.cells, area.origin_of[places]] * factor + start_s).min(
            1
        )

    return reach


def in_a_straight_line(lat: Floats, lon: Floats, start_s: float, s_per_m: float) -> Reach:
    def reach(units: Sequence[UnitReport]) -> Floats:
        unit_lat, unit_lon = np.array([(unit.lat, unit.lon) for unit in units]).T
        return start_s + s_per_m * distance_m(lat[:, None], lon[:, None], unit_lat, unit_lon).min(1)

    return reach


def _digits(values: np.ndarray) -> str:
    return (values.astype(np.uint8) + ord("0")).tobytes().decode()
