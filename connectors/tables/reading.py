"""Opens any table, by what its first bytes show.

These rules hold for calls, stations, hospitals and rosters, and for tables of weather and traffic.

- Delimited text may use commas, semicolons, tabs, bars or carets, or begin with `sep=;`. A short
  row is padded with blanks, with a warning.
- Text may be UTF-8, UTF-16 or UTF-32. Anything else is read in a guessed code page, with a warning.
  Accented Latin text is taken as Windows-1252, so Central European calls need `incidents.encoding`.
- Of a workbook, the largest visible sheet is read, and every other with the same columns.
- Parquet is a file or a folder, whose `key=value` folders are columns. GeoParquet points are read.
- JSON, JSON lines and GeoJSON are a list of records, bare or wrapped as Socrata and ArcGIS do. A
  nested field is named `outer.inner`.
- Of a gzip, a zip, a folder or a pattern such as `'exports/**/*.csv'`, every table is read, and
  columns are matched by name. A `.txt` file counts only if there is no other table.
- Title rows, empty rows and columns, and repeated headers are skipped. Headers match in any case,
  spacing and punctuation.
- `NA`, `N/A`, `#N/A`, `NULL`, `NaN`, `None` and `-` are blank. Ids keep their leading zeros, and
  `123.0` is `123`.
- Decimal commas and thousands marks are settled from the column. `1,234` with nothing to settle it
  stops the reading, except in a comma-separated file, where it is 1234.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ...models.core.errors import InputError
from .decoding import Decoder, encoding_of
from .delimited import read_delimited
from .documents import is_json_lines, read_json, read_json_lines
from .header import check_width
from .sources import Source, sources
from .table import Table, join_tables
from .workbooks import read_workbook

_HEAD_BYTES = 1 << 18
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]]|[\[{]\s*$)')
_MARKUP = re.compile(r"\s*(<\?xml|<!doctype|<html|<table|%PDF)", re.IGNORECASE)


def read_chunks(
    path: Path | Source,
    *,
    header: bool = True,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Iterator[Table]:
    """The rows in order, a few megabytes at a time; there is always at least one table.

    Each has the columns of all before it, under the names they first had. Without a `header`, the
    columns of a text file or a sheet are `column 1`, `column 2` and so on.
    """
    seen: Table | None = None
    for source in [path] if isinstance(path, Source) else sources(path):
        for table in _read(source, header, sheet, encoding):
            if seen is not None and table.names != seen.names:
                table = _aligned(table, seen)
            seen = table
            yield table


def read_table(
    path: Path | Source,
    *,
    header: bool = True,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Table:
    """`read_chunks`, all at once."""
    chunks = list(read_chunks(path, header=header, sheet=sheet, encoding=encoding))
    return join_tables(path.name if isinstance(path, Source) else str(path), chunks)


def _aligned(table: Table, seen: Table) -> Table:
    matched = {table.find(name) for name in seen.names}
    names = [*seen.names, *(name for name in table.names if name not in matched)]
    check_width(table.source, len(names))
    if table.crs != seen.crs:
        raise InputError(
            f"{table.source}: its coordinate system differs from that of {seen.source}. "
            "Export them alike."
        )
    lacking = [name for name in seen.names if table.find(name) is None]
    notes = table.notes
    if lacking and table.source != seen.source:
        notes += (
            f"{table.source} lacks columns of the files before it: {', '.join(lacking[:8])}.",
        )
    return replace(table.select(names), notes=notes)


def _read(source: Source, header: bool, sheet: str | None, encoding: str | None) -> Iterator[Table]:
    head = source.head(_HEAD_BYTES)
    if head.startswith(b"PAR1"):
        from .parquet import read_parquet

        return read_parquet(source)
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(source, sheet, header)
    text = head.decode(encoding_of(head[:1024], encoding), "replace").lstrip("\ufeff")
    controls = len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:1024].rstrip("\0")))
    if _MARKUP.match(text) or controls > max(2, len(text[:1024]) / 50):
        raise InputError(
            f"{source.name}: this is not a table. Save it as CSV, Excel, Parquet or JSON."
        )
    decoder = Decoder(source, encoding)
    if is_json_lines(text):
        return read_json_lines(source.name, decoder)
    if _JSON.match(text):
        return read_json(source.name, decoder)
    return read_delimited(source.name, decoder, header)
