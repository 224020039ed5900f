"""What the state machines give out. Every `Record` in this package is a table of the history."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

from msgspec import Struct


class Record(Struct, frozen=True):
    """One row. The fields are the columns, and the history adds `area_id`."""

    table: ClassVar[str]


class Rows(NamedTuple):
    """Many rows of one table, as an array or a list for each field of its record."""

    table: str
    columns: Mapping[str, Any]
