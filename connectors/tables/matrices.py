"""Reads a matrix or a list of numbers, none below zero: from `.npy`, or from any table.

For `sirenflow site`. Values are finite, so a site that is out of reach needs a large cost. Weights
and capacities go by position, not by label. Leading rows with no number are headings, and so is a
row of whole numbers whose first cell is blank or a word such as `id`. The first column holds labels
if it has no numbers, or is headed in that way. What is left out is reported on stderr.
"""

import re
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...models.core.errors import InputError
from ...models.core.types import Floats
from . import Table, read_numbers, read_table
from .table import shown

LARGEST = 1e100
_NPY = b"\x93NUMPY"
_MOST_HEADINGS = 20
_NUMBER = re.compile(r"""['="\s]*[-+−]?([\d.,]*\d[\d.,\s'’]*(e[-+]?\d+)?|inf(inity)?)"?""", re.I)
_LABELS = re.compile(
    r"(.*[\W_])?(id|name|label|index|key)|(demand|cell|zone|point|segment|node|origin|from|row|site"
    r"|station|tract)s?([\W_]?(id|point|name)|\s*[/\\].*)?|unnamed: 0",
    re.I,
)
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.I)
_REMEDY = "Give a number from 0 up; for a site out of reach, a large one."

Note = Callable[[str], None]


def read_matrix(path: Path, note: Note) -> Floats:
    """Rows of headings and a first column of labels are left out, and `note` is told so."""
    with path.open("rb") as file:
        is_npy = file.read(len(_NPY)) == _NPY
    matrix = _read_npy(path) if is_npy else _read_bare(path)
    if matrix is None:
        matrix = _read_table(path, note)
    elif bad := _first_bad(matrix):
        row, column = bad
        raise InputError(
            f"{path}: the value at [{row}, {column}], counting from 0, is {matrix[bad]}. {_REMEDY}"
        )
    if not is_npy and matrix.shape[1] > 2 and (matrix[0] == np.arange(matrix.shape[1])).all():
        note(f"{path}: the first row, 0, 1, 2 and so on, is read as data. If it is not, delete it.")
    return matrix


def read_list(path: Path, length: int, each: str, note: Note) -> Floats:
    """One number for `each` of `length` things, in a column or in a row."""
    matrix = read_matrix(path, note)
    if 1 not in matrix.shape or matrix.size != length:
        raise InputError(
            f"{path}: found {matrix.shape[0]:,} rows of {matrix.shape[1]:,} numbers. "
            f"Give one column of {length:,}, a number for each {each}."
        )
    return matrix.ravel()


def _read_npy(path: Path) -> Floats:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, OverflowError, SyntaxError, TypeError) as error:
        raise InputError(
            f"{path}: not a plain array ({error}). Save numbers with numpy.save."
        ) from None
    if array.dtype.kind not in "buif" or array.ndim not in (1, 2) or not array.size:
        raise InputError(
            f"{path}: the array is {array.dtype} with shape {array.shape}. "
            "Save real numbers, in one or two dimensions."
        )
    return np.array(array, np.float64, order="C").reshape(len(array), -1)


def _read_bare(path: Path) -> Floats | None:
    """Nothing but numbers, as `numpy.savetxt` writes them; None for anything else."""
    for delimiter in (",", None):
        try:
            with warnings.catch_warnings(action="error"), path.open(encoding="utf-8-sig") as file:
                return np.loadtxt(file, delimiter=delimiter, ndmin=2, comments="# ")
        except (ValueError, UserWarning):
            pass
    return None


def _read_table(path: Path, note: Note) -> Floats:
    table = read_table(path, header=False)
    for reject in table.malformed:
        raise InputError(f"{reject.source}, row {reject.position}: {reject.reason}.")
    for message in table.notes:
        note(message)
    used = [at for at, name in enumerate(table.names) if table.filled(name).any()] or [0]
    table = table.select(table.names[used[0] : used[-1] + 1])
    headings, labelled = _layout(table)
    if headings:
        note(f"{path}: read as headings, not data: up to row {table.rows[headings - 1]}.")
    if labelled:
        note(f"{path}: read as labels, not data: the first column.")
    table, names = table.take(slice(headings, None)), table.names[labelled:]
    if not len(table) or not names:
        raise InputError(f"{path}: there are no numbers in it. Check the path.")
    if labelled and _TOTAL.fullmatch(table.value(table.names[0], len(table) - 1) or ""):
        raise InputError(f"{table.where(len(table) - 1)}: this is a row of totals. Delete it.")
    matrix = np.column_stack([read_numbers(table, name) for name in names])
    if bad := _first_bad(matrix):
        row, name = bad[0], names[bad[1]]
        value = shown(table.value(name, row)) if table.value(name, row) else "blank"
        raise InputError(f"{table.where(row)}: {name} is {value}. {_REMEDY}")
    return matrix


def _layout(table: Table) -> tuple[int, bool]:
    """The number of rows above the data, and whether the first column holds labels."""
    top = table.take(slice(_MOST_HEADINGS))
    rows = list(zip(*(top.values(name) for name in top.names), strict=True))
    headings = next((i for i, row in enumerate(rows) if any(map(_is_number, row))), len(rows))
    if len(table.names) == 1 or headings == len(rows):
        return headings, False
    # Sites may be headed by whole numbers. Then only the corner tells that the row is a heading.
    corner, *sites = rows[headings]
    named = headings > 0 and all(rows[headings - 1][1:])
    numbered = len(set(sites)) == len(sites) and all((site or "").isdigit() for site in sites)
    if not named and numbered and _heads_labels(corner):
        return headings + 1, True
    first = table.values(table.names[0])[headings:]
    unnumbered = any(first) and not any(map(_is_number, first))
    corner = rows[headings - 1][0] if headings else table.names[0]
    return headings, unnumbered or _heads_labels(corner)


def _is_number(cell: str | None) -> bool:
    return cell is not None and _NUMBER.fullmatch(cell[:100]) is not None


def _heads_labels(corner: str | None) -> bool:
    return corner is None or _LABELS.fullmatch(corner[:100]) is not None


def _first_bad(matrix: Floats) -> tuple[int, int] | None:
    bad = ~((matrix >= 0) & (matrix <= LARGEST))
    return divmod(int(bad.argmax()), matrix.shape[1]) if bad.any() else None
