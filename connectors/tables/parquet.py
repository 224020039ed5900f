"""Parquet files, GeoParquet points among them."""

import json
import re
import struct
from collections.abc import Iterator
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from ...models.errors import InputError
from .header import column_names
from .sources import Source
from .table import TEXT, Table, pc, texts

_BATCH_ROWS = 100_000


def read_parquet(source: Source) -> Iterator[Table]:
    """Folders named `key=value` above the file are columns too."""
    partitions = dict(re.findall(r"(?<=[/\\])(\w+)=([^/\\]*)(?=[/\\])", source.name))
    first = 1
    try:
        with parquet.ParquetFile(source.path or pa.BufferReader(source.read())) as file:
            crs = _crs(file.schema_arrow.metadata or {})
            batches = file.iter_batches(_BATCH_ROWS, use_threads=False)
            for batch in batches if file.metadata.num_rows else [file.schema_arrow.empty_table()]:
                flat = pa.table(batch).flatten().flatten()
                names = column_names(source.name, flat.column_names)
                columns = {n: _as_text(flat[i].combine_chunks()) for i, n in enumerate(names)}
                for key, value in partitions.items():
                    columns.setdefault(key, texts([unquote(value)] * len(flat)))
                rows = first + np.arange(len(flat))
                first += len(flat)
                yield Table.of(source.name, columns, rows, decimal=".", crs=crs)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(
            f"{source.name}: the Parquet file is damaged or cut short ({error}). Export it again."
        ) from None


def _crs(metadata: dict[bytes, bytes]) -> str | None:
    try:
        geo = json.loads(metadata[b"geo"])
        crs = geo["columns"][geo["primary_column"]]["crs"]
    except (KeyError, TypeError, ValueError):
        return None
    return json.dumps(crs) if isinstance(crs, dict) else crs


def _as_text(column: pa.Array) -> pa.Array:
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_timestamp(kind):
        plain = column.cast(pa.timestamp(kind.unit)).cast(TEXT)
        plain = pc.replace_substring_regex(plain, r"\.0+$", "") if kind.unit != "s" else plain
        mark, nothing = texts(["Z" if kind.tz else "", ""])
        return pc.binary_join_element_wise(plain, mark, nothing)
    if pa.types.is_floating(kind):  # whole numbers in full: an id must not become 1.7e+11
        whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 2.0**62))
        digits = pc.if_else(whole, column, pa.scalar(None, kind)).cast(pa.int64(), safe=False)
        return pc.coalesce(digits.cast(TEXT), column.cast(TEXT))
    if pa.types.is_binary(kind) or pa.types.is_large_binary(kind):
        return texts([value and _binary_text(value) for value in column.to_pylist()])
    if pa.types.is_nested(kind) or pa.types.is_fixed_size_binary(kind):
        return texts([None if value is None else str(value) for value in column.to_pylist()])
    return column.cast(TEXT)


def _binary_text(value: bytes) -> str:
    """A well-known-binary point, or else text."""
    if len(value) in (21, 29, 37) and value[0] in (0, 1):
        kind, x, y = struct.unpack_from("<Idd" if value[0] else ">Idd", value, 1)
        if kind % 1000 == 1:
            return f"POINT ({x!r} {y!r})"
    return value.decode("utf-8", "replace")
