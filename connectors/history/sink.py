"""An exactly-once Bytewax sink for the history, by two-phase commit.

An epoch's rows first go into its snapshot. Bytewax starts the next epoch only when that is stored,
and only then do they go to Parquet. After a crash the snapshot's rows are written again, to the
same places. So a row that a reader has seen is not taken back.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa
from bytewax.outputs import FixedPartitionedSink, StatefulSinkPartition

from ...models.core.machine import pack, unpack
from ...models.core.records import Record, Rows
from .retention import Housekeeping, Retention
from .segments import GrowingTable, Mark
from .tables import record_types, records_to_arrow, rows_to_arrow

Item = tuple[str, Any]
Saved = tuple[dict[str, Mark], dict[str, bytes]]
"""A snapshot: where each table ends, and the rows that are yet to be put there."""


@dataclass
class HistorySink(FixedPartitionedSink[Item, bytes]):
    """A sink of `(area_id, record or rows)`. Any other item only shows that an epoch has begun.

    Each `writer` has files of its own.
    """

    folder: Path
    writer: str
    primary: bool = True
    retention: Retention = field(default_factory=Retention)

    def list_parts(self) -> list[str]:
        return ["history"] if self.primary else []

    def build_part(self, step_id: str, for_part: str, resume_state: bytes | None) -> "_Writing":
        return _Writing(self, resume_state)


class _Writing(StatefulSinkPartition[Item, bytes]):
    def __init__(self, sink: HistorySink, saved: bytes | None) -> None:
        self._sink = sink
        self._items: list[Item] = []
        self._marks: dict[str, Mark] = {}
        self._staged: dict[str, bytes] = {}
        self._housekeeping = Housekeeping(sink.folder, sink.writer, sink.retention)
        if saved:
            self._marks, self._staged = unpack(saved, Saved)
        self._commit()
        for table in record_types():  # undoes a `close` whose snapshot was never stored
            self._segments(table).cut_back(self._marks.get(table, Mark()))

    def write_batch(self, values: list[Item]) -> None:
        self._commit()
        self._housekeeping.expire()
        self._items += values

    def snapshot(self) -> bytes:
        self._commit()
        self._staged = {table: _as_bytes(rows) for table, rows in as_tables(self._items).items()}
        self._items = []
        self._marks = self._housekeeping.close_old_files(self._marks)
        return pack((self._marks, self._staged))

    def close(self) -> None:
        self._commit()

    def _commit(self) -> None:
        staged, self._staged = self._staged, {}
        for table, data in staged.items():
            mark = self._marks.get(table, Mark())
            self._marks[table] = self._segments(table).append(mark, from_bytes(data))

    def _segments(self, table: str) -> GrowingTable:
        return GrowingTable(self._sink.folder, table, self._sink.writer)


def as_tables(items: Iterable[Item]) -> dict[str, pa.Table]:
    """The records and rows among `(area_id, item)`, by table."""
    records: defaultdict[tuple[str, str], list[Record]] = defaultdict(list)
    parts: defaultdict[str, list[pa.Table]] = defaultdict(list)
    for area_id, item in items:
        if isinstance(item, Record):
            records[area_id, item.table].append(item)
        elif isinstance(item, Rows):
            parts[item.table].append(rows_to_arrow(area_id, item))
    for (area_id, table), batch in records.items():
        parts[table].append(records_to_arrow(area_id, batch))
    return {table: pa.concat_tables(tables) for table, tables in parts.items()}


def from_bytes(data: bytes) -> pa.Table:
    return pa.ipc.open_stream(data).read_all()


def _as_bytes(rows: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, rows.schema) as writer:
        writer.write_table(rows)
    return sink.getvalue().to_pybytes()
