"""Puts any number of readings in time order in bounded memory: an external merge sort.

Exports run segment by segment, so nothing can be delivered before all of it has been read.
"""

import tempfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import IO, Self

import numpy as np

from ...models.core.errors import InputError

ROW = np.dtype(
    [
        ("time", "f8"),
        ("segment", "i4"),
        ("speed_kmh", "f4"),
        ("free_flow_kmh", "f4"),
        ("confidence", "f4"),
        ("closed", "?"),
    ]
)
RUN_ROWS = 1_000_000
_FEWEST_BUFFERED_ROWS = 512


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    """Copying rows as plain bytes is several times faster than copying them by field."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(ROW)


def _sorted(parts: list[np.ndarray]) -> np.ndarray:
    rows = _joined(parts)
    return rows.take(np.argsort(rows["time"], kind="stable"))


class _Run:
    """A sorted stretch of the spill file, with its next rows in memory."""

    def __init__(self, file: IO[bytes], count: int) -> None:
        self.file, self.offset, self.unread = file, file.tell(), count
        self.rows = np.empty(0, ROW)

    def fill(self, size: int) -> None:
        """Buffer `size` rows, and then on until the buffer holds the whole of its first minute."""
        while self.unread and (len(self.rows) < size or self.minute(0) == self.minute(-1)):
            count = min(size, self.unread)
            self.file.seek(self.offset)
            more = np.frombuffer(self.file.read(count * ROW.itemsize), ROW)
            self.rows = _joined([self.rows, more])
            self.offset += more.nbytes
            self.unread -= count

    def minute(self, index: int) -> float:
        return self.rows["time"][index] // 60

    def take_before(self, time: float) -> np.ndarray:
        cut = np.searchsorted(self.rows["time"], time)
        taken, self.rows = self.rows[:cut], self.rows[cut:]
        return taken


class TimeSorter:
    """A sorter of readings by time, in bounded memory.

    Rows that tie stay in the order of adding. It spills 25 bytes a row to a temporary file.
    """

    def __init__(self, run_rows: int = RUN_ROWS) -> None:
        self._run_rows = run_rows
        self._pending: list[np.ndarray] = []
        self._pending_rows = 0
        self._runs: list[_Run] = []

    def __enter__(self) -> Self:
        self._file = tempfile.TemporaryFile(prefix="sirenflow-traffic-")
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # Closing repeats a write that has failed.
            self._file.close()

    def add(self, rows: np.ndarray) -> None:
        self._pending.append(rows)
        self._pending_rows += len(rows)
        if self._pending_rows >= self._run_rows:
            self._spill()

    def _spill(self) -> None:
        if self._pending_rows:
            self._runs.append(_Run(self._file, self._pending_rows))
            try:
                self._file.write(_sorted(self._pending).view(np.uint8).data)
                self._file.flush()
            except OSError as error:
                raise InputError(
                    f"{tempfile.gettempdir()}: cannot sort the traffic archive here "
                    f"({error.strerror}). It takes {ROW.itemsize} bytes a reading: free some "
                    "space, or set TMPDIR to another folder."
                ) from None
        self._pending, self._pending_rows = [], 0

    def minutes(self) -> Iterator[np.ndarray]:
        """The rows of each minute that has any."""
        self._spill()
        size = max(self._run_rows // (4 * len(self._runs) or 1), _FEWEST_BUFFERED_ROWS)
        while runs := [run for run in self._runs if run.unread or len(run.rows)]:
            for run in runs:
                run.fill(size)
            whole_before = min((run.minute(-1) * 60 for run in runs if run.unread), default=np.inf)
            rows = _sorted([run.take_before(whole_before) for run in runs])
            cuts = np.flatnonzero(np.diff(rows["time"] // 60)) + 1
            for first, stop in pairwise([0, *cuts.tolist(), len(rows)]):
                yield rows[first:stop]
