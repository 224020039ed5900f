"""The journal: each event that dispatch consumed, with the time it was given and what came of it.

An entry is one message, so it is in Kafka whole or not at all. Dispatch recovers from the topic,
and the archive turns it into the history.
"""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import msgspec

from ...models.core.errors import InputError
from ...models.core.events import Stamped
from ...models.core.machine import pack, unpack
from ...models.core.records import Record
from ...models.core.records.live import JournalRow
from ...models.dispatch.events import DispatchEvent

FORMAT = 2
"""Format 1 has fewer kinds of event and record, and no heartbeats. It is read as it is."""
JOURNAL = ("journal", 0)
"""The one partition that is written, however many the topic has."""
Origin = tuple[str, int, int]
"""The topic, partition and offset of a message."""


class Entry(msgspec.Struct, frozen=True):
    """One event of one area, and the records that it gave. A refused message has no event.

    `run_id` names the sequence of entries: a state folder's, or the one that standby copies share.
    """

    run_id: str
    area_id: str
    sequence: int
    now: float
    origin: Origin | None
    event: DispatchEvent | None
    records: list[Any]

    def row(self) -> JournalRow:
        kind = type(self.event).__name__ if self.event else "Refused"
        return JournalRow(self.sequence, self.now, kind, pack((FORMAT, self.now, self.event)))


class _Head(msgspec.Struct, array_like=True):
    format: int
    run_id: str


def encode_entry(entry: Entry) -> bytes:
    *fields, records = msgspec.structs.astuple(entry)
    return pack((FORMAT, *fields, [(record.table, record) for record in records]))


def run_of(value: bytes | None) -> str | None:
    """The `run_id` of an entry. None for any other message."""
    head = _head_of(value)
    return head.run_id if head else None


def _head_of(value: bytes | None) -> _Head | None:
    try:
        return unpack(value or b"", _Head)
    except (ValueError, RecursionError):
        return None


def decode_entry(value: bytes | None, run_id: str) -> Entry | None:
    """None for a message that is not an entry of this `run_id`."""
    head = _head_of(value)
    if head is None or head.run_id != run_id:
        return None
    check_format(head.format, "the journal topic")
    shape = tuple[
        int, str, str, int, float, Origin | None, DispatchEvent | None, list[tuple[str, Any]]
    ]
    _, _, area_id, sequence, now, origin, event, rows = unpack(value or b"", shape)
    records = [msgspec.convert(row, _record_type(table)) for table, row in rows]
    return Entry(run_id, area_id, sequence, now, origin, event, records)


def read_journal(folder: Path, area_id: str) -> Iterator[tuple[int, Stamped]]:
    """An area's archived events in order, each with its sequence number."""
    import pyarrow.parquet as pq

    from ..history.files import table_folder

    for path in sorted(table_folder(folder, JournalRow.table).glob("*.parquet")):
        with path.open("rb") as file:
            rows = pq.read_table(file, filters=[("area_id", "=", area_id)])
        for sequence, data in zip(
            *rows.select(["sequence", "event"]).to_pydict().values(), strict=True
        ):
            check_format(unpack(data, tuple[int, msgspec.Raw, msgspec.Raw])[0], path)
            _, now, event = unpack(data, tuple[int, float, DispatchEvent | None])
            yield sequence, Stamped(now, event)


@cache
def _record_type(table: str) -> type[Record]:
    from ..history.tables import record_types

    return record_types()[table]


def check_format(found: int, where: object) -> None:
    if not 1 <= found <= FORMAT:
        raise InputError(
            f"{where} is in journal format {found}, and this Sirenflow reads format {FORMAT}. "
            "Upgrade Sirenflow."
        )
