"""Reads a zone from a GeoJSON file: all of its polygons together."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from charset_normalizer import from_bytes
from pyproj import Transformer
from pyproj.exceptions import ProjError
from shapely.errors import ShapelyError
from shapely.geometry import shape

from ...models.core.errors import InputError

MAX_BYTES = 100 << 20
_REMEDY = "Save the zone from a GIS as GeoJSON, with polygons in longitude and latitude."


def read_outline(path: Path) -> list[shapely.Polygon]:
    """At least one valid polygon, with x as longitude. Points and lines are passed over."""
    document = _document(path)
    polygons: list[shapely.Polygon] = []
    for number, geometry in enumerate(_geometries(document), 1):
        try:
            found = _in_degrees(shapely.force_2d(shape(geometry)), document)
            if not (np.abs(shapely.get_coordinates(found)) <= (180, 90)).all():
                raise ValueError("its coordinates are not degrees of longitude and latitude")
            polygons += (valid for part in _polygons(found) for valid in _mended(part))
        except (ShapelyError, ProjError, ArithmeticError, LookupError, *_MALFORMED) as error:
            raise InputError(f"{path}, feature {number}: {error}. {_REMEDY}") from None
    if not polygons:
        raise InputError(f"{path}: it holds no polygon. {_REMEDY}")
    return polygons


_MALFORMED = (AttributeError, RecursionError, TypeError, ValueError)


def _document(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check zone_file.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: a zone file holds at most 100 MiB. Simplify its polygons.")
    try:
        try:
            document = json.loads(data)
        except UnicodeDecodeError:
            document = json.loads(str(from_bytes(data).best()))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}). {_REMEDY}") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: not GeoJSON. {_REMEDY}")
    return document


def _geometries(document: dict[str, Any]) -> Iterator[Any]:
    features = document.get("features")
    for feature in features if isinstance(features, list) else [document]:
        geometry = feature.get("geometry", feature) if isinstance(feature, dict) else feature
        yield geometry or {"type": "GeometryCollection", "geometries": []}


def _in_degrees(geometry: shapely.Geometry, document: dict[str, Any]) -> shapely.Geometry:
    """Files from before RFC 7946, and many from a GIS today, name another system in `crs`."""
    if not document.get("crs"):
        return geometry
    name = document["crs"]["properties"]["name"]
    convert = Transformer.from_crs(name, "OGC:CRS84", always_xy=True).transform
    return shapely.transform(geometry, lambda xy: np.column_stack(convert(*xy.T)))


def _mended(polygon: shapely.Polygon) -> Iterator[shapely.Polygon]:
    return _polygons(shapely.make_valid(polygon))


def _polygons(geometry: Any) -> Iterator[shapely.Polygon]:
    if isinstance(geometry, shapely.Polygon) and not geometry.is_empty:
        yield geometry
    for part in getattr(geometry, "geoms", ()):
        yield from _polygons(part)
