"""Arrays of records. Numba compiles and calls a function of these faster than of many arrays."""

from typing import Any, Protocol, Self, cast

import numpy as np


class RecordArray(Protocol):
    """A plain array of records. It is indexed by field or by position."""

    def __len__(self) -> int: ...
    def __getitem__(self, key: int | np.integer | str | slice, /) -> Any: ...
    def __setitem__(self, key: int | str, values: object, /) -> None: ...
    def copy(self) -> Self: ...


def record(whole: str = "", real: str = "", single: str = "", flags: str = "") -> np.dtype:
    """A type of record, from the names of its fields.

    >>> record("unit", "km saved_s").names
    ('unit', 'km', 'saved_s')
    """
    kinds = (whole, np.int64), (real, np.float64), (single, np.float32), (flags, np.bool_)
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


def blank(size: int, kind: np.dtype) -> RecordArray:
    return cast(RecordArray, np.zeros(size, kind))
