"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np

from ...models.core import limits
from ...models.core.errors import InputError
from .header import SAMPLE_ROWS, column_names, header_row, without_filler
from .sources import Source
from .table import Table, name_key, texts

_HALF_SECOND = timedelta(milliseconds=500)


def read_workbook(source: Source, sheet: str | None, has_header: bool) -> Iterator[Table]:
    """The named sheet, else the largest with every other that has the same columns."""
    tables = dict(_sheets(source, sheet, has_header))
    if not tables:
        raise InputError(f"{source.name}: the workbook is empty. Export it again.")
    largest = max(tables, key=lambda name: len(tables[name]) * len(tables[name].columns))
    keys = set(map(name_key, tables[largest].names))
    alike = [name for name, table in tables.items() if set(map(name_key, table.names)) == keys]
    notes = ()
    if len(tables) > 1:
        notes = (f"{source.name}: of the sheets {list(tables)}, read {alike}.",)
    for name in alike:
        table = tables[name]
        label = f"{source.name}[{name}]" if len(tables) > 1 else source.name
        yield Table.of(
            label, table.columns, table.rows, preamble=table.preamble, notes=notes, decimal="."
        )


def _sheets(source: Source, wanted: str | None, has_header: bool) -> Iterator[tuple[str, Table]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    data = source.read()
    try:
        _check_size(source.name, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        names = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            names = [s.name for s in sheets if name_key(s.name) == name_key(wanted)]
            if not names:
                raise InputError(
                    f"{source.name}: no sheet is named {wanted!r}. It has {book.sheet_names}."
                )
        grids = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        raise InputError(
            f"{source.name}: the workbook cannot be read ({error}). "
            "Save it again without a password, or as CSV."
        ) from None
    for name, grid in grids.items():
        sample = [[_text(cell) for cell in row] for row in grid[:SAMPLE_ROWS]]
        if (at := header_row(sample)) is None:
            continue
        header, skip = (sample[at], at + 1) if has_header else ([""] * len(sample[0]), 0)
        columns = {
            title: texts([_text(row[i]) for row in grid[skip:]])
            for i, title in enumerate(column_names(source.name, header))
        }
        preamble = tuple(map(tuple, sample[: max(skip - 1, 0)]))
        table = Table.of(source.name, columns, np.arange(skip, len(grid)) + 1, preamble=preamble)
        yield name, without_filler(table, header)


def _check_size(source: str, data: bytes) -> None:
    """The reader fills the whole rectangle of a sheet, so one far-off cell can exhaust memory."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.MAX_DOCUMENT_BYTES:
            raise InputError(
                f"{source}: it unpacks to over the limit of "
                f"{limits.MAX_DOCUMENT_BYTES >> 20:,} MiB for a workbook. Save it as CSV."
            )
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            xml = archive.read(name)
            wide = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', xml))
            width = max((_column_number(letters) for letters in wide), default=26)
            last = re.match(
                rb'<c r="[A-Z]+(\d+)', xml[xml.rfind(b'<c r="', 0, xml.rfind(b"</c>")) :]
            )
            if last and width * int(last[1]) > limits.MAX_SHEET_CELLS:
                raise InputError(
                    f"{source}: a sheet spans over the limit of {limits.MAX_SHEET_CELLS:,} cells. "
                    "Delete what lies outside the table, or save it as CSV."
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    if isinstance(cell, datetime):  # a serial is a float, so 01:33 may come back as 01:32:59.999
        return (min(cell, datetime(9999, 1, 1)) + _HALF_SECOND).isoformat(" ", "seconds")
    if isinstance(cell, time):
        cell = datetime.combine(datetime.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
