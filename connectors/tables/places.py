"""Places: two columns, one column of points, or projected coordinates.

One column may hold `POINT (lon lat)` or `(lat, lon)`, and two may hold degrees, minutes and
seconds. Projected coordinates need `incidents.crs`, unless a GeoJSON, ArcGIS or GeoParquet file
states its own system. Addresses are not geocoded.

Of several places in a row, the most complete is used. If the only one looks like a unit's or a
hospital's, reading stops until it is named. A call that lies in the area only when latitude and
longitude are exchanged is put right, with a warning. So is a station or hospital that is then much
nearer to the city that the time zone is named for.
"""

import math
import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ...models.core.errors import InputError
from ...models.core.types import Bools, Floats
from .numbers import matches, plain_numbers, read_numbers
from .table import Table, distinct, name_key, pc

_NUMBER = r"[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"
_POINTED = r"[-+]?\d+(?:\.\d+)?"
_WKT = rf"(?i)^(?:srid=\d+;)?\s*point\s*z?m?\s*\(\s*(?P<x>{_NUMBER}),?\s+(?P<y>{_NUMBER})[^)]*\)$"
_PAIRS = (
    rf"(?s)^(?:.*\(|\[)?\s*(?P<y>{_POINTED})°?(?:\s*[,;]\s*|\s+)(?P<x>{_POINTED})°?\s*[)\]]?$",
    rf"^[(\[]?\s*(?P<y>{_NUMBER})(?:\s*;\s*|,?\s+)(?P<x>{_NUMBER})\s*[)\]]?$",
)
_SEXAGESIMAL = re.compile(
    r"([NSEW-]?)\s*(\d+(?:\.\d+)?)[°º:\s]*(?:(?<=[°º:\s])(\d+(?:\.\d+)?)['′’:\s]*)?"
    r"(?:(?<=['′’:\s])(\d+(?:\.\d+)?)[\"″”'\s]*)?([NSEW]?)"
)
_AXES = (
    (
        r"latitude|latitud|latitudine|breitengrad|breite",
        r"longitude|longitud|longitudine|langengrad|lange|laenge",
    ),
    (r"lat", r"long|lon|lng"),
    (r"northing|north", r"easting|east"),
    (r"y", r"x"),
)
_ELSEWHERE = re.compile(
    r"(?<!mo)(?<!pe)dest|hosp|station|(?<!comm)unit|vehicle|home|origin|facility|dropoff|^from|eresponse|edispo"
)


@dataclass(frozen=True)
class Places:
    """A place for each row, in degrees, as written: 0,0 and swaps are kept. NaN if unreadable."""

    lat: Floats
    lon: Floats
    blank: Bools


def find_place_columns(table: Table, crs: str | None = None) -> tuple[str, ...]:
    """The columns of latitude and longitude (or y and x), or one of points, or none.

    The most complete are preferred, then degrees to projected coordinates, then the plainest names.
    Without a `crs`, projected coordinates win only over degrees that most rows lack.
    """
    sample = table.take(slice(2_000))
    found = {}
    for names in place_candidates(sample):
        y, x = _coordinates(sample, names, degrees=False, lenient=True)
        projected = _projected(y, x)
        if not projected:
            y, x = _coordinates(sample, names, degrees=True)
        share = float((np.abs(y * x) > 0).mean()) if len(sample) else 0.0
        unread = projected and not (crs or table.crs)
        elsewhere = is_elsewhere(names[0])
        found[names] = np.isnan(y + x).all(), elsewhere, share / (1 + unread), projected
    best = min(found.values(), key=lambda f: (*f[:2], -f[2]), default=None)
    good = [n for n, f in found.items() if best and f[:2] == best[:2] and f[2] >= 0.97 * best[2]]
    return min(good, key=lambda names: found[names][3], default=())


def is_elsewhere(name: str) -> bool:
    """Whether a header is of a unit's, a station's or a hospital's place, and not a call's."""
    return bool(_ELSEWHERE.search(name_key(name)))


def place_candidates(table: Table) -> list[tuple[str, ...]]:
    """Every pair of columns, and every single column, that holds places."""
    return [*_named_pairs(table), *((n,) for n in table.names if _has_points(table, n))]


def read_places(
    table: Table, names: tuple[str, ...], *, crs: str | None = None, setting: str | None = None
) -> Places:
    """`names` is (lat, lon), (y, x) or (points,). `crs` applies if the values are not degrees.

    Without one, projected coordinates stop the reading with an error that names the `setting`.
    """
    blank = ~np.logical_and.reduce([table.filled(name) for name in names])
    y, x = _coordinates(table, names, degrees=True)
    stated = table.crs if len(names) == 1 else None
    if not _projected(y, x) and not (np.isnan(y + x) & ~blank).sum() * 2 > (~blank).sum():
        return Places(y, x, blank)
    northing, easting = _coordinates(table, names, degrees=False)
    if not _projected(northing, easting):
        return Places(y, x, blank)
    if not (crs := stated or crs):
        row = int(np.nanargmax(np.abs(northing + easting) > 360))
        remedy = f'State their system in {setting}, such as "EPSG:2284".' if setting else ""
        raise InputError(
            f"{table.where(row)}: {' and '.join(names)} hold {northing[row]:.10g}, "
            f"{easting[row]:.10g}, which are not degrees. "
            f"{remedy or 'Export them as latitude and longitude.'}"
        )
    lat, lon = _to_degrees(northing, easting, crs, setting or table.source)
    unset = (northing == 0) & (easting == 0)
    return Places(np.where(unset, 0.0, lat), np.where(unset, 0.0, lon), blank)


def _named_pairs(table: Table) -> list[tuple[str, ...]]:
    """Columns whose names differ only in the axis, such as `Scene_Lat` and `Scene_Long`."""
    pairs = []
    for north, east in _AXES:
        easts = {_without(east, name): name for name in reversed(table.names)}
        norths = [(_without(north, name), name) for name in table.names]
        found = [(rest, name) for rest, name in norths if rest is not None and rest in easts]
        pairs += [(name, easts[rest]) for rest, name in sorted(found, key=lambda f: len(f[0]))]
    keys = {name: name_key(name) for name in reversed(table.names)}
    lat = [name for name, key in keys.items() if re.search("^lat$|latitud", key)]
    lon = [name for name, key in keys.items() if re.search("^(lon|long|lng)$|longitud", key)]
    return [pair for pair in pairs or zip(lat[-1:], lon[-1:], strict=False) if pair[0] != pair[1]]


def _without(axis: str, name: str) -> str | None:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", name)
    words = [name_key(word) for word in spaced.split()]
    rest = [word for word in words if not re.fullmatch(axis, word)]
    if len(rest) < len(words):
        return "".join(rest)
    key = name_key(name)
    joined = re.fullmatch(
        rf"(?:{axis})(coord.*|pos|wgs.*|dd)|(geo|gps|map|coord|loc)(?:{axis})", key
    )
    return joined and (joined[1] or joined[2])


def _has_points(table: Table, name: str) -> bool:
    column = table.text(name).drop_null()[:200]
    points = matches(column, r"(?i)point\s*z?m?\s*\(|\d[.,]\d+°?[,; ]\s*[-+]?\d+[.,]\d")
    return bool(points.any() and np.isfinite(_points(column, name)[0]).mean() > 0.3)


def _coordinates(
    table: Table, names: tuple[str, ...], degrees: bool, lenient: bool = False
) -> tuple[Floats, Floats]:
    if len(names) == 1:
        return _points(table.text(names[0]), names[0])
    try:
        y, x = (_angles(table, n) if degrees else read_numbers(table, n) for n in names)
    except InputError:
        if not lenient:
            raise
        return _coordinates(table, names, degrees=True)
    return y, x


def _angles(table: Table, name: str) -> Floats:
    degrees = read_numbers(table, name, below=360)
    if (odd := np.isnan(degrees) & table.filled(name)).any():
        values, index = distinct(table.text(name).filter(odd))
        degrees[odd] = np.array([_sexagesimal(value) for value in values])[index]
    return degrees


def _sexagesimal(text: str) -> float:
    """
    >>> _sexagesimal("76°30'36\\" W"), _sexagesimal("36.5N")
    (-76.51, 36.5)
    """
    parts = len(text) < 40 and _SEXAGESIMAL.fullmatch(text.upper().replace(",", "."))
    if not parts:
        return math.nan
    degrees, minutes, seconds = (float(part or 0) for part in parts.group(2, 3, 4))
    if minutes >= 60 or seconds >= 60:
        return math.nan
    sign = -1 if {parts[1], parts[5]} & {"S", "W", "-"} else 1
    return sign * (degrees + minutes / 60 + seconds / 3600)


def _points(column: pa.Array, name: str) -> tuple[Floats, Floats]:
    """`POINT (x y)` has longitude first. A pair has latitude first, unless its header differs."""
    y, x = np.full((2, len(column)), np.nan)
    lon_first = re.search(r"(lon|lng).*lat|^xy$|geometrycoordinates", name_key(name))
    for pattern in (_WKT, *_PAIRS):
        rows = np.flatnonzero(np.isnan(y))
        first, second = pc.extract_regex(column.take(rows), pattern).flatten()
        axes = (x, y) if pattern is _WKT or lon_first else (y, x)
        for axis, part in zip(axes, (first, second), strict=True):
            axis[rows] = plain_numbers(pc.replace_substring(part, ",", "."))
    return y, x


def _projected(y: Floats, x: Floats) -> bool:
    """Whether most values are too large for degrees. Runs of nines and zeros mean "none"."""
    size = np.maximum(np.abs(y), np.abs(x))
    size = size[(size > 0) & (np.abs(y) != np.abs(x))]
    return bool((size > 360).sum() * 2 > len(size))


def _to_degrees(northing: Floats, easting: Floats, crs: str, where: str) -> tuple[Floats, Floats]:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        transformer = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except ProjError:
        raise InputError(
            f'{where}: {crs[:60]!r} is not a known coordinate system. Use a code like "EPSG:2284".'
        ) from None
    lon, lat = np.atleast_1d(*transformer.transform(easting, northing))
    return np.where(np.isfinite(lat), lat, np.nan), np.where(np.isfinite(lon), lon, np.nan)
