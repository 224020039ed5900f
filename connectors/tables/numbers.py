"""Numbers and ids, as people and spreadsheets write them."""

import numpy as np
import pyarrow as pa

from ...models.core.errors import InputError
from ...models.core.types import Floats
from .table import FORMULA_START, TEXT, Table, pc, shown, to_bools

_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_WRITTEN = {
    ".": r"^[-+]?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?([eE][-+]?\d+)?$",
    ",": r"^[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][-+]?\d+)?$",
}


def read_numbers(table: Table, name: str, *, below: float | None = None) -> Floats:
    """NaN where a value is blank, infinite or no number.

    `1,234` is read as the rest of the column shows. Where nothing shows it, this stops, unless the
    values are known to be `below` 1,000.
    """
    column = table.text(name)
    if not may_hold(column, b","):
        try:
            return _finite(column.cast(pa.float64()))
        except pa.ArrowInvalid:
            pass
    column = _bare(column)
    if below is not None and below <= 1000:
        return plain_numbers(pc.replace_substring(column, ",", "."))
    either = matches(column, _EITHER)
    point, comma = (_read_with(column, mark) for mark in ".,")
    values = np.where(np.isnan(point), comma, point)
    points, commas = (np.isnan(b) & ~np.isnan(a) for a, b in ((point, comma), (comma, point)))
    if commas.sum() > points.sum():
        return np.where(either, comma, values)
    doubtful = either & to_bools(pc.match_substring(column, ","))
    if doubtful.any() and not points.any() and table.decimal is None:
        row = int(doubtful.argmax())
        raise InputError(
            f"{table.where(row)}: {name} = {shown(table.value(name, row))} could be a decimal or "
            "thousands. Save the column without thousands marks, and with a decimal point."
        )
    return values


def read_ids(table: Table, name: str) -> pa.Array:
    """Text as it stands, leading zeros too, but `123.0`, `'123` and `="123"` are `123`.

    The apostrophe that keeps a spreadsheet from running a cell is dropped too.
    """
    column = table.text(name)
    if not may_hold(column, b"'=.,"):
        return column
    column = pc.replace_substring_regex(column, r"""^(?:="(.*)"|'(\d+))$""", r"\1\2")
    column = pc.replace_substring_regex(column, rf"^'('*{FORMULA_START})", r"\1")
    return pc.replace_substring_regex(column, r"^(-?\d+)(?:\.0+|,00?)$", r"\1")


def matches(column: pa.Array, pattern: str) -> np.ndarray:
    return to_bools(pc.match_substring_regex(column, pattern))


def may_hold(column: pa.Array, marks: bytes) -> bool:
    """False if no value has any of these characters. It searches the column's bytes as one.

    >>> may_hold(pa.array(["1.5", None]), b",."), may_hold(pa.array(["1.5", None]), b",")
    (True, False)
    """
    written = bytes(column.buffers()[2] or b"")
    return any(mark in written for mark in marks)


def plain_numbers(column: pa.Array) -> Floats:
    """Only what a program would write; NaN for the rest."""
    plain = pc.match_substring_regex(column, _PLAIN)
    return _finite(pc.if_else(plain, column, pa.scalar(None, TEXT)).cast(pa.float64()))


def _finite(numbers: pa.Array) -> Floats:
    values = numbers.to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(values), values, np.nan)


def _bare(column: pa.Array) -> pa.Array:
    """Without a spreadsheet's quoting, accountants' minus signs and spaces between thousands."""
    if not matches(column, r"[^-+.,\d]|-$").any():
        return column
    column = pc.utf8_normalize(column, "NFKC")  # full-width digits, and every kind of space
    for pattern, replacement in (
        (r"""^(?:="(.*)"|'(.*))$""", r"\1\2"),
        (r"^(?:[−–](.*)|\(([\d., ]+)\)|([\d., ]+)-)$", r"-\1\2\3"),
        (r"[ '’](\d{3})\b", r"\1"),
    ):
        column = pc.replace_substring_regex(column, pattern, replacement)
    return column


def _read_with(column: pa.Array, mark: str) -> Floats:
    fits = pc.match_substring_regex(column, _WRITTEN[mark])
    column = pc.if_else(fits, column, pa.scalar(None, TEXT))
    column = pc.replace_substring(column, "," if mark == "." else ".", "")
    return plain_numbers(pc.replace_substring(column, mark, "."))
