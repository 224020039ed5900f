"""The tables of the history, derived from the `Record` classes, and their rows as Arrow."""

import pkgutil
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa
from msgspec import inspect

from ...models.core import records
from ...models.core.records import Record, Rows

TIMESTAMP = pa.timestamp("us", tz="UTC")
_LAST_INSTANT = 253_402_214_400.0  # the last day of the year 9999
_SCALARS = {
    inspect.StrType: pa.string(),
    inspect.EnumType: pa.string(),
    inspect.LiteralType: pa.string(),
    inspect.IntType: pa.int64(),
    inspect.FloatType: pa.float64(),
    inspect.BoolType: pa.bool_(),
    inspect.BytesType: pa.binary(),
}


@cache
def record_types() -> dict[str, type[Record]]:
    """Every record class in `models.records`, by the name of its table."""
    found: dict[str, type[Record]] = {}
    for module in pkgutil.iter_modules(records.__path__):
        for value in vars(import_module(f"{records.__name__}.{module.name}")).values():
            if isinstance(value, type) and issubclass(value, Record) and hasattr(value, "table"):
                found[value.table] = value
    return dict(sorted(found.items()))


@cache
def schema_of(table: str) -> pa.Schema:
    """`area_id`, then the record's fields."""
    fields = _arrow_type(inspect.type_info(record_types()[table]))
    return pa.schema([("area_id", pa.string()), *fields])


def records_to_arrow(area_id: str, batch: Sequence[Record]) -> pa.Table:
    """One or more records of the same table."""
    schema = schema_of(batch[0].table)
    columns = zip(*map(msgspec.structs.astuple, batch), strict=True)
    arrays = [_array(values, kind) for values, kind in zip(columns, schema.types[1:], strict=True)]
    return _with_area(area_id, arrays, schema)


def rows_to_arrow(area_id: str, rows: Rows) -> pa.Table:
    """A column that `rows` leaves out is NULL."""
    batch = RowBatch(rows.table)
    batch.add(rows)
    return batch.to_arrow(area_id)


class RowBatch:
    """A run of `Rows` of one table with the same columns, which are converted together."""

    def __init__(self, table: str) -> None:
        self._table, self._schema = table, schema_of(table)
        self._parts: dict[str, list[Any]] = {}
        self.count = 0

    def fits(self, rows: Rows) -> bool:
        return rows.columns.keys() == self._parts.keys()

    def add(self, rows: Rows) -> None:
        if not self._parts and (unknown := rows.columns.keys() - set(self._schema.names[1:])):
            raise ValueError(f"table {self._table} has no column {min(unknown)}")
        for name, values in rows.columns.items():
            self._parts.setdefault(name, []).append(values)
        self.count += len(next(iter(rows.columns.values())))

    def to_arrow(self, area_id: str) -> pa.Table:
        arrays = [
            _joined(self._parts[name], kind) if name in self._parts else pa.nulls(self.count, kind)
            for name, kind in zip(self._schema.names[1:], self._schema.types[1:], strict=True)
        ]
        return _with_area(area_id, arrays, self._schema)


def _joined(parts: list[Any], kind: pa.DataType) -> pa.Array:
    """Each hour's forecast brings the same list of ids, which is converted once."""
    if kind in (TIMESTAMP, pa.float64()):
        return _array(np.concatenate([np.asarray(part, np.float64) for part in parts]), kind)
    distinct = {id(part): part for part in parts}
    converted = {key: _array(part, kind) for key, part in distinct.items()}
    return pa.concat_arrays([converted[id(part)] for part in parts])


def _with_area(area_id: str, arrays: list[pa.Array], schema: pa.Schema) -> pa.Table:
    area = pa.repeat(pa.scalar(area_id, pa.string()), len(arrays[0]))
    return pa.Table.from_arrays([area, *arrays], schema=schema)


def _arrow_type(kind: inspect.Type) -> Any:
    match kind:
        case inspect.Metadata():
            return TIMESTAMP if (kind.extra or {}).get("instant") else _arrow_type(kind.type)
        case inspect.UnionType():
            (only,) = (option for option in kind.types if not isinstance(option, inspect.NoneType))
            return _arrow_type(only)
        case inspect.VarTupleType() | inspect.ListType():
            return pa.list_(_arrow_type(kind.item_type))
        case inspect.StructType():
            return pa.struct([(field.name, _arrow_type(field.type)) for field in kind.fields])
    return _SCALARS[type(kind)]


def _array(values: Any, kind: pa.DataType) -> pa.Array:
    """NaN is stored as NULL, as is an instant that no calendar can show."""
    if kind == TIMESTAMP:
        seconds = np.asarray(values, np.float64)
        known = (seconds > -_LAST_INSTANT / 5) & (seconds < _LAST_INSTANT)
        mask = None if known.all() else ~known
        micros = (seconds if mask is None else np.where(known, seconds, 0)) * 1e6
        return pa.array(np.rint(micros, out=micros).astype(np.int64), kind, mask=mask)
    if kind == pa.float64():
        numbers = np.asarray(values, np.float64)
        unknown = np.isnan(numbers)
        return pa.array(numbers, kind, mask=unknown if unknown.any() else None)
    if pa.types.is_nested(kind):
        values = msgspec.to_builtins(values, enc_hook=lambda number: number.item())
    try:
        return pa.array(values, kind)
    except UnicodeEncodeError:
        return pa.array([_encodable(text) for text in values], kind)


def _encodable(text: str | None) -> str | None:
    """Spell out the lone surrogates that stand for undecodable bytes."""
    return text and text.encode(errors="backslashreplace").decode()
