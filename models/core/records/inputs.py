"""Records about the input itself: what was refused, and the places that it describes."""

from . import Record


class Reject(Record, frozen=True):
    """A refused row or message. `position` is a line, a row or a Kafka partition and offset."""

    table = "rejects"
    source: str
    position: str
    reason: str
    raw: str


class SiteRow(Record, frozen=True):
    """A site. `kind` is `station` or `hospital`."""

    table = "sites"
    site_id: str
    kind: str
    name: str
    lat: float
    lon: float
    capacity: int | None


class CellRow(Record, frozen=True):
    """A cell's centre. Its district is the station nearest to it."""

    table = "cells"
    cell_id: str
    lat: float
    lon: float
    cell_m: float
    district: str


class AreaRow(Record, frozen=True):
    """What a query needs to know of an area's scenario. `generated` marks invented data."""

    table = "areas"
    timezone: str
    policy: str
    target_s: float
    generated: bool
    end_of_shift_s: float = 0.0
    shadow: bool = False


class UnitTypeRow(Record, frozen=True):
    """One of the scenario's `fleet.types`."""

    table = "unit_types"
    unit_type: str
    transports: bool


class StandardRow(Record, frozen=True):
    """A response standard, with any preset spelled out. An empty list sets no restriction."""

    table = "standards"
    standard: str
    priorities: tuple[int, ...]
    zones: tuple[str, ...]
    outline: int | None
    clock: str
    clock_stop: str
    stopped_by: tuple[str, ...]
    mean_s: float | None
    within_s: float | None
    share: float | None


class OutlineEdge(Record, frozen=True):
    """A side of one of the polygons in a standard's zone file, from its south end to its north."""

    table = "outline_edges"
    outline: int
    polygon: int
    south_lat: float
    south_lon: float
    north_lat: float
    north_lon: float
