"""JSON, JSON lines and GeoJSON as tables. Socrata and ArcGIS records are flattened too."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import msgspec

from ...models.errors import InputError
from ...models.limits import MAX_FIELD_CHARS, MAX_NESTING
from ...models.records.inputs import Reject
from .decoding import Decoder
from .header import check_width
from .table import RAW_CHARS, Table, texts

_WRAPPERS = ("features", "data", "records", "results", "rows", "items", "value")


class _Unusable(Exception):
    """A record that cannot be a row; the message says why."""


def is_json_lines(head: str) -> bool:
    """Whether a line after the first opens a record of its own, after a whole one."""
    lines = [line.strip() for line in head.replace("\r", "\n").split("\n") if line.strip()]
    if len(lines) < 2 or not lines[0].startswith("{"):
        return False
    return lines[0].endswith("}") or (
        lines[1].startswith("{")
        and lines[1].endswith("}")
        and len(lines[0]) > 1
        and not lines[0].endswith("[")
    )


def read_json_lines(source: str, decoder: Decoder) -> Iterator[Table]:
    number = 0
    for block in decoder.blocks():
        records, rows, malformed = [], [], []
        for line in block.removesuffix("\n").split("\n"):
            number += 1
            if not line.strip():
                continue
            try:
                records.append(_parse(line))
                rows.append(number)
            except (ValueError, _Unusable) as error:
                why = str(error) if isinstance(error, _Unusable) else f"not valid JSON: {error}"
                malformed.append(Reject(source, str(number), why, line[:RAW_CHARS]))
        table = table_of_records(records, source, rows)
        yield replace(table, malformed=(*malformed, *table.malformed), notes=decoder.notes)


def read_json(source: str, decoder: Decoder) -> Iterator[Table]:
    try:
        document = _parse(decoder.whole())
    except _Unusable as error:
        raise InputError(f"{source}: {error}. Export it as a flat list of records.") from None
    except ValueError as error:
        raise InputError(f"{source}: not valid JSON ({error}). Export it again.") from None
    table = table_of_records(_records(document), source)
    yield replace(table, notes=decoder.notes, crs=_crs(document))


def table_of_records(
    records: Sequence[Any], source: str, rows: Sequence[int] | None = None
) -> Table:
    """Parsed JSON objects as a table. `rows` numbers them; by default they count from 1."""
    columns: dict[str, list[str | None]] = {}
    kept, malformed = [], []
    for row, record in zip(rows or range(1, len(records) + 1), records, strict=True):
        try:
            cells = _cells(record)
        except _Unusable as error:
            malformed.append(Reject(source, str(row), str(error), _excerpt(record)))
            continue
        for name, cell in cells.items():
            column = columns.get(name)
            if column is None:
                check_width(source, len(columns) + 1)
                column = columns[name] = []
            if len(column) < len(kept):
                column += [None] * (len(kept) - len(column))
            column.append(cell)
        kept.append(row)
    arrays = {
        _valid(name): _array(cells + [None] * (len(kept) - len(cells)))
        for name, cells in columns.items()
    }
    return Table.of(source, arrays, kept, malformed=tuple(malformed), decimal=".")


def _parse(text: str) -> Any:
    try:
        try:
            return msgspec.json.decode(text)
        except msgspec.DecodeError:
            return json.loads(text)  # it also takes NaN, and its errors give the line
    except RecursionError:
        raise _too_deep() from None


def _too_deep() -> _Unusable:
    return _Unusable(f"nested over the limit of {MAX_NESTING} levels")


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


def _cells(record: Any) -> dict[str, str | None]:
    if not isinstance(record, dict):
        raise _Unusable("not a JSON object")
    inner = record.get("properties", record.get("attributes"))
    if isinstance(inner, dict):
        outer = {k: v for k, v in record.items() if k in ("id", "geometry") and k not in inner}
        record = inner | outer
    cells: dict[str, str | None] = {}
    _flatten(record, "", cells, 1)
    return cells


def _flatten(record: dict[str, Any], prefix: str, cells: dict[str, str | None], depth: int) -> None:
    if depth > MAX_NESTING:
        raise _too_deep()
    for key, value in record.items():
        name, kind = prefix + key, type(value)
        if kind is str:
            if len(value) > MAX_FIELD_CHARS:
                raise _Unusable(f"a field is over the limit of {MAX_FIELD_CHARS:,} characters")
            cells[name] = value
        elif value is None:
            cells[name] = None
        elif kind is float:
            cells[name] = str(int(value)) if value.is_integer() else repr(value)
        elif kind is int or kind is bool:
            cells[name] = str(value).lower()
        elif kind is not dict:
            cells[name] = _excerpt(value, MAX_FIELD_CHARS)
        elif point := _point(value):
            cells[name] = point
        else:
            _flatten(value, f"{name}.", cells, depth + 1)


def _point(value: dict[str, Any]) -> str | None:
    match value:
        case (
            {"type": "Point", "coordinates": [x, y, *_]}
            | {"type": "MultiPoint", "coordinates": [[x, y, *_]]}
            | {"x": x, "y": y}
            | {"longitude": x, "latitude": y}
        ) if isinstance(x, str | int | float) and isinstance(y, str | int | float):
            return f"POINT ({x} {y})"
    return None


def _excerpt(value: Any, most: int = RAW_CHARS) -> str:
    try:
        return _valid(json.dumps(value, ensure_ascii=False, default=str)[:most])
    except RecursionError:
        return "..."


def _valid(text: str) -> str:
    """JSON can spell half of a surrogate pair, which nothing can store."""
    return text.encode("utf-8", "replace").decode()


def _array(cells: list[str | None]) -> Any:
    try:
        return texts(cells)
    except UnicodeError:
        return texts([cell and _valid(cell) for cell in cells])
