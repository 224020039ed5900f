"""Recognises a road file by its content, and prepares its network.

It may be OpenStreetMap (`.pbf`, or `.osm`, plain, gzip or bzip2), an Overpass answer (XML or JSON,
with its nodes or with `out geom`), osmnx's GraphML, GeoJSON (a collection, or a feature on each
line), or a shapefile (zipped, or with its siblings). A file with no road within 10 km of any
station is refused.

- Only the largest part in which every road can reach every other is kept. Losing over a tenth of
  the length gives a warning.
- A road with no speed takes `travel.class_speed_kmh`, or else the median of its class if 20 or more
  have one. Failing that, in km/h: `motorway` 100, `trunk` 80, `primary` 65, `secondary` 55,
  `tertiary` and `ramp` 50, `residential` 40, `service` 20.
- In a graph of osmnx's, the edges say which roads are one-way, and a speed is `speed_kph` or else
  the lowest `maxspeed`. osmnx keeps no barriers unless `barrier` is among its `useful_tags_node`
  and the node was not simplified away.
- The latest 20 prepared networks are kept in `$XDG_CACHE_HOME/sirenflow/roads`, by default under
  `~/.cache`. That folder is safe to delete.
"""

import bz2
import gzip
import json
import re
import zlib
from collections.abc import Mapping
from pathlib import Path

from ...models.core.errors import InputError
from ...models.travel.roads.building import build_network
from ...models.travel.roads.lines import Line, RoadClass
from ...models.travel.roads.network import RoadNetwork
from .centre_lines import RoadFileHints, as_lines
from .features import read_geojson, read_shapefile, read_zip
from .osm import read_osm, read_overpass_json

_FORMATS = "Give OpenStreetMap (.pbf, .osm), osmnx's GraphML, GeoJSON or a zipped shapefile."
_PACKED = {b"\x1f\x8b": (gzip.open, ".gz"), b"BZ": (bz2.open, ".bz2")}


def read_network(
    path: Path,
    hints: RoadFileHints | None = None,
    class_speed_kmh: Mapping[RoadClass, float] | None = None,
) -> RoadNetwork:
    try:
        lines, warnings = _read_lines(path, hints or RoadFileHints())
        if not lines:
            raise InputError(f"it holds no roads that a vehicle can use. {_FORMATS}")
        return build_network(lines, class_speed_kmh, warnings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot read the roads ({error}). {_FORMATS}") from None


def _read_lines(path: Path, hints: RoadFileHints) -> tuple[list[Line], list[str]]:
    warnings: list[str] = []
    with path.open("rb") as file:
        opener, packing = _PACKED.get(file.read(2), (open, ""))
    with opener(path, "rb") as file:
        head = file.read(4096)
        first = head.lstrip(b"\xef\xbb\xbf\xff\xfe\x00\x1e \t\r\n")[:1]
        if b"OSMHeader" in head[:32]:
            return read_osm(path, "pbf"), []
        if first == b"<" and b"<graphml" in head.replace(b"\0", b""):
            from .graphml import read_graphml

            if b"<!ENTITY" in head.replace(b"\0", b""):
                raise InputError("it declares XML entities. Save it with osmnx.save_graphml.")
            file.seek(0)
            return read_graphml(file, hints.crs, warnings), warnings
        if first == b"{" and re.search(rb'"elements"\s*:\s*\[', head.replace(b"\0", b"")):
            return read_overpass_json(_json(head + file.read())), []
        if first == b"<" and b"<osm" in head.replace(b"\0", b""):
            return read_osm(path, f"osm{packing}"), []
        if head.startswith(b"PK"):
            features = read_zip(path, hints.crs, warnings)
        elif head.startswith(b"\x00\x00\x27\x0a") and path.suffix.lower() == ".shp":
            features = read_shapefile(path, hints.crs)
        elif first in (b"{", b"["):
            features = read_geojson(head + file.read(), hints.crs, warnings)
        else:
            raise InputError(f"this is not a road file that Sirenflow reads. {_FORMATS}")
    lines, assumed = as_lines(features, hints)
    return lines, warnings + assumed


def _json(data: bytes) -> dict:
    try:
        return json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON ({error}). Export it again.") from None
