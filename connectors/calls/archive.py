"""Reads an export of calls into an archive, and accounts for every row."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa

from ...models.archive import CallArchive
from ...models.area import Site
from ...models.errors import InputError
from ...models.records.inputs import Reject
from ...models.types import DAY_S, Bools, Floats
from ..tables import Table, read_chunks
from ..tables.table import join_tables, pc
from .intake import Intake
from .merging import Calls, merge_rows
from .recognition import SAMPLE_ROWS, Roles, find_columns, place_columns
from .rows import NO_PRIORITY, counted, parse_rows
from .screening import nothing_passes, passes_filter, refuse_unusable, screen_places
from .settings import CallFormat


@dataclass(frozen=True)
class CallFile:
    calls: CallArchive
    intake: Intake = field(default_factory=Intake)
    rejects: tuple[Reject, ...] = ()
    warnings: tuple[str, ...] = ()


def read_calls(
    path: Path, format: CallFormat, zone: tzinfo, stations: Sequence[Site], default_priority: int
) -> CallFile:
    table, roles, unused = _needed_columns(path, format)
    read = len(table) + len(table.malformed)
    if format.filter:
        if not (passing := passes_filter(table, format)).any():
            raise nothing_passes(table, format)
        table = table.take(passing)
    filtered = read - len(table) - len(table.malformed)

    rows = parse_rows(table, roles, format, zone)
    usable, rejects = refuse_unusable(table, roles, rows)
    lat, lon, swapped, faults = screen_places(rows.places, stations)
    calls = merge_rows(rows, lat, lon, usable, by_status="status" in roles)
    dropped = calls.cancelled & (not format.keep_cancelled)
    kept = ~dropped & ~np.isnan(calls.lat)

    def rows_of(chosen: Bools) -> Bools:
        return np.append(chosen, False)[calls.call_of]

    for reason, faulty in faults.items():
        shown = () if reason == "no location" else place_columns(roles)
        rejects += table.rejects(faulty & rows_of(~dropped & ~kept), reason, *shown)
    rejects = sorted([*table.malformed, *rejects], key=lambda r: (r.source, int(r.position)))
    intake = Intake(
        read,
        int(kept.sum()),
        int(rows_of(kept).sum() - kept.sum()),
        filtered + int(rows_of(dropped).sum()),
        int(dropped.sum()),
        dict(Counter(reject.reason.partition(":")[0] for reject in rejects).most_common()),
        roles,
        unused,
        rows.date_order,
        rows.priorities,
        int((calls.priority[kept] == NO_PRIORITY).sum()),
    )
    _stop_if_most_are_refused(table.source, intake, rejects)
    what = "swapped with its longitude, and was put right"
    warnings = [*table.notes, *rows.warnings, *_merging_warnings(table.source, calls, intake)]
    warnings += counted(table, swapped, place_columns(roles)[0], what)
    archive = _archive(calls, kept, default_priority)
    return CallFile(archive, intake, tuple(rejects), tuple(warnings))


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


def _needed_columns(path: Path, format: CallFormat) -> tuple[Table, Roles, Roles]:
    """Holds only the columns in use, so that a wide export costs no more than a narrow one."""
    chunks = read_chunks(path, sheet=format.sheet, encoding=format.encoding)
    head = _head(chunks, path)
    if not len(head):
        why = (
            f" Row {head.malformed[0].position}: {head.malformed[0].reason}."
            if head.malformed
            else ""
        )
        raise InputError(
            f"{path}: there is no row of calls below the header.{why} Check the export."
        )
    roles, unused = find_columns(head, format.columns)
    if not place_columns(roles):
        raise InputError(
            f"{path}: no columns look like the place of the call. {head.listing} Name them in "
            "incidents.columns.lat and .lon, or .point. Addresses must be geocoded first."
        )
    filters = [head.require(name, remedy="Correct incidents.filter.") for name in format.filter]
    wanted = {name for role, name in roles.items() if role != "type"}.union(filters)
    names = [name for name in head.names if name in wanted]
    parts = [chunk.select(names) for chunk in chain([head], chunks)]
    return join_tables(str(path), parts), roles, unused


def _stop_if_most_are_refused(source: str, intake: Intake, rejects: list[Reject]) -> None:
    if intake.refused > intake.accepted + intake.merged + intake.cancelled:
        reason, count = next(iter(intake.refused_by_reason.items()))
        example = next(reject for reject in rejects if reject.reason.startswith(reason))
        raise InputError(
            f"{source}: most rows were refused ({intake.refused:,} of {intake.read:,}), "
            f"{count:,} of them as row {example.position} was: {example.reason}. Check "
            "incidents.columns, incidents.date_order, incidents.crs and the stations, or leave "
            "rows out with incidents.filter."
        )


def _merging_warnings(source: str, calls: Calls, intake: Intake) -> list[str]:
    counts = {
        "calls that reuse an earlier id, and were given one ending in #2, #3, ...": calls.reused,
        "calls with no id at the time and place of another, and kept": calls.twins,
        "cancelled calls left out (incidents.keep_cancelled = true keeps them)": intake.cancelled,
    }
    return [f"{source}: {what}: {count:,}." for what, count in counts.items() if count]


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
