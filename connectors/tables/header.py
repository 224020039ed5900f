"""Finds the header among the first rows of a sheet or a text file, and names the columns."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...models.core.errors import InputError
from ...models.core.limits import MAX_COLUMNS
from .table import BLANKS, Table, pc, shown, texts, to_bools

SAMPLE_ROWS = 200
_VALUE = re.compile(r"^[^a-zA-Z]*\d[^a-zA-Z]*$|\d[:/]\d|\d\d[.,-]\d\d|\d[.,]\d{3}")

Cells = Sequence[str]


def filled_count(row: Cells) -> int:
    return sum(1 for cell in row if cell.strip())


def is_wordy(row: Cells) -> bool:
    """Whether it could be a header: something in it, and no number, time or gap marker."""
    cells = [cell.strip() for cell in row if cell.strip()]
    return bool(cells) and not any(cell in BLANKS or _VALUE.search(cell[:200]) for cell in cells)


def header_row(rows: Sequence[Cells]) -> int | None:
    """The first row about as full as the body, unless a better one follows closely.

    >>> header_row([["Stations", "", ""], ["id", "lat", "lon"], ["A", "36.9", "-76.1"]])
    1
    """
    counts = [filled_count(row) for row in rows]
    used = [i for i, count in enumerate(counts) if count]
    if not used:
        return None
    typical = np.quantile([counts[i] for i in used], 0.9, method="higher")
    used = [i for i in used if counts[i] > typical / 2 or (counts[i] > 1 and is_wordy(rows[i]))]
    best, since = used[0], 0
    for i, below in pairwise(used[1:]):
        if is_wordy(rows[i]) and not is_wordy(rows[below]) and rows[i] != rows[best]:
            # Below rows of words, one as wide but with a blank cell is more of the same.
            goes_on = len(rows[i]) == len(rows[best]) and all(
                map(is_wordy, filter(any, rows[best:i]))
            )
            after_gap = not counts[i - 1] and (counts[i] >= counts[best] or (since and not goes_on))
            if counts[i] > counts[best] or after_gap or not is_wordy(rows[best]):
                best, since = i, 0
                continue
        if (since := since + 1) > (3 if is_wordy(rows[best]) else 8):
            break
    return best


def column_names(source: str, header: Cells) -> list[str]:
    """Unique names, with one made up for each column that has none.

    >>> column_names("f", [" id ", "", "ID"])
    ['id', 'column 2', 'ID (3)']
    """
    check_width(source, len(header))
    names: dict[str, str] = {}
    for number, cell in enumerate(header, 1):
        name = " ".join(cell.split()) or f"column {number}"
        while name.casefold() in names:
            name = f"{name} ({number})"
        names[name.casefold()] = name
    return list(names.values())


def check_width(source: str, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"{source}: over the limit of {MAX_COLUMNS:,} columns. Export fewer.")


def without_filler(table: Table, header: Cells = ()) -> Table:
    """Without empty rows, and without the header where joined files repeat it."""
    filler = np.zeros(len(table), bool)
    for wanted in ([""] * len(table.columns), header):
        rows = np.arange(len(table) if wanted else 0)
        for column, cell in zip(table.columns.values(), wanted, strict=False):
            if not len(rows):
                break
            cells = column if len(rows) == len(table) else column.take(rows)
            cells = pc.utf8_trim_whitespace(cells).fill_null("")
            rows = rows[to_bools(pc.is_in(cells, texts([cell.strip()])))]
        filler[rows] = True
    return table.take(~filler) if filler.any() else table


def without_footnotes(table: Table) -> tuple[Table, list[str]]:
    """Without closing rows that hold one remark or a total, and a warning for each."""
    end, warnings = len(table), []
    while end > 1:
        cells = [cell for name in table.names if (cell := table.value(name, end - 1))]
        total = cells and re.fullmatch(r"(?i)(grand )?(totals?|sum|count)\W*", cells[0])
        if len(cells) > 1 and not total:
            break
        end -= 1
        warnings += [f"{table.where(end)}: skipped the footnote {shown(c)}." for c in cells[:1]]
    return table.take(slice(end)), warnings
