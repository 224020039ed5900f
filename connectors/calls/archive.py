"""Reads an export of calls into an archive, and accounts for every row."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa

from ...models.core.archive import CallArchive, UnitRecords
from ...models.core.area import Site
from ...models.core.errors import InputError
from ...models.core.records.inputs import Reject
from ...models.core.types import Floats, Ints
from ..tables import Table, read_chunks, read_places
from ..tables.table import join_tables, stop_at_malformed
from .complaints import reading_warnings, stop_if_most_are_refused
from .import_report import ImportReport
from .joined_columns import parts_of, with_joined
from .merging import group_rows, merge_rows
from .recognition import SAMPLE_ROWS, Roles, find_columns, place_columns, require_the_calls_place
from .records import build_records
from .rows import NO_PRIORITY, parse_rows
from .screening import filtered, refuse_unusable, screen_places
from .settings import STAGES, CallFormat
from .units import sent_units

_TIME_ROLES = "time", "clock", "entered", "status_time", *STAGES
_PARSED_ROLES = "id", "lat", "lon", "point", "priority", *_TIME_ROLES


@dataclass(frozen=True)
class CallFile:
    """An export as read: its calls, the units sent to them, and what became of each row.

    `rows` is the index of each call's first row among those that `read_columns` gives.
    """

    calls: CallArchive
    import_report: ImportReport = field(default_factory=ImportReport)
    rejects: tuple[Reject, ...] = ()
    warnings: tuple[str, ...] = ()
    units: UnitRecords = field(default_factory=UnitRecords.empty)
    rows: Ints = field(default_factory=lambda: np.empty(0, np.int64))


def read_calls(
    path: Path, format: CallFormat, zone: tzinfo, stations: Sequence[Site], default_priority: int
) -> CallFile:
    chunks = read_chunks(path, sheet=format.sheet, encoding=format.encoding)
    head = _head(chunks, path)
    if not len(head):
        stop_at_malformed(head)
        return CallFile(CallArchive.empty())
    roles, unused = find_columns(head, format.columns, stations[0].point, format.crs)
    require_the_calls_place(head, roles, format.columns)
    table = with_joined(_only(roles.values(), head, chunks, format), roles)
    read = len(table) + len(table.malformed)
    table = filtered(table, format)

    rows = parse_rows(table, roles, format, zone)
    usable, rejects = refuse_unusable(table, roles, rows)
    lat, lon, swapped, faults = screen_places(rows.places, stations)
    doubtful = np.logical_or.reduce([swapped, *faults.values()])
    quoted, table = table.take(doubtful), _unparsed(table, roles)
    _release_arrow()
    grouping = group_rows(rows, lat, lon, usable, format)
    groups, units = grouping.groups, None
    unserved = np.zeros(len(groups.starts), bool)
    if roles.keys() & {"unit", "unit_type"}:
        units = sent_units(table, roles, rows, groups, format.ambulance_types)
        unserved[units.call] = True
        unserved[units.call[units.ambulance]] = False
    elif format.ambulance_types:
        raise InputError(
            f"{head.source}: incidents.ambulance_types needs a column of types. {head.listing} "
            "Name it in incidents.columns.unit_type."
        )
    other_rows = units.other_rows if units and units.other_rows.any() else None
    calls = merge_rows(rows, lat, lon, grouping, "status" in roles, other_rows)
    dropped = calls.cancelled & ~unserved & (not format.keep_cancelled)
    attended = ~dropped & ~np.isnan(calls.lat)
    kept, left_out = attended & ~unserved, dropped | unserved
    for reason, faulty in faults.items():
        names = () if reason == "no location" else place_columns(roles)
        refused = faulty & groups.rows_of(~left_out & ~kept)
        rejects += quoted.rejects(refused[doubtful], reason, *names)
    rejects = sorted([*table.malformed, *rejects], key=lambda r: (r.source, int(r.position)))
    warnings = [*table.notes, *rows.warnings, *(units.warnings if units else ())]
    date_order, priorities = rows.date_order, rows.priorities
    kept_rows, left_out_rows = (int(groups.rows_of(some).sum()) for some in (kept, left_out))
    joined = grouping.joined
    del rows, lat, lon, faults, grouping, groups  # much of the memory in use
    _release_arrow()
    origins = _origins(table, roles, format, stations)
    records = build_records(table, roles, calls, units, kept, attended, default_priority, origins)

    import_report = ImportReport(
        read=read,
        accepted=int(kept.sum()),
        merged=kept_rows - int(kept.sum()),
        filtered=read - len(table) - len(table.malformed) + left_out_rows,
        cancelled=int(dropped.sum()),
        refused_by_reason=dict(Counter(r.reason.partition(":")[0] for r in rejects).most_common()),
        columns=roles,
        unused_columns=unused,
        date_order=date_order,
        priorities=priorities,
        default_priorities=int((calls.priority[kept] == NO_PRIORITY).sum()),
        no_ambulance=int(unserved.sum()),
        joined=joined,
        unit_kinds=units.kinds if units else [],
        stage_faults=records.faults,
    )
    stop_if_most_are_refused(table.source, import_report, rejects)
    warnings += reading_warnings(quoted, calls, swapped[doubtful], import_report, format)
    del table
    _release_arrow()
    return CallFile(
        records.calls, import_report, tuple(rejects), tuple(warnings), records.units, records.rows
    )


def read_columns(path: Path, format: CallFormat, names: Iterable[str]) -> Table:
    """Some columns of the rows that pass the filter."""
    chunks = read_chunks(path, sheet=format.sheet, encoding=format.encoding)
    return filtered(_only(names, _head(chunks, path), chunks, format), format)


def first_rows(path: Path, format: CallFormat) -> Table:
    """The part of an export by which its columns are recognised."""
    return _head(read_chunks(path, sheet=format.sheet, encoding=format.encoding), path)


def _head(chunks: Iterator[Table], path: Path) -> Table:
    head: list[Table] = []
    for chunk in chunks:
        head.append(chunk)
        if sum(map(len, head)) >= SAMPLE_ROWS:
            break
    return join_tables(str(path), head)


def _only(used: Iterable[str], head: Table, rest: Iterator[Table], format: CallFormat) -> Table:
    """Holds only the columns in use, so that a wide export costs no more than a narrow one."""
    filters = [head.require(name, remedy="Correct incidents.filter.") for name in format.filter]
    wanted = {part for name in used for part in parts_of(head, name)}.union(filters)
    names = [name for name in head.names if name in wanted]
    parts, columns = [chunk.select(names) for chunk in chain([head], rest)], {}
    for name in names:  # one at a time, so that the export is never held twice
        columns[name] = pa.concat_arrays([part.columns.pop(name) for part in parts])
        _release_arrow()
    return replace(join_tables(head.source, parts), columns=columns)


def _unparsed(table: Table, roles: Roles) -> Table:
    """Without the times, ids and places. They are most of it, and `CallRows` now has them."""
    return table.select(name for role, name in roles.items() if role not in _PARSED_ROLES)


def _release_arrow() -> None:
    """NumPy cannot reuse the memory that Arrow has freed."""
    pa.default_memory_pool().release_unused()


def _origins(
    table: Table, roles: Roles, format: CallFormat, stations: Sequence[Site]
) -> tuple[Floats, Floats] | None:
    if not (names := place_columns(roles, "from_")):
        return None
    places = read_places(table, names, crs=format.crs, setting="incidents.crs")
    return screen_places(places, stations)[:2]
