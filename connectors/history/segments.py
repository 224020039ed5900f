"""Tables that grow while they are read.

New rows are compacted into a writer's last file, which is replaced in one rename, until it is full
and the next begins. No file is ever deleted and no row is ever in two files, so a reader meets
neither a missing file nor doubles, and a day leaves a few files, not thousands.
"""

from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from .files import table_folder
from .rewriting import rewrite, trim
from .tables import schema_of

FULL_BYTES = 1 << 20
"""In memory. It bounds the work of one append."""


class Mark(NamedTuple):
    """The end of what a writer has put in a table."""

    segment: int = 0
    rows: int = 0


class GrowingTable(NamedTuple):
    """One writer's files in one table."""

    folder: Path
    table: str
    writer: str

    def path(self, segment: int) -> Path:
        return table_folder(self.folder, self.table) / f"{self.writer}-{segment:08d}.parquet"

    def append(self, mark: Mark, rows: pa.Table) -> Mark:
        """Put `rows` at `mark`, in place of whatever is there. Doing it twice changes nothing."""
        path, parts = self.path(mark.segment), [schema_of(self.table).empty_table()]
        if mark.rows and path.exists():
            parts.append(read_file(path).slice(0, mark.rows))
        whole = pa.concat_tables([*parts, rows], promote_options="default").combine_chunks()
        rewrite(path, whole)
        if mark.segment:
            trim(self.path(mark.segment - 1))
        full = whole.nbytes >= FULL_BYTES
        return Mark(mark.segment + 1) if full else Mark(mark.segment, len(whole))

    def cut_back(self, mark: Mark) -> None:
        """Drop what was written after `mark`."""
        path = self.path(mark.segment)
        if path.exists() and pq.read_metadata(path).num_rows > mark.rows:
            rewrite(path, read_file(path).slice(0, mark.rows))


def read_file(path: Path, columns: list[str] | None = None) -> pa.Table:
    with pq.ParquetFile(path) as file:
        return file.read(columns, use_threads=False)
