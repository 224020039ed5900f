"""JSON objects as rows. Socrata, ArcGIS and GeoJSON records are flattened alike."""

import json
from collections.abc import Sequence
from itertools import chain
from typing import Any

import pyarrow as pa

from ...models.core.limits import MAX_FIELD_CHARS, MAX_NESTING
from ...models.core.records.inputs import Reject
from .header import check_width
from .table import RAW_CHARS, Table, pc, texts
from .typed import as_text

TOO_DEEP = f"nested over the limit of {MAX_NESTING} levels"


class _Unusable(Exception):
    """A record that cannot be a row; the message says why."""


def table_of_records(
    records: Sequence[Any], source: str, rows: Sequence[int] | None = None
) -> Table:
    """Parsed JSON objects as a table. `rows` numbers them; by default they count from 1."""
    rows = rows or range(1, len(records) + 1)
    if (columns := _flat_columns(records, source)) is not None:
        return Table.of(source, columns, rows, decimal=".")
    kept, numbers, malformed = [], [], []
    for row, record in zip(rows, records, strict=True):
        try:
            kept.append(_cells(record))
            numbers.append(row)
        except _Unusable as error:
            malformed.append(Reject(source, str(row), str(error), _excerpt(record)))
    columns = {
        _valid(name): _array([cells.get(name) for cells in kept]) for name in _names(kept, source)
    }
    return Table.of(source, columns, numbers, malformed=tuple(malformed), decimal=".")


def _names(records: Sequence[dict[str, Any]], source: str) -> list[str]:
    names = list(dict.fromkeys(chain.from_iterable(records)))
    check_width(source, len(names))
    return names


def _flat_columns(records: Sequence[Any], source: str) -> dict[str, pa.Array] | None:
    """The quick way, for records whose every field is of one plain type."""
    if set(map(type, records)) != {dict}:
        return None
    columns, names = {}, list(records[0])
    if all(map(names.__eq__, map(list, records))):
        check_width(source, len(names))
        cells = list(chain.from_iterable(map(dict.values, records)))
        fields = (cells[i :: len(names)] for i in range(len(names)))
    else:
        names = _names(records, source)
        fields = ([record.get(name) for record in records] for name in names)
    for name, values in zip(names, fields, strict=True):
        kinds = set(map(type, values)) - {type(None)}
        if not any(kinds <= plain for plain in ({str}, {int, float}, {bool})):
            return None
        try:
            column = as_text(pa.array(values))
        except (pa.ArrowException, OverflowError, UnicodeError):
            return None
        if (pc.max(pc.binary_length(column)).as_py() or 0) > MAX_FIELD_CHARS:
            return None
        columns[_valid(name)] = column
    return columns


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
        raise _Unusable(TOO_DEEP)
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


def _array(cells: list[str | None]) -> pa.Array:
    try:
        return texts(cells)
    except UnicodeError:
        return texts([cell and _valid(cell) for cell in cells])
