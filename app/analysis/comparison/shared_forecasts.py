"""Lets a comparison learn its forecasts once.

Forecasts depend on the calls, the weather and the traffic, and never on the policy or the fleet.
So one replay notes what the forecast updater gives out, and those that start after it has ended
read those notes back. They are scratch files of one comparison, and are removed with it.
"""

import pickle
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ....models.core.events import Event
from ....models.core.machine import Machine, Output
from ...scenario.assembly.learning import build_forecast_updater
from ...scenario.loaded import LoadedScenario

MOST_BYTES = 500 << 20
"""Notes that would be longer are given up, and each replay learns for itself."""


@contextmanager
def shared_forecasts(
    loaded: LoadedScenario, notes: Path, may_note: bool
) -> Iterator[Machine | None]:
    """A forecast updater for one replay, or None for its own. All must see the same events."""
    if notes.exists():
        with notes.open("rb") as file:
            yield _Repeating(file)
    elif may_note and _claim(draft := notes.with_suffix(".draft")):
        with draft.open("wb") as file:
            yield _Noting(build_forecast_updater(loaded), file)
            whole = file.tell() <= MOST_BYTES
            pickle.dump((0, 0.0, ()), file)
        if whole:
            draft.replace(notes)
    else:
        yield None


def _claim(draft: Path) -> bool:
    """Only one of the replays that run side by side takes notes."""
    try:
        draft.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


class _Stateless:
    """A replay takes no snapshots."""

    def snapshot(self) -> bytes:
        raise TypeError("shared forecasts cannot be saved")

    def restore(self, snapshot: bytes) -> None:
        raise TypeError("shared forecasts cannot be restored")


class _Noting(_Stateless):
    def __init__(self, updater: Machine, file: BinaryIO) -> None:
        self._updater, self._file, self._events = updater, file, 0

    def handle(self, event: Event, now: float) -> Sequence[Output]:
        self._events += 1
        if (out := self._updater.handle(event, now)) and self._file.tell() <= MOST_BYTES:
            pickle.dump((self._events, now, out), self._file)
        return out


class _Repeating(_Stateless):
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._events = file, 0
        self._next = pickle.load(file)

    def handle(self, event: Event, now: float) -> Sequence[Output]:
        self._events += 1
        number, time, out = self._next
        if number != self._events:
            return ()
        if time != now:
            raise RuntimeError("two replays of one comparison met different events")
        self._next = pickle.load(self._file)
        return out
