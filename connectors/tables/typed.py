"""Typed columns as text that loses nothing."""

import struct

import pyarrow as pa

from .table import TEXT, pc, texts


def as_text(column: pa.Array) -> pa.Array:
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_timestamp(kind):
        plain = column.cast(pa.timestamp(kind.unit)).cast(TEXT)
        plain = pc.replace_substring_regex(plain, r"\.0+$", "") if kind.unit != "s" else plain
        mark, nothing = texts(["Z" if kind.tz else "", ""])
        return pc.binary_join_element_wise(plain, mark, nothing)
    if pa.types.is_floating(kind):  # whole numbers in full: an id must not become 1.7e+11
        whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 2.0**62))
        digits = pc.if_else(whole, column, pa.scalar(None, kind)).cast(pa.int64(), safe=False)
        return pc.coalesce(digits.cast(TEXT), column.cast(TEXT))
    if pa.types.is_binary(kind) or pa.types.is_large_binary(kind):
        return texts([value and _binary_text(value) for value in column.to_pylist()])
    if pa.types.is_nested(kind) or pa.types.is_fixed_size_binary(kind):
        return texts([None if value is None else str(value) for value in column.to_pylist()])
    return column.cast(TEXT)


def _binary_text(value: bytes) -> str:
    """A well-known-binary point, or else text."""
    if len(value) in (21, 29, 37) and value[0] in (0, 1):
        kind, x, y = struct.unpack_from("<Idd" if value[0] else ">Idd", value, 1)
        if kind % 1000 == 1:
            return f"POINT ({x!r} {y!r})"
    return value.decode("utf-8", "replace")
