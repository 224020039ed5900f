"""A vendor's weather values as one of our observations.

A table of one's own needs `time`, and any of `temperature_c`, `precipitation_mm`, `wind_kmh` and
`visibility_km`, or headers with other units such as `Wind (mph)`. With several stations it needs
`lat` and `lon`. Its zone is `weather.timezone`, else the area's. Of the vendors:

- Open-Meteo has one `utc_offset_seconds`, across clock changes too. Its CSV without the first lines
  is in `weather.timezone`, else UTC: give a fixed zone such as `Etc/GMT+4`. Where it has `rain` and
  no `precipitation`, snow is not counted.
- Weatherbit and Meteostat do not state their units, and are taken as metric. Meteostat's zone is
  `weather.timezone`, else UTC.
- NWS and Dark Sky's heirs state their units. Dark Sky's hourly values move to the hour after, since
  our `precipitation_mm` is that of the hour that ends at `time`.
- IEM ASOS is in the zone that its `metar` column shows, else `weather.timezone`, else UTC. NOAA's
  LCD (routine reports only) is in that of its `REM` column, else standard time. Of NOAA's ISD,
  erroneous values and totals over more than an hour are left out.
- Missing is not dry, and nor is an IEM zero while the station reports rain or snow. A trace is 0.01
  mm. Two things do count as dry: a null in NWS's hourly report, unless something is falling or the
  gauge is out; and, with a warning, a blank at a station that never writes 0 and is mostly blank.
- Reports between NWS's and ISD's hourly ones give no precipitation, which would count twice. A
  current reading gives its rate, and an IEM special the rain so far that hour.
- Hours after a JSON response's own current time are forecasts, which `feed` and replays leave out.
  A table does not show which of its hours were forecasts.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

from ...models.core.events import Weather
from .units import conversion

FIELDS = ("temperature_c", "precipitation_mm", "wind_kmh", "visibility_km")
TRACE_MM = 0.01
FALLING = r"(^|\s)[-+]?(TS|SH|FZ)?(RA|DZ|SN|SG|PL|GR|GS|UP)"
"""A METAR's codes for precipitation."""
_RANGES = ((-100, 70), (0, 2_000), (0, 600), (0, 1_000))
_NOT_KNOWN = (-999, -9999)

_LOOKS_LIKE = (
    r"temp|^tmp|^t2m|^tavg|^tair",
    r"prec|prcp|rain|snow|shower|^ppt|niedersch",
    r"wind|wspd|wnd|gust|^ws$",
    r"vis|vsby",
)

Place = tuple[float | None, float | None]


def observation(
    time: float, place: Place, values: Sequence[float | None], units: Sequence[str]
) -> Weather:
    """`values` and `units` are in the order of `FIELDS`. `ValueError` if one is impossible.

    >>> observation(0.0, (None, None), (50, None, 10, -999), ("°F", "in", "kn", "mi"))
    ... # doctest: +ELLIPSIS
    Weather(..., temperature_c=10.0, precipitation_mm=None, wind_kmh=18.52, visibility_km=None)
    """
    lat, lon = place
    if lat is None or lon is None or math.isnan(lat + lon) or lat == lon == 0:
        lat = lon = None
    elif not (abs(lat) <= 90 and abs(lon) <= 180):
        raise ValueError(f"{lat:g}, {lon:g} is not a latitude and a longitude")
    known: dict[str, float] = {}
    for name, (low, high), value, unit in zip(FIELDS, _RANGES, values, units, strict=True):
        if value is None or math.isnan(value) or value in _NOT_KNOWN:
            continue
        factor, offset = conversion(unit, name)
        known[name] = round(value * factor + offset, 4)
        if not low <= known[name] <= high:
            raise ValueError(f"{name} = {known[name]:g} is outside {low} to {high}. Check its unit")
    return Weather(time, lat, lon, **known)


def first_of(names: Sequence[str], available: Mapping[str, object]) -> str | None:
    return next((name for name in names if name in available), None)


def unread_note(read: Sequence[str | None], others: Iterable[str]) -> str | None:
    """Names what was not read, if one of `FIELDS` was not found and might be among it.

    >>> unread_note(["temp_c", None, None, None], ["rh", "Rain 1h"])
    'Rain 1h was not read, and no precipitation_mm was found'
    """
    lacking = [i for i, name in enumerate(read) if not name]
    others = [name for name in others if name not in read]
    alike = {
        name: FIELDS[i]
        for name in others
        for i in lacking
        if re.search(_LOOKS_LIKE[i], name.lower())
    }
    names, fields = list(alike or others), list(alike.values()) or [FIELDS[i] for i in lacking]
    if not (names and lacking):
        return None
    listed = ", ".join(names[:10]) + (" was" if len(names) == 1 else " were")
    return f"{listed} not read, and no {' or '.join(dict.fromkeys(fields))} was found"
