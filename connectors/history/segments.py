"""Tables that grow while they are read.

New rows are compacted into a writer's last file, which is replaced in one rename, until it is full
or a day old and the next begins. No row is ever in two files, and only retention deletes one, so a
reader meets neither a missing file nor duplicate rows.
"""

import time
from pathlib import Path
from typing import NamedTuple

import msgspec
import pyarrow as pa
import pyarrow.parquet as pq

from .files import table_folder
from .rewriting import rewrite, trim
from .tables import schema_of

FULL_BYTES = 384 << 10
"""In memory. Each append writes the whole file again, so this bounds what the disk must take."""
_NOTE = b"sirenflow"


class Mark(NamedTuple):
    """The end of what a writer has put in a table."""

    segment: int = 0
    rows: int = 0


class FileNote(msgspec.Struct, frozen=True):
    """What a file says of itself, in its footer. The files of release 0.1.0 say nothing.

    `through` has, for each area, the last journal entry whose rows the table holds.
    """

    began_at: float = 0.0
    through: dict[str, int] | None = None


class GrowingTable(NamedTuple):
    """One writer's files in one table."""

    folder: Path
    table: str
    writer: str

    def path(self, segment: int) -> Path:
        return table_folder(self.folder, self.table) / f"{self.writer}-{segment:08d}.parquet"

    def segments(self) -> list[int]:
        paths = table_folder(self.folder, self.table).glob(f"{self.writer}-{'[0-9]' * 8}.parquet")
        return sorted(int(path.stem[-8:]) for path in paths)

    def note(self, segment: int) -> FileNote:
        said = (pq.read_metadata(self.path(segment)).metadata or {}).get(_NOTE)
        return msgspec.json.decode(said, type=FileNote) if said else FileNote()

    def append(self, mark: Mark, rows: pa.Table, through: dict[str, int] | None = None) -> Mark:
        """Put `rows` at `mark`, in place of whatever is there. Doing it twice changes nothing."""
        path, parts = self.path(mark.segment), [schema_of(self.table).empty_table()]
        began_at = time.time()
        if mark.rows and path.exists():
            parts.append(read_file(path).slice(0, mark.rows))
            began_at = self.note(mark.segment).began_at
        whole = pa.concat_tables([*parts, rows], promote_options="default").combine_chunks()
        note = msgspec.json.encode(FileNote(began_at, through))
        rewrite(path, whole.replace_schema_metadata({_NOTE: note}))
        if mark.segment:
            trim(self.path(mark.segment - 1))
        full = whole.nbytes >= FULL_BYTES
        return Mark(mark.segment + 1) if full else Mark(mark.segment, len(whole))

    def cut_back(self, mark: Mark) -> None:
        """Drop what was written after `mark`."""
        path = self.path(mark.segment)
        if path.exists() and pq.read_metadata(path).num_rows > mark.rows:
            rewrite(path, read_file(path).slice(0, mark.rows))

    def close_if_older(self, mark: Mark, age_s: float) -> Mark:
        """The mark to write at from now on."""
        if not (mark.rows and self.path(mark.segment).exists()):
            return mark
        is_old = self.note(mark.segment).began_at < time.time() - age_s
        return Mark(mark.segment + 1) if is_old else mark


def read_file(path: Path, columns: list[str] | None = None) -> pa.Table:
    with pq.ParquetFile(path) as file:
        return file.read(columns, use_threads=False)
