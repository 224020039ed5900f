"""Where the segments are: identification files, INRIX's XD map, and shapes in readings."""

import math
from datetime import UTC
from functools import cached_property
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import msgspec
import numpy as np

from ...models.core.errors import InputError
from ...models.core.events import Segment
from ...models.core.records.inputs import Reject
from ...models.core.types import Floats, Ints
from ..tables import Table, read_ids, read_times
from .columns import Screen, time_name
from .documents import LAST_INSTANT
from .readings import segment

ID_NAMES = ("segment_id", "tmc_code", "xd_id", "tmc", "xd", "XDSegID")
_END_NAMES = (
    ("start_latitude", "start_lat"),
    ("start_longitude", "start_long", "start_lon"),
    ("end_latitude", "end_lat"),
    ("end_longitude", "end_long", "end_lon"),
)
_LINE_NAME = "geometry.coordinates"
_Position = list[float]


class SegmentVersion(NamedTuple):
    """A segment as one release of the vendor's map has it."""

    segment_id: str
    active_from: float
    shape: Segment | None
    miles: float
    zone: ZoneInfo | None


def lists_segments(table: Table) -> bool:
    describes = table.find(*_END_NAMES[0], _LINE_NAME, "miles", "lat")
    return bool(table.find(*ID_NAMES) and describes and not time_name(table))


def read_shapes(screen: Screen, ids: list[str | None]) -> list[Segment | None]:
    """Each row's shape: a GeoJSON line, lists `lat` and `lon`, or its two ends."""
    table = screen.table
    ends = np.array([screen.numbers(table.find(*names)) for names in _END_NAMES]).T.tolist()
    lines, lats, lons = (
        table.values(found) if (found := table.find(name)) else [None] * len(table)
        for name in (_LINE_NAME, "lat", "lon")
    )
    shapes: list[Segment | None] = []
    unusable = np.zeros(len(table), bool)
    for row, segment_id in enumerate(ids):
        try:
            shapes.append(
                segment(segment_id or "", _points(lines[row], lats[row], lons[row], ends[row]))
            )
        except (ValueError, IndexError, RecursionError, msgspec.DecodeError):
            shapes.append(None)
            unusable[row] = True
    screen.refuse(unusable, "the shape is not a line of latitudes and longitudes")
    return shapes


def shape_column(table: Table) -> str | None:
    return table.find(_LINE_NAME, *_END_NAMES[0], "lat")


def _points(
    line: str | None, lats: str | None, lons: str | None, ends: list[float]
) -> list[tuple[float, float]]:
    start, end = (ends[0], ends[1]), (ends[2], ends[3])
    has_ends = not math.isnan(sum(ends)) and (0, 0) not in (start, end)
    if line:
        many = line.replace(" ", "").startswith("[[[")
        parts: Any = msgspec.json.decode(line if many else f"[{line}]", type=list[list[_Position]])
        points = [(point[1], point[0]) for part in parts for point in part]
        backwards = has_ends and math.dist(points[-1], start) < math.dist(points[0], start)
        return points[::-1] if backwards else points
    if lats and lons and lats.startswith("["):
        axes = (msgspec.json.decode(text, type=list[float]) for text in (lats, lons))
        return list(zip(*axes, strict=True))
    return [start, end] if has_ends else []


def _zone(table: Table, name: str | None) -> ZoneInfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"{table.source}: timezone_name = {name and name[:60]!r} is not a known time zone. "
            "Use a name such as America/New_York."
        ) from None


class SegmentCatalog:
    """The shapes, lengths and zones of a vendor's segments.

    A code has a row for each release of the map, so a look-up takes a time as well.
    """

    def __init__(self) -> None:
        self._added: dict[tuple[str, float], SegmentVersion] = {}

    def add(self, table: Table) -> list[Reject]:
        if not lists_segments(table):
            raise InputError(
                f"{table.source}: this does not list segments. {table.listing} Give a TMC or XD "
                "identification file, or the XD map as GeoJSON."
            )
        screen, id_name = Screen(table), table.require(*ID_NAMES)
        ids = read_ids(table, id_name).to_pylist()
        screen.refuse(~table.filled(id_name), "no segment id")
        shapes = read_shapes(screen, ids)
        miles = screen.numbers(table.find("miles", "segment_length_miles"))
        active_from = np.zeros(len(table))
        if name := table.find("active_start_date"):
            times = read_times(table, name, UTC, likely_order="mdy").instant
            active_from = np.nan_to_num(times).clip(0, LAST_INSTANT)
        zone_name = table.find("timezone_name")
        zones = table.values(zone_name) if zone_name else [None] * len(table)
        for row in np.flatnonzero(screen.sound).tolist():
            zone = _zone(table, zones[row])
            version = SegmentVersion(ids[row], active_from[row], shapes[row], miles[row], zone)
            self._added[version[:2]] = version
        for derived in ("_index", "miles"):
            self.__dict__.pop(derived, None)
        return screen.rejects

    @cached_property
    def _index(self) -> tuple[list[SegmentVersion], dict[str, int], Floats]:
        """The versions in order, the first of each code, and a sorted key for each."""
        versions = [self._added[key] for key in sorted(self._added)]
        first: dict[str, int] = {}
        keys = [
            first.setdefault(version.segment_id, row) * LAST_INSTANT + version.active_from
            for row, version in enumerate(versions)
        ]
        return versions, first, np.array(keys)

    @property
    def versions(self) -> list[SegmentVersion]:
        return self._index[0]

    @cached_property
    def miles(self) -> Floats:
        """For each row, and NaN for row -1."""
        return np.array([*(version.miles for version in self.versions), np.nan])

    def first_rows(self, segment_ids: list[str]) -> Ints:
        """The row of each code's oldest version, or -1."""
        first = self._index[1]
        return np.array([first.get(segment_id, -1) for segment_id in segment_ids], np.int64)

    def rows_at(self, first_rows: Ints, times: Floats) -> Ints:
        """The row of the version in force at each time; before the oldest, of the oldest."""
        found = np.searchsorted(self._index[2], first_rows * LAST_INSTANT + times, "right") - 1
        return np.where(first_rows < 0, -1, np.maximum(found, first_rows))

    def shapes_at(self, time: float) -> list[Segment]:
        first_rows = np.array(list(self._index[1].values()), np.int64)
        rows = self.rows_at(first_rows, np.full(len(first_rows), min(time, LAST_INSTANT - 1)))
        return [shape for row in rows.tolist() if (shape := self.versions[row].shape)]
