"""Reads the lines of a GeoJSON file or a shapefile, with their fields, in degrees."""

import codecs
import io
import json
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from warnings import catch_warnings

import numpy as np

from ...models.core.errors import InputError
from ...models.core.types import Floats
from ..tables.decoding import Decoder
from ..tables.sources import Source
from .shapefile_parts import SHAPEFILE_PARTS, shapefile_parts

MAX_UNPACKED_BYTES = 2 << 30
_NAME_THE_CRS = 'Set travel.road_file.crs, such as "EPSG:2284".'


class Feature(NamedTuple):
    """A line of a road file, with its fields.

    `number` counts from 1, as the file has them. Field names are in lower case.
    """

    number: int
    points: Floats
    fields: dict[str, str]


def read_geojson(data: bytes, crs: str | None, warnings: list[str]) -> list[Feature]:
    """A feature collection, or a feature on each line."""
    decoder = Decoder(Source("it", partial(io.BytesIO, data)))
    documents = list(_json_documents(decoder.whole()))
    warnings += decoder.notes
    features = []
    number = 0
    try:
        for document in documents:
            crs = crs or _named_crs(document)
            for feature in document.get("features", [document]):
                number += 1
                fields = _as_text(feature.get("properties") or {})
                for part in _parts(feature.get("geometry", feature)):
                    points = np.array([point[:2] for point in part], np.float64)
                    if len(points) > 1:
                        features.append(Feature(number, points.reshape(len(part), 2), fields))
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        raise InputError(
            f"feature {max(number, 1)} is not GeoJSON. Export a FeatureCollection of LineStrings."
        ) from None
    return in_degrees(features, crs)


def _json_documents(text: str) -> Iterator[Any]:
    decoder, at = json.JSONDecoder(strict=False), 0
    while True:
        while at < len(text) and text[at].isspace():
            at += 1
        if at == len(text):
            return
        try:
            document, at = decoder.raw_decode(text, at)
        except (ValueError, RecursionError) as error:
            raise InputError(f"this is not valid JSON ({error}). Export it again.") from None
        yield from document if isinstance(document, list) else [document]


def _named_crs(document: dict[str, Any]) -> str | None:
    named = document.get("crs") or {}
    if isinstance(named, str):
        return named
    properties = named.get("properties", {})
    return f"EPSG:{properties['code']}" if "code" in properties else properties.get("name")


def _parts(geometry: dict[str, Any] | None) -> list[Any]:
    match geometry:
        case {"type": "LineString"}:
            return [geometry["coordinates"]]
        case {"type": "MultiLineString"}:
            return geometry["coordinates"]
        case {"type": "GeometryCollection"}:
            return [part for inner in geometry["geometries"] for part in _parts(inner)]
    return []


def _as_text(fields: dict[str, Any]) -> dict[str, str]:
    def text(value: Any) -> str:
        if isinstance(value, float):
            return "" if np.isnan(value) else f"{value:g}"
        if isinstance(value, list):  # as graph tools write the tags of merged ways
            return text(value[0]) if value else ""
        return "" if value is None else str(value).strip().encode(errors="replace").decode()

    return {name.strip().lower(): text(value) for name, value in fields.items()}


def read_shapefile(path: Path, crs: str | None) -> list[Feature]:
    return _layer({end: file.read_bytes() for end, file in shapefile_parts(path).items()}, crs)


def read_zip(path: Path, crs: str | None, warnings: list[str]) -> list[Feature]:
    """Its one layer of lines, in any folder. Of several, those named as roads or streets."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError("it unpacks to over 2 GiB. Cut it down to the area served.")
            return _zipped_layers(archive.namelist(), archive.read, crs, warnings)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(f"cannot unpack it ({error}). Zip it again, with no password.") from None


def _zipped_layers(
    names: list[str], read: Callable[[str], bytes], crs: str | None, warnings: list[str]
) -> list[Feature]:
    layers: dict[str, dict[str, str]] = {}
    for name in names:
        member = PurePosixPath(name)
        if not member.name.startswith(".") and member.suffix:
            layers.setdefault(str(member.with_suffix("")).lower(), {})[member.suffix.lower()] = name
    usable = [
        stem
        for stem, files in layers.items()
        if ".geojson" in files or (".shp" in files and _holds_lines(read(files[".shp"])))
    ]
    if len(usable) > 1:
        words = "road", "street", "centerline", "centreline"
        named = [stem for stem in usable if any(w in PurePosixPath(stem).name for w in words)]
        if not named:
            raise InputError(f"it holds several layers ({', '.join(usable)}). Zip the roads alone.")
        usable = named
    if not usable:
        raise InputError("it holds no shapefile of lines. Zip the roads' .shp, .dbf and .prj.")
    features = []
    for files in map(layers.__getitem__, usable):
        if ".shp" in files:
            features += _layer(
                {end: read(files[end]) for end in SHAPEFILE_PARTS if end in files}, crs
            )
        else:
            features += read_geojson(read(files[".geojson"]), crs, warnings)
    return features


def _holds_lines(shp: bytes) -> bool:
    return shp[32:33] in (b"\x03", b"\x0d", b"\x17")  # plain, with heights, with measures


def _layer(parts: dict[str, bytes], crs: str | None) -> list[Feature]:
    import shapefile

    if ".dbf" not in parts:
        raise InputError("the shapefile has no .dbf. Keep its .shp, .dbf and .prj together.")
    features = []
    try:
        with catch_warnings(action="ignore"):
            reader: Any = shapefile.Reader(
                shp=io.BytesIO(parts[".shp"]),
                dbf=io.BytesIO(parts[".dbf"]),
                encoding=_code_page(parts.get(".cpg", b"")),
                encodingErrors="replace",
            )
            for i, shape in enumerate(reader.iterShapes() if _holds_lines(parts[".shp"]) else ()):
                if shape.points and (record := reader.record(i)) is not None:  # else deleted
                    fields = _as_text(record.as_dict())
                    lines = np.split(np.array(shape.points, np.float64)[:, :2], shape.parts[1:])
                    features += [Feature(i + 1, line, fields) for line in lines if len(line) > 1]
    except (shapefile.ShapefileException, struct.error, ValueError, LookupError) as error:
        raise InputError(f"the shapefile is damaged ({error}). Export it again.") from None
    return in_degrees(features, crs or parts.get(".prj", b"").decode("utf-8-sig", "replace"))


def _code_page(cpg: bytes) -> str:
    try:
        name = codecs.lookup(cpg.decode("ascii").upper().removeprefix("ANSI").strip()).name
        b"a".decode(name)
    except (LookupError, ValueError):
        return "utf-8"
    return name


def in_degrees(features: list[Feature], crs: str | None) -> list[Feature]:
    if not features:
        return []
    points = np.concatenate([feature.points for feature in features])
    placed = _projected_back(points, crs) if crs and str(crs).strip() else points
    bounds = np.cumsum([len(feature.points) for feature in features])
    if len(wrong := np.flatnonzero(~(np.abs(placed) <= (180, 90)).all(axis=1))):
        number = features[np.searchsorted(bounds, wrong[0], "right")].number
        x, y = points[wrong[0]]
        if not np.isfinite(x + y):
            raise InputError(f"feature {number} has a point that is no number. Mend or remove it.")
        what = "outside its projection" if crs else "not a longitude and a latitude"
        raise InputError(f"feature {number} has the point {x:g}, {y:g}: {what}. {_NAME_THE_CRS}")
    parts = np.split(placed, bounds[:-1])
    return [feature._replace(points=part) for feature, part in zip(features, parts, strict=True)]


def _projected_back(points: Floats, crs: str) -> Floats:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        to_degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        return np.column_stack(to_degrees.transform(points[:, 0], points[:, 1]))
    except ProjError:
        raise InputError(f"its projection {str(crs)[:60]!r} is unknown. {_NAME_THE_CRS}") from None
