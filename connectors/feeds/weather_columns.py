"""Finds the times and the measurements in a table of weather, and reads its rows."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from ...models.core.errors import InputError
from ...models.core.events import Weather
from ...models.core.records.inputs import Reject
from ...models.core.types import Floats
from ..tables import Table, name_key
from ..tables.numbers import matches
from ..tables.table import texts
from .columns import FeedHints, Screen, TimeColumn, checked_unit, find_measure, time_name
from .observations import FIELDS, observation, unread_note
from .weather_documents import OPEN_METEO_NAMES, OPEN_METEO_UNITS

_STEMS = (
    (*OPEN_METEO_NAMES[0], "temp", "air_temperature"),
    (*OPEN_METEO_NAMES[1], "precip"),
    (*OPEN_METEO_NAMES[2], "wind"),
    OPEN_METEO_NAMES[3],
)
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


def times_of(table: Table, zone: tzinfo | None, hints: FeedHints) -> Floats:
    column = TimeColumn(table, [table], hints)
    times = column.read(table, zone, table.find("station", "location_id", "lat", "latitude"))
    if not column.has_clock and not np.isnan(times).all():
        raise InputError(
            f"{table.source}: {column.name} has dates but no times of day, and a day's totals "
            "would be known before they happened. Give weather by the hour."
        )
    return times


def is_meteostat(table: Table) -> bool:
    return sum(bool(table.find(name)) for name in _METEOSTAT_MARKS) >= 2


def with_time_joined(table: Table) -> Table:
    """Meteostat's bulk files have a column each for the year, month, day and hour."""
    names = [table.find(name) for name in ("year", "month", "day", "hour")]
    if time_name(table) or None in names:
        return table
    rows = zip(*(table.values(name) for name in names if name), strict=True)
    joined = texts(["{}-{}-{} {}:00".format(*row) for row in rows])
    return replace(table, columns=table.columns | {"time": joined})


def measure_of(table: Table, i: int) -> tuple[str, str | None] | None:
    """The column for the i-th of `FIELDS`, and its unit if that is known."""
    found = find_measure(table, _STEMS[i], FIELDS[i])
    other = find_measure(table, _WITH_A_UNIT[i], FIELDS[i])
    if with_unit := next((one for one in (found, other) if one and one[1]), None):
        return with_unit
    name, unit = list(_METEOSTAT.items())[i]
    theirs = name and is_meteostat(table) and table.find(name)
    return (theirs, unit) if theirs else found


def measures_of(table: Table, hints: FeedHints) -> list[Measure]:
    measures: list[Measure] = []
    for i, (ours, usual) in enumerate(zip(FIELDS, OPEN_METEO_UNITS, strict=True)):
        name, unit = measure_of(table, i) or (None, usual)
        if name and matches(table.text(name).fill_null(""), "(?i)^(nan)?$").all():
            unit = usual  # an empty column needs none, and Open-Meteo's says `undefined`
        if unit is None and has_open_meteo_names(table):
            unit = usual
            hints.warn(f"{table.source}: {name} names no unit, and is read as Open-Meteo's {unit}.")
        measures.append((name, checked_unit(table, name or "", unit, ours)))
    if not any(name for name, _ in measures):
        raise InputError(
            f"{table.source}: no column holds weather. {table.listing} "
            f"Name at least one of them {', '.join(FIELDS)}."
        )
    read = [name for name, _ in measures]
    if is_meteostat(table):  # it has no visibility
        read[3] = read[3] or "none"
    others = [name for name in table.names if _holds_a_measure(table, name)]
    if note := unread_note(read, others):
        hints.warn(f"{table.source}: {note}. To use a column, convert it and give it that name.")
    return measures


def _holds_a_measure(table: Table, name: str) -> bool:
    has_numbers = matches(table.text(name)[:1_000], r"^[-+]?[\d.,]+ ?\D{0,5}$").any()
    return bool(has_numbers) and not _NO_MEASURE.match(name_key(name)) and name != time_name(table)


def observations_of(table: Table, times: Floats, measures: Sequence[Measure]) -> Rows:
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


def has_open_meteo_names(table: Table) -> bool:
    return any(re.match("temperature2m|windspeed10m", name_key(name)) for name in table.names)
