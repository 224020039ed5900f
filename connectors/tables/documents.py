"""JSON documents and JSON lines: where the records are."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import msgspec

from ...models.core.errors import InputError
from ...models.core.records.inputs import Reject
from .decoding import Decoder
from .records import TOO_DEEP, table_of_records
from .table import RAW_CHARS, Table

_WRAPPERS = ("features", "data", "records", "results", "rows", "items", "value")
_BATCH_RECORDS = 20_000


class _Features(msgspec.Struct):
    features: list[msgspec.Raw]
    crs: Any = None
    spatialReference: Any = None


def is_json_lines(head: str) -> bool:
    """Whether one of the first two lines is a whole record, and not one within a document."""
    lines = [line.strip() for line in re.split(r"[\r\n]+", head.strip(), maxsplit=2)[:2]]
    if len(lines) < 2 or lines[0].startswith("[") or lines[0].endswith(("[", ":")):
        return False
    return any(map(_is_record, lines))


def _is_record(line: str) -> bool:
    try:
        return line.startswith("{") and bool(_parse(line.removesuffix(",")))
    except ValueError:
        return False


def read_json_lines(source: str, decoder: Decoder) -> Iterator[Table]:
    first = 1
    for block in decoder.blocks():
        lines = block.removesuffix("\n").split("\n")
        rows = range(first, first + len(lines))
        first = rows.stop
        try:
            table = table_of_records(list(map(msgspec.json.decode, lines)), source, rows)
        except (msgspec.DecodeError, RecursionError):
            table = _line_by_line(source, lines, rows)
        yield replace(table, notes=decoder.notes)


def _line_by_line(source: str, lines: list[str], rows: range) -> Table:
    records, kept, malformed = [], [], []
    for row, line in zip(rows, map(str.strip, lines), strict=True):
        try:
            if line:
                records.append(_parse(line.removesuffix(",")))
                kept.append(row)
        except ValueError as error:
            malformed.append(Reject(source, str(row), str(error), line[:RAW_CHARS]))
    table = table_of_records(records, source, kept)
    return replace(table, malformed=(*malformed, *table.malformed))


def read_json(source: str, decoder: Decoder) -> Iterator[Table]:
    try:
        records, crs = _outline(decoder.whole())
        for start in range(0, len(records) or 1, _BATCH_RECORDS):
            batch = records[start : start + _BATCH_RECORDS]
            batch = [_parse(bytes(r)) if type(r) is msgspec.Raw else r for r in batch]
            table = table_of_records(batch, source, range(start + 1, start + 1 + len(batch)))
            yield replace(table, notes=decoder.notes, crs=crs)
    except ValueError as error:
        raise InputError(f"{source}: {error}. Export it again, as a list of records.") from None


def _outline(text: str) -> tuple[list[Any], str | None]:
    """The records and their coordinate system. In the usual shapes, records stay unparsed."""
    try:
        if re.match(r"\s*\[\s*\{", text):
            return msgspec.json.decode(text, type=list[msgspec.Raw]), None
        found = msgspec.json.decode(text, type=_Features)
        return found.features, _crs(msgspec.structs.asdict(found))
    except (msgspec.DecodeError, RecursionError):
        document = _parse(text)
        return _records(document), _crs(document)


def _parse(text: str | bytes) -> Any:
    try:
        try:
            return msgspec.json.decode(text)
        except msgspec.DecodeError:
            return json.loads(text)  # it also takes NaN, and its errors give the line
    except RecursionError:
        raise ValueError(TOO_DEEP) from None
    except ValueError as error:
        raise ValueError(f"not valid JSON: {error}") from None


def _records(document: Any, depth: int = 0) -> list[Any]:
    """The list of records, wherever the document keeps it."""
    if not isinstance(document, dict):
        listed = document if isinstance(document, list) else [document]
        return _named(listed[0], listed[1:]) if listed and isinstance(listed[0], list) else listed
    if isinstance(rows := document.get("data"), list) and rows and isinstance(rows[0], list):
        match document:
            case {"columns": list(names)}:
                return _named(names, rows)
            case {"meta": {"view": {"columns": list(fields)}}}:
                return _named([isinstance(f, dict) and f.get("fieldName") for f in fields], rows)
    lists = {
        key: value
        for key, value in document.items()
        if isinstance(value, list) and (isinstance(value[0], dict) if value else key in _WRAPPERS)
    }
    if lists:
        known = next((lists[key] for key in _WRAPPERS if key in lists), None)
        return max(lists.values(), key=len) if known is None else known
    values = list(document.values())
    if values and all(isinstance(v, list) and len(v) == len(values[0]) for v in values):
        return _named(list(document), list(zip(*values, strict=True)))
    if depth < 2:
        inner = [_records(value, depth + 1) for value in values if isinstance(value, dict)]
        if len(longest := max(inner, key=len, default=[])) > 1:
            return longest
    return [document]


def _named(names: Sequence[Any], rows: Sequence[Any]) -> list[Any]:
    return [
        dict(zip(map(str, names), row, strict=True))
        if isinstance(row, list | tuple) and len(row) == len(names)
        else row
        for row in rows
    ]


def _crs(document: Any) -> str | None:
    match document:
        case {"crs": {"properties": {"name": str(name)}}}:
            return name
        case {"spatialReference": {"latestWkid": int(code)} | {"wkid": int(code)}}:
            return f"{'EPSG' if code < 100_000 else 'ESRI'}:{code}"
    return None
