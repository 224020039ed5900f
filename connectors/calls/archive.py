"""Reads an export of calls into an archive, and accounts for every row."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa

from ...models.core.archive import CallArchive
from ...models.core.area import Site
from ...models.core.errors import InputError
from ...models.core.records.inputs import Reject
from ...models.core.types import DAY_S, Bools, Floats
from ..tables import Table, read_chunks
from ..tables.table import join_tables, pc, stop_at_malformed
from .import_report import ImportReport
from .merging import Calls, merge_rows
from .recognition import SAMPLE_ROWS, Roles, find_columns, place_columns
from .rows import NO_PRIORITY, counted, parse_rows
from .screening import filtered, refuse_unusable, screen_places
from .settings import CallFormat


@dataclass(frozen=True)
class CallFile:
    calls: CallArchive
    import_report: ImportReport = field(default_factory=ImportReport)
    rejects: tuple[Reject, ...] = ()
    warnings: tuple[str, ...] = ()


def read_calls(
    path: Path, format: CallFormat, zone: tzinfo, stations: Sequence[Site], default_priority: int
) -> CallFile:
    chunks = read_chunks(path, sheet=format.sheet, encoding=format.encoding)
    head = _head(chunks, path)
    if not len(head):
        stop_at_malformed(head)
        return CallFile(CallArchive.empty())
    roles, unused = find_columns(head, format.columns, stations[0].point)
    table = _needed_columns(head, chunks, roles, format)
    read = len(table) + len(table.malformed)
    table = filtered(table, format)

    rows = parse_rows(table, roles, format, zone)
    usable, rejects = refuse_unusable(table, roles, rows)
    lat, lon, swapped, faults = screen_places(rows.places, stations)
    calls = merge_rows(rows, lat, lon, usable, by_status="status" in roles)
    dropped = calls.cancelled & (not format.keep_cancelled)
    kept = ~dropped & ~np.isnan(calls.lat)
    for reason, faulty in faults.items():
        shown = () if reason == "no location" else place_columns(roles)
        rejects += table.rejects(faulty & calls.rows_of(~dropped & ~kept), reason, *shown)
    rejects = sorted([*table.malformed, *rejects], key=lambda r: (r.source, int(r.position)))

    import_report = ImportReport(
        read=read,
        accepted=int(kept.sum()),
        merged=int(calls.rows_of(kept).sum() - kept.sum()),
        filtered=read - len(table) - len(table.malformed) + int(calls.rows_of(dropped).sum()),
        cancelled=int(dropped.sum()),
        refused_by_reason=dict(Counter(r.reason.partition(":")[0] for r in rejects).most_common()),
        columns=roles,
        unused_columns=unused,
        date_order=rows.date_order,
        priorities=rows.priorities,
        default_priorities=int((calls.priority[kept] == NO_PRIORITY).sum()),
    )
    _stop_if_most_are_refused(table.source, import_report, rejects)
    warnings = (*table.notes, *rows.warnings, *_warnings(table, calls, swapped, import_report))
    del table, rows  # most of the memory in use
    pa.default_memory_pool().release_unused()
    return CallFile(
        _archive(calls, kept, default_priority), import_report, tuple(rejects), warnings
    )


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


def _needed_columns(head: Table, rest: Iterator[Table], roles: Roles, format: CallFormat) -> Table:
    """Holds only the columns in use, so that a wide export costs no more than a narrow one."""
    if not place_columns(roles):
        raise InputError(
            f"{head.source}: no columns look like the place of the call. {head.listing} Name them "
            "in incidents.columns.lat and .lon, or .point. Addresses must be geocoded first."
        )
    filters = [head.require(name, remedy="Correct incidents.filter.") for name in format.filter]
    wanted = {name for role, name in roles.items() if role != "type"}.union(filters)
    names = [name for name in head.names if name in wanted]
    table = join_tables(head.source, [chunk.select(names) for chunk in chain([head], rest)])
    pa.default_memory_pool().release_unused()  # the chunks; NumPy cannot reuse Arrow's memory
    return table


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
    table: Table, calls: Calls, swapped: Bools, import_report: ImportReport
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
    }
    yield from (f"{table.source}: {what}: {count:,}." for what, count in counts.items() if count)
    for role, name in import_report.unused_columns.items():
        if role in ("id", "priority", "on_scene", "cleared", "status"):
            yield (
                f"{table.source}: {name} is not used. Name it in incidents.columns.{role}, or set "
                'that to "".'
            )


def _archive(calls: Calls, kept: Bools, default_priority: int) -> CallArchive:
    def within_a_day(seconds: Floats) -> Floats:
        return np.where((seconds >= 0) & (seconds <= DAY_S), seconds, np.nan)

    service_s = np.where(calls.service_s >= 0, calls.service_s, np.nan)
    ended = np.where(
        np.isnan(calls.cleared), np.fmax(calls.on_scene, calls.time) + service_s, calls.cleared
    )
    archive = CallArchive(
        id=calls.id.to_numpy(zero_copy_only=False),
        time=calls.time,
        lat=calls.lat,
        lon=calls.lon,
        priority=np.where(calls.priority == NO_PRIORITY, default_priority, calls.priority),
        service_s=service_s,
        cleared_at=np.maximum(ended, calls.time),
        recorded_response_s=within_a_day(calls.on_scene - calls.time),
        recorded_travel_s=within_a_day(calls.on_scene - calls.set_off),
    )
    keys = pa.table({"time": calls.time, "id": calls.id})
    order = pc.sort_indices(keys, [("time", "ascending"), ("id", "ascending")]).to_numpy()
    return archive.take(order[kept[order]])
