"""Prints a query's rows, a page at a time, as a table, CSV or JSON.

NULL is `NULL` in a table, empty in CSV and `null` in JSON, as are NaN and infinity. A table rounds
to 6 decimals. Lists and structs are JSON. Control characters are spelled out. In CSV, text that
starts with `=`, `+`, `-` or `@` follows an apostrophe, so that no spreadsheet runs it. Times are in
the area's zone, or in UTC where a folder's areas differ in zone.
"""

import csv
import math
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import chain
from typing import Any

import msgspec

from ...terminal.console import printable
from ...terminal.text_table import text_table

Pages = Iterable[Sequence[Sequence[Any]]]

_ENCODER = msgspec.json.Encoder(enc_hook=str, decimal_format="number")
_UNESCAPED_CONTROL = re.compile(r"[\x7f-\x9f]")
_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")
# A spreadsheet set to split on semicolons or tabs starts a new cell after each.
_FORMULA_START = re.compile(r'(^|[;\t\n])(?=[\s"]*[=+\-@＝＋－＠])')


def print_table(names: list[str], pages: Pages) -> None:
    """A long result repeats its heading on each page."""
    pages = iter(pages)
    for page in chain([next(pages, [])], pages):
        columns = enumerate(zip(*page, strict=True))
        right = {at for at, values in columns if any(map(_is_number, values))}
        print(text_table([list(map(_for_reading, row)) for row in page], names, right))


def print_csv(names: list[str], pages: Pages) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(spreadsheet_text, names))
    for page in pages:
        writer.writerows(map(_for_spreadsheet, row) for row in page)


def print_json(names: list[str], pages: Pages) -> None:
    """One array of objects. NaN and infinity become null, and bytes base64."""
    keys, separator = _distinct(names), "[\n"
    for page in pages:
        lines = (_json(dict(zip(keys, row, strict=True))) for row in page)
        sys.stdout.write(separator + ",\n".join(lines))
        separator = ",\n"
    print("[]" if separator == "[\n" else "\n]")


PRINTERS: dict[str, Callable[[list[str], Pages], None]] = {
    "table": print_table,
    "csv": print_csv,
    "json": print_json,
}


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula.

    >>> [spreadsheet_text(text) for text in ("=1+1", "-75.2", "a;@b", "a-b")]
    ["'=1+1", '-75.2', "a;'@b", 'a-b']
    """
    return text if _NUMBER.fullmatch(text) else _FORMULA_START.sub(r"\1'", printable(text))


def _is_number(value: Any) -> bool:
    return type(value) in (int, float, Decimal)


def _for_reading(value: Any) -> str:
    if type(value) is float and math.isfinite(value):
        return repr(round(value, 6)) if abs(value) >= 1e-3 or not value else f"{value:.4g}"
    return "NULL" if value is None else _text(value)


def _for_spreadsheet(value: Any) -> Any:
    return value if value is None or _is_number(value) else spreadsheet_text(_text(value))


def _text(value: Any) -> str:
    match value:
        case datetime():
            return value.isoformat(" ")
        case bool() | list() | tuple() | dict():
            return _json(value)
        case bytes():
            return repr(value)[2:-1]
    return str(value)


def _json(value: Any) -> str:
    text = _ENCODER.encode(value).decode()
    return _UNESCAPED_CONTROL.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def _distinct(names: list[str]) -> list[str]:
    """
    >>> _distinct(["a", "a", "a_1"])
    ['a', 'a_1', 'a_1_1']
    """
    keys: list[str] = []
    for name in names:
        while name in keys:
            name += "_1"
        keys.append(name)
    return keys
