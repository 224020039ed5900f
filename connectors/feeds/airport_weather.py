"""Airports' reports in tables: IEM's ASOS archive, and NOAA's Local Climatological Data."""

import io
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from ...models.core.errors import InputError
from ...models.core.types import DAY_S, HOUR_S, Floats
from ..tables import Source, Table, read_numbers, read_table
from ..tables.numbers import matches
from ..tables.table import pc
from .columns import FeedHints
from .observations import FALLING, TRACE_MM
from .weather_columns import (
    Measure,
    Rows,
    observations_of,
    times_of,
)

_IEM = (
    {"tmpf": "F", "tmpc": "C"},
    {"p01i": "inch", "p01m": "mm"},
    {"sknt": "knots", "sped": "mph"},
    {"vsby": "miles"},
)
LCD_COLUMNS = (
    "HourlyDryBulbTemperature",
    "HourlyPrecipitation",
    "HourlyWindSpeed",
    "HourlyVisibility",
)
_LCD_V1_UNITS = ("F", "inch", "mph", "miles")
_LCD_V2_UNITS = ("C", "mm", "m/s", "km")


def read_iem_response(name: str, body: bytes) -> Rows:
    table = read_table(Source(name, lambda: io.BytesIO(body)))
    if not is_iem(table):
        raise InputError(f"{name} answered with no ASOS table. {table.listing} Check --station.")
    return read_iem(table, FeedHints("--"))


def is_iem(table: Table) -> bool:
    return bool(table.find("valid") and table.find(*(name for names in _IEM for name in names)))


def _without_marks(table: Table, measures: Sequence[Measure]) -> Table:
    """M and * are missing, T is a trace, and a trailing s (suspect) or V (variable) is dropped."""
    columns = dict(table.columns)
    for name, unit in measures:
        if name:
            trace = f"{TRACE_MM / (25.4 if unit == 'inch' else 1):.6f}"
            column = pc.replace_substring_regex(table.text(name), r"^(M|\*)$|([\dT])[sV]+$", r"\2")
            columns[name] = pc.replace_substring_regex(column, "^T$", trace)
    return replace(table, columns=columns)


def _metar_lead_s(table: Table, report: str | None, wall_s: Floats) -> Floats:
    """How far each row's clock is ahead of the UTC time in its raw report. NaN without one."""
    if report is None:
        return np.full(len(table), np.nan)
    stamp = pc.extract_regex(table.text(report), r"\b\d\d(?P<hour>[0-2]\d)(?P<minute>[0-5]\d)Z\b")
    hour, minute = (part.cast("float64").to_numpy(False) for part in stamp.flatten())
    days = pc.extract_regex(table.text(report), r"\b(?P<day>\d\d)[0-2]\d[0-5]\dZ\b").flatten()[0]
    day = days.cast("float64").to_numpy(False)
    lead_s = np.full(len(table), np.nan)
    for shift in (-1, 0, 1):
        midnight = (np.nan_to_num(wall_s) // DAY_S + shift).astype("datetime64[D]")
        fits = (midnight - midnight.astype("datetime64[M]")).astype(int) + 1 == day
        utc_s = midnight.astype(int) * DAY_S + hour * HOUR_S + minute * 60
        lead_s = np.where(fits, wall_s - utc_s, lead_s)
    return np.where(np.abs(lead_s) <= 14 * HOUR_S, np.round(lead_s / 900) * 900, np.nan)


def read_iem(table: Table, hints: FeedHints) -> Rows:
    """Times are UTC unless the request named a zone. The raw report shows which."""
    measures: list[Measure] = [
        next(((found, unit) for n, unit in names.items() if (found := table.find(n))), (None, ""))
        for names in _IEM
    ]
    wall_s = times_of(table, UTC, hints)
    lead_s = _metar_lead_s(table, table.find("metar"), wall_s)
    known = ~np.isnan(lead_s)
    if known.any():
        rows = np.arange(len(table))
        times = wall_s - lead_s[known][np.searchsorted(rows[known], rows).clip(max=known.sum() - 1)]
    else:
        times = times_of(table, hints.zone or UTC, hints)
    table = _without_marks(table, measures)
    fallen, codes, station = measures[1][0], table.find("wxcodes"), table.find("station")
    if fallen and codes:
        # A station without a gauge writes 0.00 while it rains.
        unmeasured = matches(table.text(codes), FALLING) & (read_numbers(table, fallen) == 0)
        column = pc.if_else(unmeasured, None, table.text(fallen))
        table = replace(table, columns=table.columns | {fallen: column})
    if station and len(set(table.values(station))) > 1 and not table.find("lat"):
        hints.warn(f"{table.source} has several stations but not their places. Request latlon=yes.")
    return observations_of(table, times, measures)


def read_lcd(table: Table, hints: FeedHints) -> Rows:
    """Routine hourly reports, in local standard time. The station's id shows the units."""
    kind, station = table.require("REPORT_TYPE"), table.require("STATION")
    routine = matches(table.text(kind), "(?i)^FM-?15$")
    table = table.take(routine if routine.any() else matches(table.text(kind), "(?i)^FM-?12$"))
    rows: Rows = [*table.malformed]
    stations = np.array([name or "" for name in table.values(station)], object)
    for name in dict.fromkeys(stations):
        part = replace(table.take(stations == name), malformed=())
        if not name:
            rows += part.rejects(np.arange(len(part)), "no STATION, which the units depend on")
            continue
        units = _LCD_V2_UNITS if name[0].isalpha() else _LCD_V1_UNITS
        measures = list(zip(map(part.find, LCD_COLUMNS), units, strict=True))
        wall_s = times_of(part, UTC, hints)
        times = wall_s - _standard_offset_s(part, wall_s, hints)
        rows += observations_of(_without_marks(part, measures), times, measures)
    return rows


def _standard_offset_s(table: Table, wall_s: Floats, hints: FeedHints) -> float:
    lead_s = _metar_lead_s(table, table.find("REM"), wall_s)
    if not np.isnan(lead_s).all():
        return float(np.nanmedian(lead_s))
    zone = hints.zone or hints.area_zone
    if zone is None:
        raise InputError(
            f"{table.source}: NOAA LCD times are in the station's standard time. "
            f"Name its zone with {hints.setting('timezone')}."
        )
    year = datetime.fromtimestamp(np.nan_to_num(wall_s).max(), UTC).year
    offsets = (datetime(year, month, 15, tzinfo=zone).utcoffset() for month in (1, 7))
    return min(offset or timedelta() for offset in offsets).total_seconds()
