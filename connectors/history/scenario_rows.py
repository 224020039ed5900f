"""The rows that a service's scenarios give: areas, sites, cells and past calls.

They are replaced at every start. A call that has come in live is left out of them, so that it has
one row even if the scenario's archive holds it too.
"""

import math
from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from ...models.core.records.dispatch import IncidentRow
from ...models.core.records.inputs import Reject
from .files import table_folder, write_parquet
from .retention import Retention
from .rewriting import rewrite
from .segments import read_file
from .sink import Item, as_tables
from .tables import record_types, schema_of

NAME = "scenario.parquet"
_KEY = ["area_id", "incident_id"]


class ScenarioRows:
    """The writer of each table's `scenario.parquet`.

    Under a `retention`, old calls are left out, and refused rows lose the text that they quote.
    """

    def __init__(
        self, folder: Path, items: Iterable[Item], retention: Retention | None = None
    ) -> None:
        self._folder = folder
        self._retention = retention or Retention()
        tables = as_tables(items)
        if self._retention.keep_s < math.inf and (refused := tables.get(Reject.table)):
            blank = pa.repeat("", len(refused))
            at = refused.column_names.index("raw")
            tables[Reject.table] = refused.set_column(at, "raw", blank)
        calls = tables.get(IncidentRow.table, schema_of(IncidentRow.table).empty_table())
        calls = self._retention.kept(IncidentRow.table, calls)
        for path in table_folder(folder, IncidentRow.table).glob("*.parquet"):
            if path.name != NAME:
                calls = _without(calls, read_file(path, _KEY))
        self._calls = tables[IncidentRow.table] = calls
        for table in record_types():
            if table in tables or self._path(table).exists():
                self._write(table, tables.get(table, schema_of(table).empty_table()))

    def make_way(self, table: str, rows: pa.Table) -> None:
        """Call it with live rows that are about to be written."""
        if table == IncidentRow.table:
            calls = _without(self._calls, rows)
            if len(calls) < len(self._calls):
                self._calls = calls
                self._write(table, calls)

    def expire(self) -> None:
        self._calls = self._retention.kept(IncidentRow.table, self._calls)
        self._write(IncidentRow.table, self._calls)

    def _path(self, table: str) -> Path:
        return table_folder(self._folder, table) / NAME

    def _write(self, table: str, rows: pa.Table) -> None:
        path = self._path(table)
        if path.exists() and read_file(path).equals(rows):
            return
        if self._retention.keep_s < math.inf:  # `rewrite` would leave the old rows' bytes behind
            write_parquet(path, rows, durable=True)
        else:
            rewrite(path, rows)


def _without(calls: pa.Table, others: pa.Table) -> pa.Table:
    def keys(rows: pa.Table) -> pa.ChunkedArray:
        return pc.binary_join_element_wise(*rows.select(_KEY).columns, "\0")  # pyright: ignore

    taken = pc.is_in(keys(calls), keys(others))  # pyright: ignore
    return calls.filter(pc.invert(taken)) if pc.any(taken).as_py() else calls  # pyright: ignore
