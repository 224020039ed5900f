"""The forms of a place in a message: two numbers, or a point, in degrees or on a projection."""

import base64
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ...models.core.errors import InputError
from .fields import as_number
from .payload import bare

Pair = tuple[Any, Any]
"""Latitude or northing, then longitude or easting."""
ToDegrees = Callable[[float, float], tuple[float, float]]

_NUMBER = r"([-+]?\d+(?:\.\d+)?)"
_WKT = re.compile(rf"(?i)(?:srid=\d+;)?\s*point\s*z?m?\s*\(\s*{_NUMBER}\s+{_NUMBER}[^)]*\)")
_PAIR = re.compile(rf"[(\[]?\s*{_NUMBER}\s*[,; ]\s*{_NUMBER}\s*[)\]]?")
_AXES = (("lat", "lon"), ("lat", "lng"), ("latitude", "longitude"), ("y", "x"))


def pair_in(point: Any) -> Pair:
    """From GeoJSON, WKT, WKB, an object with two axes, or text with the latitude first.

    >>> pair_in({"coordinates": [-76, 37]}), pair_in("POINT (-76 37)"), pair_in("37, -76")
    ((37, -76), ('37', '-76'), ('37', '-76'))
    """
    if isinstance(point, dict):
        named = {str(name).lower(): bare(value) for name, value in point.items()}
        for y, x in _AXES:
            if y in named and x in named:
                return named[y], named[x]
        point = named.get("coordinates") or _from_wkb(named.get("wkb")) or str(point)
    if isinstance(point, list) and len(point) in (2, 3):
        return point[1], point[0]
    if isinstance(point, str) and (text := _WKT.fullmatch(point.strip()[:200])):
        return text[2], text[1]
    if isinstance(point, str) and (text := _PAIR.fullmatch(point.strip()[:200])):
        return text[1], text[2]
    return point, point


def _from_wkb(value: Any) -> list[float] | None:
    import shapely

    with suppress(shapely.errors.ShapelyError, TypeError, ValueError):
        shape = shapely.from_wkb(base64.b64decode(value) if isinstance(value, str) else value)
        if isinstance(shape, shapely.Point) and not shape.is_empty:
            return [shape.x, shape.y]
    return None


def degrees_of(pair: Pair, to_degrees: ToDegrees | None) -> tuple[float, float] | None:
    """None for a place that is missing, unreadable, out of range or `0, 0`."""
    lat, lon = as_number(pair[0]), as_number(pair[1])
    if lat is None or lon is None or lat == lon == 0:
        return None
    if to_degrees and (abs(lat) > 90 or abs(lon) > 180):
        lon, lat = to_degrees(lon, lat)
    return (lat, lon) if abs(lat) <= 90 and abs(lon) <= 180 else None


def projection(crs: str, setting: str) -> ToDegrees:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
    except ProjError:
        raise InputError(
            f'{setting}: {crs[:60]!r} is not a known coordinate system. Use one like "EPSG:2284".'
        ) from None
