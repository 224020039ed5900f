"""A vendor's weather values as one of our observations."""

import math
from collections.abc import Mapping, Sequence

from ...models.core.events import Weather
from .units import conversion

FIELDS = ("temperature_c", "precipitation_mm", "wind_kmh", "visibility_km")
_RANGES = ((-100, 70), (0, 2_000), (0, 600), (0, 1_000))
_NOT_KNOWN = (-999, -9999)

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
