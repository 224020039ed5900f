"""Writes the history of a replay: one Parquet file for each table, in bounded memory."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...models.core.records import Record, Rows
from .catalog import write_catalog
from .files import COMPRESSION, naming, table_folder, temporary_for, write_seeds
from .folder import read_marker, write_marker
from .tables import RowBatch, records_to_arrow, schema_of

RECORDS_PER_BATCH = 4_096
ROWS_PER_GROUP = 122_880


class HistoryWriter:
    """Nothing is visible to a query until `close`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._records: defaultdict[tuple[str, str], list[Record]] = defaultdict(list)
        self._rows: dict[tuple[str, str], RowBatch] = {}
        self._files: dict[str, _TableFile] = {}
        write_seeds(folder)

    def add(self, area_id: str, item: Record | Rows) -> None:
        if isinstance(item, Rows):
            self._add_rows(area_id, item)
            return
        key = area_id, item.table
        if key in self._rows:
            self._convert(*key)
        batch = self._records[key]
        batch.append(item)
        if len(batch) >= RECORDS_PER_BATCH:
            self._convert(area_id, item.table)

    def close(self) -> None:
        for area_id, table in [*self._records, *self._rows]:
            self._convert(area_id, table)
        while self._files:
            self._files.popitem()[1].close()
        write_catalog(self._folder)
        if read_marker(self._folder) is None:
            write_marker(self._folder, "replay")

    def _add_rows(self, area_id: str, rows: Rows) -> None:
        key = area_id, rows.table
        if key not in self._rows or not self._rows[key].fits(rows):
            self._convert(*key)
            self._rows[key] = RowBatch(rows.table)
        self._rows[key].add(rows)
        if self._rows[key].count >= ROWS_PER_GROUP:
            self._convert(*key)

    def _convert(self, area_id: str, table: str) -> None:
        """A table has either records or rows waiting, so that their order is kept."""
        if rows := self._rows.pop((area_id, table), None):
            self._file(table).append(rows.to_arrow(area_id))
        if batch := self._records.pop((area_id, table), None):
            self._file(table).append(records_to_arrow(area_id, batch))

    def _file(self, table: str) -> "_TableFile":
        if table not in self._files:
            path = table_folder(self._folder, table) / "rows.parquet"
            self._files[table] = _TableFile(path, schema_of(table))
        return self._files[table]


class _TableFile:
    """One growing file, under a temporary name until it is closed."""

    def __init__(self, path: Path, schema: pa.Schema) -> None:
        self._path = path
        self._waiting: list[pa.Table] = []
        self._waiting_rows = 0
        with naming(path):
            sink = pa.OSFile(str(temporary_for(path)), "wb")
            self._writer = pq.ParquetWriter(sink, schema, **_encodings(schema))
        self._sink = sink

    def append(self, rows: pa.Table) -> None:
        self._waiting.append(rows)
        self._waiting_rows += rows.num_rows
        if self._waiting_rows >= ROWS_PER_GROUP:
            self._write_group()

    def close(self) -> None:
        self._write_group()
        with naming(self._path):
            self._writer.close()
            self._sink.close()
        temporary_for(self._path).replace(self._path)

    def _write_group(self) -> None:
        if self._waiting_rows:
            with naming(self._path):
                self._writer.write_table(pa.concat_tables(self._waiting))
        self._waiting, self._waiting_rows = [], 0


def _encodings(schema: pa.Schema) -> dict[str, Any]:
    """A model's figures do not repeat, so a dictionary of them costs both time and space."""
    figures = [
        field.name
        for field in schema
        if field.type == pa.float64() and not field.name.endswith(("lat", "lon"))
    ]
    others = [name for name in schema.names if name not in figures]
    ranged = [field.name for field in schema if field.type != pa.string()]
    return {"compression": COMPRESSION, "use_dictionary": others, "write_statistics": ranged}
