"""A table of calls, or a page of JSON records, as `Incident` events."""

import math
from collections.abc import Sequence
from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np

from ...models.core.events import CallStatus, Incident
from ...models.core.records.inputs import Reject
from ..tables import Table, table_of_records
from .joined_columns import with_joined
from .merging import group_rows, merge_rows
from .recognition import find_columns, place_columns, recognise
from .rows import parse_rows
from .screening import passes_filter, refuse_unusable, screen_places
from .settings import CallFormat

_RECOGNISED = CallFormat()


class Incidents(NamedTuple):
    """What a table of calls held: its events in order of time and id, and what was amiss."""

    events: list[Incident]
    rejects: list[Reject]
    warnings: list[str]


def looks_like_calls(table: Table) -> bool:
    """Whether it has a time, and a place or an id. Rule out weather and traffic first."""
    roles = recognise(table)
    return "time" in roles and bool(place_columns(roles) or "id" in roles)


def as_incidents(
    rows: Table | Sequence[Any],
    zone: tzinfo,
    format: CallFormat = _RECOGNISED,
    source: str = "feed",
) -> Incidents:
    """One event for each incident. One with no usable location is kept, without a location."""
    table = rows if isinstance(rows, Table) else table_of_records(rows, source)
    if not len(table):
        return Incidents([], list(table.malformed), list(table.notes))
    roles, _ = find_columns(table, format.columns, crs=format.crs)
    table = with_joined(table, roles).take(passes_filter(table, format))
    parsed = parse_rows(table, roles, format, zone)
    usable, rejects = refuse_unusable(table, roles, parsed)
    lat, lon, _, _ = screen_places(parsed.places)
    grouping = group_rows(parsed, lat, lon, usable, format)
    calls = merge_rows(parsed, lat, lon, grouping, by_status="status" in roles)
    kinds = table.values(roles["type"]) if "type" in roles else [None] * len(table)
    columns = calls.time, calls.lat, calls.lon, calls.priority, calls.row, calls.cancelled
    events = [
        Incident(
            id,
            time,
            None if math.isnan(north) else north,
            None if math.isnan(east) else east,
            priority or None,
            kinds[row],
            CallStatus.CANCELLED if cancelled else CallStatus.OPEN,
        )
        for id, time, north, east, priority, row, cancelled in zip(
            calls.id.to_pylist(), *map(np.ndarray.tolist, columns), strict=True
        )
    ]
    events.sort(key=lambda event: (event.time, event.id))
    return Incidents(events, [*table.malformed, *rejects], [*table.notes, *parsed.warnings])
