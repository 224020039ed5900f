"""An exactly-once Bytewax sink for the rows of journal entries, which is easy on the disk.

Each file notes the last entry whose rows it holds, so an entry that is read again after a crash is
passed over. Rows can thus be written at any time, and the flow's epochs can be long. Every write
replaces a file, so each table has an allowance of bytes: one that gets rows all the time spends it,
and is then written once an epoch. Rows about calls are rare enough to be written at once.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
from bytewax.outputs import FixedPartitionedSink, StatefulSinkPartition

from ...models.core.machine import pack, unpack
from ...models.core.records import Record
from .retention import Housekeeping, Retention
from .scenario_rows import ScenarioRows
from .segments import GrowingTable, Mark
from .sink import Saved, as_tables, from_bytes
from .tables import record_types

WRITE_EVERY_S = 1.0
ALLOWANCE_BYTES_PER_S = 500
MOST_SAVED_BYTES = 16 << 20
MOST_SAVED_BY_BUSY_BYTES = 128 << 10
BUSY_TABLES = ("journal", "unit_states")
MOST_WAITING_ROWS = 20_000


class EntryRows(NamedTuple):
    """The records of one entry. Those with no `sequence` are from no entry, and always written."""

    area_id: str
    sequence: int | None
    records: list[Record]


@dataclass
class JournalSink(FixedPartitionedSink[EntryRows, bytes]):
    """The history of dispatch. `on_news` is called when rows about calls have been written."""

    folder: Path
    scenario_rows: ScenarioRows
    retention: Retention = field(default_factory=Retention)
    on_news: Callable[[], None] = lambda: None
    writer: str = "dispatch"

    def list_parts(self) -> list[str]:
        return ["history"]

    def build_part(
        self, step_id: str, for_part: str, resume_state: bytes | None
    ) -> "_JournalWriting":
        return _JournalWriting(self, resume_state)


class _Table:
    """One table's files, the rows that wait for them, and its allowance."""

    def __init__(self, files: GrowingTable, mark: Mark) -> None:
        self.files = files
        self.mark = mark
        self.through: dict[str, int] = {}
        self.waiting: list[tuple[str, Record]] = []
        is_busy = files.table in BUSY_TABLES
        self._most_bytes = MOST_SAVED_BY_BUSY_BYTES if is_busy else MOST_SAVED_BYTES
        self._allowed_bytes, self._counted_at = float(self._most_bytes), time.monotonic()

    def find_end(self) -> bool:
        """Move on to what was written after the snapshot. Whether the files could tell."""
        last = max((s for s in self.files.segments() if s >= self.mark.segment), default=None)
        through = None if last is None else self.files.note(last).through
        if last is None or through is None:
            return False
        self.mark = Mark(last, pq.read_metadata(self.files.path(last)).num_rows)
        self.through = through
        return True

    def may_write(self) -> bool:
        earned = (time.monotonic() - self._counted_at) * ALLOWANCE_BYTES_PER_S
        self._allowed_bytes = min(self._allowed_bytes + earned, self._most_bytes)
        self._counted_at = time.monotonic()
        return self._allowed_bytes > 0 or len(self.waiting) >= MOST_WAITING_ROWS

    def write(self, rows: pa.Table) -> None:
        path = self.files.path(self.mark.segment)
        self.mark, self.waiting = self.files.append(self.mark, rows, self.through), []
        self._allowed_bytes = max(self._allowed_bytes - path.stat().st_size, -self._most_bytes)


class _JournalWriting(StatefulSinkPartition[EntryRows, bytes]):
    def __init__(self, sink: JournalSink, saved: bytes | None) -> None:
        self._sink = sink
        self._housekeeping = Housekeeping(sink.folder, sink.writer, sink.retention)
        self._written_at = -math.inf
        self._tables: dict[str, _Table] = {}
        marks, staged = unpack(saved, Saved) if saved else ({}, {})
        for name in record_types():
            table = _Table(GrowingTable(sink.folder, name, sink.writer), marks.get(name, Mark()))
            self._tables[name] = table
            if not table.find_end():  # release 0.1.0 kept an epoch's rows in its snapshot
                if name in staged:
                    self._write(name, from_bytes(staged[name]))
                table.files.cut_back(table.mark)

    def write_batch(self, values: list[EntryRows]) -> None:
        if self._housekeeping.expire():
            self._sink.scenario_rows.expire()
        for area_id, sequence, records in values:
            by_table: defaultdict[str, list[Record]] = defaultdict(list)
            for record in records:
                by_table[record.table].append(record)
            for name, own in by_table.items():
                table = self._tables[name]
                if sequence is None or sequence > table.through.get(area_id, 0):
                    table.waiting += [(area_id, record) for record in own]
                    table.through |= {area_id: sequence} if sequence else {}
        if time.monotonic() >= self._written_at + WRITE_EVERY_S:
            self._written_at = time.monotonic()
            self._flush(lambda table: table.may_write())

    def snapshot(self) -> bytes:
        """Bytewax stores the journal's offset with it, so every row before that is written now."""
        self._flush()
        marks = {name: table.mark for name, table in self._tables.items() if table.mark != Mark()}
        marks = self._housekeeping.close_old_files(marks)
        for name, mark in marks.items():
            self._tables[name].mark = mark
        return pack((marks, {}))

    def close(self) -> None:
        self._flush()

    def _flush(self, may: Callable[[_Table], bool] = lambda _: True) -> None:
        due = [name for name, table in self._tables.items() if table.waiting and may(table)]
        for name in due:
            self._write(name, as_tables(self._tables[name].waiting)[name])
        if set(due) - set(BUSY_TABLES):
            self._sink.on_news()

    def _write(self, name: str, rows: pa.Table) -> None:
        self._sink.scenario_rows.make_way(name, rows)
        self._tables[name].write(rows)
