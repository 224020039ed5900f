"""Closes a writer's files when they are a day old, and removes rows that are past their time.

A row's age is that of its table's first time column. A table without one describes the area, and
is kept; only `rejects`, which quotes messages, goes by when its file was last written.
"""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from ...models.core.records.inputs import Reject
from ...models.core.types import DAY_S, HOUR_S
from .files import write_parquet
from .segments import GrowingTable, Mark, read_file
from .tables import TIMESTAMP, schema_of

_KEPT = ("traffic_matches",)
"""A road segment is matched once, and its row stays true."""


@dataclass(frozen=True)
class Retention:
    """How long rows are kept, by the service's clock."""

    keep_s: float = math.inf
    clock: Callable[[], float] = time.time

    @property
    def tidy_every_s(self) -> float:
        return min(HOUR_S, self.keep_s / 4)

    def kept(self, table: str, rows: pa.Table) -> pa.Table:
        """The rows that are still within their time."""
        column = _time_column(table)
        if column is None or self.keep_s > self.clock():
            return rows
        oldest = pa.scalar(round((self.clock() - self.keep_s) * 1e6), TIMESTAMP)
        return rows.filter(pc.greater_equal(rows[column], oldest))  # pyright: ignore


class Housekeeping:
    """One writer's upkeep. Files are closed before a snapshot, and expired once that is stored."""

    def __init__(self, folder: Path, writer: str, retention: Retention) -> None:
        self._folder = folder
        self._writer = writer
        self._retention = retention
        self._due_at = -math.inf
        self._closed: dict[str, Mark] = {}

    def close_old_files(self, marks: Mapping[str, Mark]) -> dict[str, Mark]:
        if time.monotonic() < self._due_at:
            return dict(marks)
        self._due_at = time.monotonic() + self._retention.tidy_every_s
        age_s = min(DAY_S, self._retention.keep_s / 2)
        self._closed = {t: self._files(t).close_if_older(m, age_s) for t, m in marks.items()}
        return dict(self._closed)

    def expire(self) -> bool:
        """Whether it was time to."""
        closed, self._closed = self._closed, {}
        if self._retention.keep_s == math.inf:
            return False
        for table, mark in closed.items():
            files = self._files(table)
            for segment in files.segments():
                if segment < mark.segment:
                    self._expire_file(table, files.path(segment))
        return bool(closed)

    def _files(self, table: str) -> GrowingTable:
        return GrowingTable(self._folder, table, self._writer)

    def _expire_file(self, table: str, path: Path) -> None:
        """It is written plainly: `rewrite` would leave the old rows' bytes in the file."""
        if table == Reject.table:
            if path.stat().st_mtime < time.time() - self._retention.keep_s:
                path.unlink()
        elif column := _time_column(table):
            times = read_file(path, [column])
            count = len(self._retention.kept(table, times))
            if not count:
                path.unlink()
            elif count < len(times):
                write_parquet(path, self._retention.kept(table, read_file(path)), durable=True)


def _time_column(table: str) -> str | None:
    times = (field.name for field in schema_of(table) if field.type == TIMESTAMP)
    return None if table in _KEPT else next(times, None)
