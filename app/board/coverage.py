"""Demand and coverage gaps. A gap is a cell that no free unit reaches within the target."""

from collections.abc import Callable, Sequence

import numpy as np

from ...models.core.area import Area
from ...models.core.geo import distance_m
from ...models.core.types import Floats, Point
from ...models.fleet.report import UnitReport
from ...models.fleet.units import FREE
from ...models.travel.protocol import TravelTables
from .frames import Cover

Reach = Callable[[Sequence[UnitReport]], Floats]
"""The least time to each cell from any of these units, turnout included."""

DEMAND_STEPS = np.array([0.25, 0.75, 1.5, 3.0, 6.0])
"""Where one shade gives way to the next, in multiples of the mean cell's demand."""

EMPTY_SHARE = 0.01
"""The quietest cells, which together hold this share of demand, are never marked as gaps."""


def cover_of(
    expected: Floats, units: Sequence[UnitReport], reach: Reach, target_s: float
) -> Cover | None:
    total = float(expected.sum())
    if not total > 0:
        return None
    free = [unit for unit in units if unit.state in FREE]
    late = reach(free) > target_s if free else np.ones(len(expected), bool)
    ascending = np.sort(expected)
    least = ascending[np.searchsorted(ascending.cumsum(), EMPTY_SHARE * total)]
    return Cover(
        total,
        float(expected[~late].sum()) / total,
        _digits(np.searchsorted(DEMAND_STEPS, expected / expected.mean())),
        _digits(late & (expected >= least)),
    )


def by_tables(area: Area, tables: TravelTables, turnout_s: float) -> Reach:
    def reach(units: Sequence[UnitReport]) -> Floats:
        places = [area.place_at(Point(unit.lat, unit.lon)) for unit in units]
        return turnout_s + tables.respond_s[: area.cells, places].min(1).astype(np.float64)

    return reach


def in_a_straight_line(lat: Floats, lon: Floats, start_s: float, s_per_m: float) -> Reach:
    def reach(units: Sequence[UnitReport]) -> Floats:
        unit_lat, unit_lon = np.array([(unit.lat, unit.lon) for unit in units]).T
        return start_s + s_per_m * distance_m(lat[:, None], lon[:, None], unit_lat, unit_lon).min(1)

    return reach


def _digits(values: np.ndarray) -> str:
    return (values.astype(np.uint8) + ord("0")).tobytes().decode()
