"""Weather in tables: Open-Meteo, Meteostat, IEM ASOS, NOAA's, and any with units in its headers."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, timedelta, timezone
from itertools import pairwise

import numpy as np

from ...models.core.errors import InputError
from ...models.core.events import Weather
from ...models.core.records.inputs import Reject
from ...models.core.types import DAY_S, HOUR_S
from ..tables import Source, Table, name_key, read_numbers, read_table
from ..tables.numbers import matches
from ..tables.table import texts
from .airport_weather import LCD_COLUMNS, is_iem, read_iem, read_lcd
from .columns import FeedHints, TimeColumn, time_name
from .isd import is_isd, unpacked
from .observations import FIELDS
from .weather_columns import (
    Rows,
    has_open_meteo_names,
    is_meteostat,
    measure_of,
    measures_of,
    observations_of,
    times_of,
    with_time_joined,
)


def is_weather(table: Table) -> bool:
    if _has_open_meteo_preamble(table) or is_iem(table) or table.find(*LCD_COLUMNS):
        return True
    if is_isd(table) or is_meteostat(table):
        return True
    return bool(time_name(table) and any(measure_of(table, i) for i in range(len(FIELDS))))


def read_weather_table(source: Source, hints: FeedHints) -> Rows:
    table = read_table(source)
    hints.warn(*table.notes)
    if _has_open_meteo_preamble(table):
        return _read_open_meteo(read_table(source, header=False), hints)
    if is_iem(table):
        return read_iem(table, hints)
    if table.find(*LCD_COLUMNS):
        return read_lcd(table, hints)
    if is_isd(table):
        table = unpacked(table, hints)
        measures = [(name, name.rpartition("_")[2]) for name in FIELDS]
        return observations_of(table, times_of(table, UTC, hints), measures)
    table, zone = with_time_joined(table), hints.zone or hints.area_zone
    vendor = "Open-Meteo" if has_open_meteo_names(table) else is_meteostat(table) and "Meteostat"
    if hints.zone is None and vendor:
        zone = UTC
        hints.warn(
            f"{table.source} has {vendor}'s columns but names no zone, so its times are read as "
            f"UTC, {vendor}'s default. If they are not, set {hints.setting('timezone')}."
        )
    return observations_of(table, times_of(table, zone, hints), measures_of(table, hints))


def _has_open_meteo_preamble(table: Table) -> bool:
    cells = [*table.names, *(cell for row in table.preamble for cell in row)]
    return "utcoffsetseconds" in map(name_key, cells)


def _sections(grid: Table) -> Iterator[Table]:
    """The tables that follow each other in a file that was read without a header."""
    heading = r"(?i)^(time|latitude|location_id)$"
    starts = np.flatnonzero(np.any([matches(grid.text(n), heading) for n in grid.names], axis=0))
    for start, stop in pairwise([*starts.tolist(), len(grid)]):
        part = grid.take(slice(start + 1, stop))
        names = {name: grid.value(name, start) for name in grid.names}
        yield replace(part, columns={new: part.columns[old] for old, new in names.items() if new})


def _read_open_meteo(grid: Table, hints: FeedHints) -> Rows:
    """A row for each place, with its one offset from UTC, and then a table for each time step."""
    rows: Rows = []
    places, found = None, False
    for table in _sections(grid):
        if table.find("utc_offset_seconds"):
            places = table
        elif places and len(table) and _is_hourly(table, hints):
            found = True
            rows += _read_open_meteo_hours(places, replace(table, malformed=()), hints)
    if not found:
        raise InputError(f"{grid.source}: this Open-Meteo file has no hourly table. Request one.")
    return [*grid.malformed, *rows]


def _is_hourly(table: Table, hints: FeedHints) -> bool:
    if not table.find("time"):
        return False
    times = TimeColumn(table, [table], hints).read(table, UTC, None)
    steps = np.diff(np.unique(times[~np.isnan(times)]))
    return len(steps) > 0 and steps.min() == HOUR_S


def _read_open_meteo_hours(
    places: Table, table: Table, hints: FeedHints
) -> Iterator[Weather | Reject]:
    offsets_s = read_numbers(places, places.require("utc_offset_seconds"))
    which, theirs = places.find("location_id"), table.find("location_id")
    for place, offset_s in enumerate(offsets_s):
        if not abs(offset_s) < DAY_S:
            raise InputError(
                f"{places.where(place)}: utc_offset_seconds is not an offset from UTC."
            )
        part = table
        if which and theirs:
            part = table.take(np.array(table.values(theirs)) == places.value(which, place))
        where = {
            axis: texts([places.value(places.require(axis), place)] * len(part))
            for axis in ("latitude", "longitude")
        }
        part = replace(part, columns=part.columns | where)
        times = times_of(part, timezone(timedelta(seconds=offset_s)), hints)
        yield from observations_of(part, times, measures_of(part, hints))
