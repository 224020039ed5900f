"""Where a table's files lie, and how a file appears whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from .tables import record_types, schema_of

HISTORY = "history"
SEED = "0-schema.parquet"
COMPRESSION = "zstd"


def table_folder(folder: Path, table: str) -> Path:
    """Every `*.parquet` in it is part of the table."""
    return folder / HISTORY / table


def temporary_for(path: Path) -> Path:
    """A name beside `path` that no view matches."""
    return path.with_name(f".{path.name}.{os.getpid()}.tmp")


@contextmanager
def atomically(path: Path, *, durable: bool = False) -> Iterator[Path]:
    """Yield a temporary path that becomes `path` on success. `durable` outlasts a power cut."""
    temporary = temporary_for(path)
    try:
        with naming(path):
            yield temporary
            if durable:
                _sync(temporary)
            temporary.replace(path)
            if durable:
                _sync(path.parent)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Give a failed write the file's name, which Arrow leaves out."""
    try:
        yield
    except OSError as error:
        if error.filename or not error.errno:
            raise
        raise OSError(error.errno, os.strerror(error.errno), str(path)) from error


def write_parquet(path: Path, rows: pa.Table, *, durable: bool = False) -> None:
    with atomically(path, durable=durable) as temporary, temporary.open("wb") as file:
        pq.write_table(rows, file, compression=COMPRESSION)


def write_seeds(folder: Path) -> None:
    """Give each table a file of no rows and today's columns: a view needs at least one file.

    The seed sorts first, so it names the view's columns. Older files gain any that they lack.
    """
    for table in record_types():
        seed, schema = table_folder(folder, table) / SEED, schema_of(table)
        seed.parent.mkdir(parents=True, exist_ok=True)
        if not seed.exists() or pq.read_schema(seed).names != schema.names:
            for path in sorted(set(seed.parent.glob("*.parquet")) - {seed}):
                _add_columns(path, schema)
            with atomically(seed) as temporary:
                temporary.write_bytes(_seed_bytes(table))


@cache
def _seed_bytes(table: str) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(schema_of(table).empty_table(), sink, compression=COMPRESSION)
    return sink.getvalue().to_pybytes()


def _add_columns(path: Path, schema: pa.Schema) -> None:
    present = pq.read_schema(path).names
    if missing := [field for field in schema if field.name not in present]:
        with pq.ParquetFile(path) as file:
            rows = file.read()
        for field in missing:
            rows = rows.append_column(field, pa.nulls(len(rows), field.type))
        write_parquet(path, rows, durable=True)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
