"""Parquet files, GeoParquet points among them."""

import json
import re
from collections.abc import Iterator
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from ...models.core.errors import InputError
from .header import column_names
from .sources import Source
from .table import Table, texts
from .typed import as_text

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
                columns = {n: as_text(flat[i].combine_chunks()) for i, n in enumerate(names)}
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
