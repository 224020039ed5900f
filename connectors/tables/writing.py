"""Writes small tables that people open in a spreadsheet, and that we read again."""

import csv
import io
import re
from collections.abc import Iterable, Mapping

from .table import FORMULA_START


def csv_text(rows: Iterable[Mapping[str, object]]) -> str:
    """The header is the first row's keys. Text that a spreadsheet would run gets an apostrophe.

    >>> csv_text([{"unit": "=1+1", "lon": -76.05}])
    "unit,lon\\n'=1+1,-76.05\\n"
    """
    rows, text = list(rows), io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([map(_cell, row) for row in rows[:1]])
    writer.writerows([_cell(row.get(name)) for name in rows[0]] for row in rows)
    return text.getvalue()


def _cell(value: object) -> str:
    text = "" if value is None else str(value).replace("\r", "\n").strip()
    runs = re.match(f"'*{FORMULA_START}", text) and not re.fullmatch(r"-\d+(\.\d+)?", text)
    return f"'{text}" if runs else text
