"""Replaces a Parquet file while queries are reading it.

DuckDB opens a file twice, once for the footer and once for the rows, so a rename in between gives
it the old footer with the new bytes. A new version therefore keeps the last one's rows at their
offsets, where its own footer no longer points, and puts its rows before or after them.
"""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from .files import COMPRESSION, atomically

_MAGIC_BYTES = 4


def rewrite(path: Path, rows: pa.Table) -> None:
    """Until `trim`, the file takes up to three times the space of its rows."""
    old = path.read_bytes() if path.exists() else b""
    start, end = _span_of_rows(old)
    new = _encode(rows, _MAGIC_BYTES)
    if start < end and _footer_at(new) > start:
        new = _encode(rows, end)
    body = bytearray(new[: _footer_at(new)].ljust(end, b"\0"))
    body[start:end] = old[start:end]
    _write(path, bytes(body) + new[_footer_at(new) :])


def trim(path: Path) -> None:
    """Take a file that no longer grows one step, of three at most, toward holding only its rows."""
    old = path.read_bytes() if path.exists() else b""
    start, end = _span_of_rows(old)
    if start > _MAGIC_BYTES:
        rewrite(path, pq.ParquetFile(pa.BufferReader(old)).read(use_threads=False))
    elif start < end < _footer_at(old):
        _write(path, old[:end] + old[_footer_at(old) :])


def _encode(rows: pa.Table, offset: int) -> bytes:
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(sink, rows.schema, compression=COMPRESSION, write_page_index=False) as to:
        sink.write(bytes(offset - _MAGIC_BYTES))
        to.write_table(rows)
    return sink.getvalue().to_pybytes()


def _span_of_rows(file: bytes) -> tuple[int, int]:
    footer = pq.read_metadata(pa.BufferReader(file)) if file else None
    if footer is None or not footer.num_rows:
        return 0, 0
    first = footer.row_group(0).column(0)
    last = footer.row_group(footer.num_row_groups - 1).column(footer.num_columns - 1)
    start, last_at = (c.dictionary_page_offset or c.data_page_offset for c in (first, last))
    return start, last_at + last.total_compressed_size


def _footer_at(file: bytes) -> int:
    """A file ends with its footer, the footer's length in four bytes, and the magic."""
    return len(file) - 8 - int.from_bytes(file[-8:-4], "little")


def _write(path: Path, content: bytes) -> None:
    with atomically(path, durable=True) as temporary:
        temporary.write_bytes(content)
