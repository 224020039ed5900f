"""Writes the history of a replay: one Parquet file for each table, in bounded memory."""

from collections import defaultdict
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ...models.core.records import Record, Rows
from .catalog import write_catalog
from .files import COMPRESSION, naming, table_folder, temporary_for, write_seeds
from .folder import read_marker, write_marker
from .tables import records_to_arrow, rows_to_arrow, schema_of

RECORDS_PER_BATCH = 4_096
ROWS_PER_GROUP = 122_880


class HistoryWriter:
    """Nothing is visible to a query until `close`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._records: defaultdict[tuple[str, str], list[Record]] = defaultdict(list)
        self._files: dict[str, _TableFile] = {}
        write_seeds(folder)

    def add(self, area_id: str, item: Record | Rows) -> None:
        if isinstance(item, Rows):
            self._convert(area_id, item.table)
            self._file(item.table).append(rows_to_arrow(area_id, item))
            return
        batch = self._records[area_id, item.table]
        batch.append(item)
        if len(batch) >= RECORDS_PER_BATCH:
            self._convert(area_id, item.table)

    def close(self) -> None:
        for area_id, table in list(self._records):
            self._convert(area_id, table)
        while self._files:
            self._files.popitem()[1].close()
        write_catalog(self._folder)
        if read_marker(self._folder) is None:
            write_marker(self._folder, "replay")

    def _convert(self, area_id: str, table: str) -> None:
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
            self._writer = pq.ParquetWriter(sink, schema, compression=COMPRESSION)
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
