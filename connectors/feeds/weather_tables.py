"""Weather in tables: Open-Meteo, Meteostat, IEM ASOS, NOAA's, and any with units in its headers."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise

import numpy as np

from ...models.core.errors import InputError
from ...models.core.events import Weather
from ...models.core.records.inputs import Reject
from ...models.core.types import DAY_S, HOUR_S, Floats
from ..tables import Source, Table, name_key, read_numbers, read_table
from ..tables.numbers import matches
from ..tables.table import pc, texts
from .columns import FeedHints, Screen, TimeColumn, checked_unit, find_measure, time_name
from .isd import is_isd, unpacked
from .observations import FALLING, FIELDS, TRACE_MM, observation, unread_note
from .weather_documents import OPEN_METEO_NAMES, OPEN_METEO_UNITS

_STEMS = (
    (*OPEN_METEO_NAMES[0], "temp", "air_temperature"),
    (*OPEN_METEO_NAMES[1], "precip"),
    (*OPEN_METEO_NAMES[2], "wind"),
    OPEN_METEO_NAMES[3],
)
_IEM = (
    {"tmpf": "F", "tmpc": "C"},
    {"p01i": "inch", "p01m": "mm"},
    {"sknt": "knots", "sped": "mph"},
    {"vsby": "miles"},
)
_LCD = ("HourlyDryBulbTemperature", "HourlyPrecipitation", "HourlyWindSpeed", "HourlyVisibility")
_LCD_V1_UNITS = ("F", "inch", "mph", "miles")
_LCD_V2_UNITS = ("C", "mm", "m/s", "km")
_METEOSTAT = {"temp": "C", "prcp": "mm", "wspd": "km/h", "": ""}
_METEOSTAT_MARKS = ("dwpt", "rhum", "prcp", "wdir", "wspd", "wpgt", "tsun", "coco", "cldc", "tavg")
_WITH_A_UNIT = (  # names that count only with a unit, as they are often something else
    ("tmp", "air_temp", "dry_bulb"),
    ("prcp", "rainfall", "total_precipitation"),
    ("wspd", "wind_speed", "wind_spd"),
    ("vis", "vsby"),
)
_NO_MEASURE = re.compile(
    r"^(lat|lon|lng|elev|alt|station|location|id$|year|month|day$|hour|minute|date|time|index)"
)

Rows = list[Weather | Reject]
Measure = tuple[str | None, str]


def is_weather(table: Table) -> bool:
    if _has_open_meteo_preamble(table) or _is_iem(table) or table.find(*_LCD):
        return True
    if is_isd(table) or _is_meteostat(table):
        return True
    return bool(time_name(table) and any(_measure(table, i) for i in range(len(FIELDS))))


def read_weather_table(source: Source, hints: FeedHints) -> Rows:
    table = read_table(source)
    hints.warn(*table.notes)
    if _has_open_meteo_preamble(table):
        return _read_open_meteo(read_table(source, header=False), hints)
    if _is_iem(table):
        return _read_iem(table, hints)
    if table.find(*_LCD):
        return _read_lcd(table, hints)
    if is_isd(table):
        table = unpacked(table, hints)
        measures = [(name, name.rpartition("_")[2]) for name in FIELDS]
        return _observations(table, _times(table, UTC, hints), measures)
    table, zone = _with_time_joined(table), hints.zone or hints.area_zone
    vendor = "Open-Meteo" if _has_open_meteo_names(table) else _is_meteostat(table) and "Meteostat"
    if hints.zone is None and vendor:
        zone = UTC
        hints.warn(
            f"{table.source} has {vendor}'s columns but names no zone, so its times are read as "
            f"UTC, {vendor}'s default. If they are not, set {hints.setting('timezone')}."
        )
    return _observations(table, _times(table, zone, hints), _measures(table, hints))


def read_iem_response(name: str, body: bytes) -> Rows:
    table = read_table(Source(name, lambda: io.BytesIO(body)))
    if not _is_iem(table):
        raise InputError(f"{name} answered with no ASOS table. {table.listing} Check --station.")
    return _read_iem(table, FeedHints("--"))


def _times(table: Table, zone: tzinfo | None, hints: FeedHints) -> Floats:
    column = TimeColumn(table, [table], hints)
    times = column.read(table, zone, table.find("station", "location_id", "lat", "latitude"))
    if not column.has_clock and not np.isnan(times).all():
        raise InputError(
            f"{table.source}: {column.name} has dates but no times of day, and a day's totals "
            "would be known before they happened. Give weather by the hour."
        )
    return times


def _is_meteostat(table: Table) -> bool:
    return sum(bool(table.find(name)) for name in _METEOSTAT_MARKS) >= 2


def _with_time_joined(table: Table) -> Table:
    """Meteostat's bulk files have a column each for the year, month, day and hour."""
    names = [table.find(name) for name in ("year", "month", "day", "hour")]
    if time_name(table) or None in names:
        return table
    rows = zip(*(table.values(name) for name in names if name), strict=True)
    joined = texts(["{}-{}-{} {}:00".format(*row) for row in rows])
    return replace(table, columns=table.columns | {"time": joined})


def _measure(table: Table, i: int) -> tuple[str, str | None] | None:
    """The column for the i-th of `FIELDS`, and its unit if that is known."""
    found = find_measure(table, _STEMS[i], FIELDS[i])
    other = find_measure(table, _WITH_A_UNIT[i], FIELDS[i])
    if with_unit := next((one for one in (found, other) if one and one[1]), None):
        return with_unit
    name, unit = list(_METEOSTAT.items())[i]
    theirs = name and _is_meteostat(table) and table.find(name)
    return (theirs, unit) if theirs else found


def _measures(table: Table, hints: FeedHints) -> list[Measure]:
    measures: list[Measure] = []
    for i, (ours, usual) in enumerate(zip(FIELDS, OPEN_METEO_UNITS, strict=True)):
        name, unit = _measure(table, i) or (None, usual)
        if name and matches(table.text(name).fill_null(""), "(?i)^(nan)?$").all():
            unit = usual  # an empty column needs none, and Open-Meteo's says `undefined`
        if unit is None and _has_open_meteo_names(table):
            unit = usual
            hints.warn(f"{table.source}: {name} names no unit, and is read as Open-Meteo's {unit}.")
        measures.append((name, checked_unit(table, name or "", unit, ours)))
    if not any(name for name, _ in measures):
        raise InputError(
            f"{table.source}: no column holds weather. {table.listing} "
            f"Name at least one of them {', '.join(FIELDS)}."
        )
    read = [name for name, _ in measures]
    if _is_meteostat(table):  # it has no visibility
        read[3] = read[3] or "none"
    others = [name for name in table.names if _holds_a_measure(table, name)]
    if note := unread_note(read, others):
        hints.warn(f"{table.source}: {note}. To use a column, convert it and give it that name.")
    return measures


def _holds_a_measure(table: Table, name: str) -> bool:
    has_numbers = matches(table.text(name)[:1_000], r"^[-+]?[\d.,]+ ?\D{0,5}$").any()
    return bool(has_numbers) and not _NO_MEASURE.match(name_key(name)) and name != time_name(table)


def _observations(table: Table, times: Floats, measures: Sequence[Measure]) -> Rows:
    screen = Screen(table)
    screen.refuse(np.isnan(times), "not a time", time_name(table) or "")
    lat, lon = table.find("lat", "latitude"), table.find("lon", "longitude", "lng", "long")
    columns = [screen.numbers(lat), screen.numbers(lon)]
    columns += [
        screen.numbers(name, None if unit in ("m", "ft") else 1000) for name, unit in measures
    ]
    units = [unit for _, unit in measures]
    rows: Rows = [*screen.rejects]
    for row in np.flatnonzero(screen.sound).tolist():
        lat_deg, lon_deg, *values = (float(column[row]) for column in columns)
        try:
            rows.append(observation(float(times[row]), (lat_deg, lon_deg), values, units))
        except ValueError as error:
            rows.append(table.reject(row, str(error)))
    return rows


def _has_open_meteo_names(table: Table) -> bool:
    return any(re.match("temperature2m|windspeed10m", name_key(name)) for name in table.names)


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
        times = _times(part, timezone(timedelta(seconds=offset_s)), hints)
        yield from _observations(part, times, _measures(part, hints))


def _is_iem(table: Table) -> bool:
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


def _read_iem(table: Table, hints: FeedHints) -> Rows:
    """Times are UTC unless the request named a zone. The raw report shows which."""
    measures: list[Measure] = [
        next(((found, unit) for n, unit in names.items() if (found := table.find(n))), (None, ""))
        for names in _IEM
    ]
    wall_s = _times(table, UTC, hints)
    lead_s = _metar_lead_s(table, table.find("metar"), wall_s)
    known = ~np.isnan(lead_s)
    if known.any():
        rows = np.arange(len(table))
        times = wall_s - lead_s[known][np.searchsorted(rows[known], rows).clip(max=known.sum() - 1)]
    else:
        times = _times(table, hints.zone or UTC, hints)
    table = _without_marks(table, measures)
    fallen, codes, station = measures[1][0], table.find("wxcodes"), table.find("station")
    if fallen and codes:
        # A station without a gauge writes 0.00 while it rains.
        unmeasured = matches(table.text(codes), FALLING) & (read_numbers(table, fallen) == 0)
        column = pc.if_else(unmeasured, None, table.text(fallen))
        table = replace(table, columns=table.columns | {fallen: column})
    if station and len(set(table.values(station))) > 1 and not table.find("lat"):
        hints.warn(f"{table.source} has several stations but not their places. Request latlon=yes.")
    return _observations(table, times, measures)


def _read_lcd(table: Table, hints: FeedHints) -> Rows:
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
        measures = list(zip(map(part.find, _LCD), units, strict=True))
        wall_s = _times(part, UTC, hints)
        times = wall_s - _standard_offset_s(part, wall_s, hints)
        rows += _observations(_without_marks(part, measures), times, measures)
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
