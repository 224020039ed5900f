"""Reads an export of calls into an archive, and accounts for every row."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa

from ...models.core.archive import CallArchive, UnitRecords
from ...models.core.area import Site
from ...models.core.errors import InputError
from ...models.core.records.inputs import Reject
from ...models.core.types import Bools, Floats, Ints
from ..tables import Table, read_chunks, read_places
from ..tables.table import join_tables, shown, stop_at_malformed
from .import_report import ImportReport
from .joined_columns import parts_of, with_joined
from .merging import Calls, group_rows, merge_rows
from .recognition import SAMPLE_ROWS, Roles, find_columns, place_columns
from .records import build_records
from .rows import NO_PRIORITY, counted, parse_rows
from .screening import filtered, refuse_unusable, screen_places
from .settings import CallFormat
from .units import sent_units

_WORTH_A_WARNING = ("id", "priority", "on_scene", "cleared", "status", "unit_type")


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
    if not place_columns(roles):
        raise InputError(
            f"{head.source}: no columns look like the place of the call. {head.listing} Name them "
            "in incidents.columns.lat and .lon, or .point. Addresses must be geocoded first."
        )
    table = with_joined(_only(roles.values(), head, chunks, format), roles)
    read = len(table) + len(table.malformed)
    table = filtered(table, format)

    rows = parse_rows(table, roles, format, zone)
    usable, rejects = refuse_unusable(table, roles, rows)
    lat, lon, swapped, faults = screen_places(rows.places, stations)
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
    calls = merge_rows(rows, lat, lon, grouping, "status" in roles, units and units.other_rows)
    dropped = calls.cancelled & ~unserved & (not format.keep_cancelled)
    attended = ~dropped & ~np.isnan(calls.lat)
    kept, left_out = attended & ~unserved, dropped | unserved
    for reason, faulty in faults.items():
        names = () if reason == "no location" else place_columns(roles)
        rejects += table.rejects(faulty & groups.rows_of(~left_out & ~kept), reason, *names)
    rejects = sorted([*table.malformed, *rejects], key=lambda r: (r.source, int(r.position)))
    origins = _origins(table, roles, format, stations)
    records = build_records(table, roles, calls, units, kept, attended, default_priority, origins)

    import_report = ImportReport(
        read=read,
        accepted=int(kept.sum()),
        merged=int(groups.rows_of(kept).sum() - kept.sum()),
        filtered=read - len(table) - len(table.malformed) + int(groups.rows_of(left_out).sum()),
        cancelled=int(dropped.sum()),
        refused_by_reason=dict(Counter(r.reason.partition(":")[0] for r in rejects).most_common()),
        columns=roles,
        unused_columns=unused,
        date_order=rows.date_order,
        priorities=rows.priorities,
        default_priorities=int((calls.priority[kept] == NO_PRIORITY).sum()),
        no_ambulance=int(unserved.sum()),
        joined=grouping.joined,
        unit_kinds=units.kinds if units else [],
        stage_faults=records.faults,
    )
    _stop_if_most_are_refused(table.source, import_report, rejects)
    warnings = (
        *table.notes,
        *rows.warnings,
        *(units.warnings if units else ()),
        *_warnings(table, calls, swapped, import_report, format),
    )
    del table, rows  # most of the memory in use
    pa.default_memory_pool().release_unused()
    return CallFile(
        records.calls, import_report, tuple(rejects), warnings, records.units, records.rows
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
    table = join_tables(head.source, [chunk.select(names) for chunk in chain([head], rest)])
    pa.default_memory_pool().release_unused()  # the chunks; NumPy cannot reuse Arrow's memory
    return table


def _origins(
    table: Table, roles: Roles, format: CallFormat, stations: Sequence[Site]
) -> tuple[Floats, Floats] | None:
    if not (names := place_columns(roles, "from_")):
        return None
    places = read_places(table, names, crs=format.crs, setting="incidents.crs")
    return screen_places(places, stations)[:2]


def _stop_if_most_are_refused(
    source: str, import_report: ImportReport, rejects: list[Reject]
) -> None:
    if (
        import_report.refused
        > import_report.accepted + import_report.merged + import_report.cancelled
    ):
        reason, count = next(iter(import_report.refused_by_reason.items()))
        example = next(reject for reject in rejects if reject.reason.startswith(reason))
        raise InputError(
            f"{source}: most rows were refused "
            f"({import_report.refused:,} of {import_report.read:,}), "
            f"{count:,} of them as row {example.position} was: {example.reason}. Check "
            "incidents.columns, incidents.date_order, incidents.crs and the stations, or leave "
            "rows out with incidents.filter."
        )


def _warnings(
    table: Table, calls: Calls, swapped: Bools, import_report: ImportReport, format: CallFormat
) -> Iterator[str]:
    what = "part of a swapped latitude and longitude, and was put right"
    yield from counted(table, swapped, place_columns(import_report.columns)[0], what)
    if swapped.sum() * 2 > import_report.accepted:
        yield f"{table.source}: if it is the stations that are swapped, correct those."
    counts = {
        "calls that reuse an earlier id, and were given one ending in #2, #3, ...": calls.reused,
        "calls with no id at the time and place of another, and kept": calls.twins,
        "rows merged into the call of the same id, although their place differs": calls.strays,
        "cancelled calls left out (incidents.keep_cancelled = true keeps them)": (
            import_report.cancelled
        ),
        "calls left out because no unit in incidents.ambulance_types went": (
            import_report.no_ambulance * bool(format.ambulance_types)
        ),
        "calls merged into another by incidents.merge_within_s": import_report.joined,
        "stage times that are out of order or absurd (`sirenflow check` lists them)": sum(
            fault.count for fault in import_report.stage_faults if fault.fault != "missing"
        ),
    }
    yield from (f"{table.source}: {what}: {count:,}." for what, count in counts.items() if count)
    kinds = import_report.unit_kinds
    if not format.ambulance_types and not all(kind.ambulance for kind in kinds):
        yield (
            f"{table.source}: only {', '.join(shown(k.name) for k in kinds if k.ambulance)} units "
            f"are taken for ambulances, so {import_report.no_ambulance:,} calls that had none are "
            "left out. State your own types in incidents.ambulance_types."
        )
    for role, name in import_report.unused_columns.items():
        if role in _WORTH_A_WARNING:
            yield (
                f"{table.source}: {name} is not used. Name it in incidents.columns.{role}, or set "
                'that to "".'
            )
