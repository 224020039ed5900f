"""Turns an archive of calls into the hours that models are fitted on."""

from collections.abc import Sequence

import numpy as np

from ...core.archive import CallArchive
from ...core.area import Area
from ...core.events import Weather
from ...core.types import DAY_S, HOUR_S, Floats
from .covariates import CalendarFeatures, Hour, WeatherMemory, hour_start
from .holes import recorded_share
from .protocol import Past

LONGEST_PAST_S = 3 * 366 * DAY_S


def recorded_hours(times: Floats, edges: Floats, hours: list[Hour]) -> Floats:
    """The share of each hour that is not a hole, allowing for the quiet of the night."""
    of_day = np.array([hour.of_week % 24 for hour in hours], np.int64)
    profile = np.bincount(of_day[edges.searchsorted(times, "right") - 1], minlength=24) + 2.0
    return recorded_share(times, edges, profile[of_day].astype(float))


def past_of(
    area: Area,
    calendar: CalendarFeatures,
    calls: CallArchive,
    end: float,
    reports: Sequence[Weather],
    memory: WeatherMemory,
) -> Past:
    """The last three years before `end`, a whole hour. `memory` is told the weather on the way."""
    calls = calls.between(end - LONGEST_PAST_S, end)
    edges = np.arange(hour_start(calls.time[0]) if len(calls) else end, end + 1, HOUR_S)
    hours = calendar.hours(edges, reports, memory)[:-1]
    call_hour = ((calls.time - edges[0]) // HOUR_S).astype(np.int64)
    recorded = recorded_hours(calls.time, edges, hours)
    covered = recorded > 1e-6
    kept = covered[call_hour]
    return Past(
        area.cell_keys,
        [hour for hour, on_record in zip(hours, covered, strict=True) if on_record],
        recorded[covered],
        (covered.cumsum() - 1)[call_hour[kept]],
        area.cells_of(area.grid.keys(calls.lat[kept], calls.lon[kept])),
        calls.priority[kept],
        calls.lat[kept],
        calls.lon[kept],
    )
