"""Runs a comparison's replays side by side, each into its own run folder."""

import os
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from pathlib import Path

from joblib import Parallel, cpu_count, delayed

from ...models.errors import InputError
from ..replaying import replay
from .entrants import STATIC, Entrant

MOST_PROCESSES_UNASKED = 8


class Workers:
    """Our policies run in other processes. A user's own runs in this one, as it was given."""

    def __init__(self, folder: Path, processes: int | None) -> None:
        self._folder = folder.absolute()
        self._processes = processes or min(cpu_count(), MOST_PROCESSES_UNASKED)

    def replay_all(self, entrants: Sequence[Entrant]) -> Iterator[Entrant]:
        """Yields each as it finishes."""
        for entrant in entrants:
            if not isinstance(entrant.policy, str):
                replay(entrant.world, entrant.policy, self._folder / entrant.folder)
                yield entrant
        named = {entrant.folder: entrant for entrant in entrants if isinstance(entrant.policy, str)}
        slowest_first = sorted(named.values(), key=lambda e: (e.name != "full", e.name == STATIC))
        pool = Parallel(
            min(self._processes, max(len(named), 2)),
            return_as="generator_unordered",
            batch_size=1,  # pyright: ignore[reportArgumentType]
            max_nbytes=None,  # pyright: ignore[reportArgumentType]
            initializer=_end_with,
            initargs=(os.getpid(),),
        )
        try:
            for done in pool(delayed(_replay)(entrant, self._folder) for entrant in slowest_first):
                yield named[str(done)]
        except BrokenExecutor:
            raise InputError(
                "a replay's process was killed, most likely for lack of memory. Use --processes 1."
            ) from None


def _replay(entrant: Entrant, folder: Path) -> str:
    replay(entrant.world, entrant.policy, folder / entrant.folder)
    return entrant.folder


def _end_with(parent: int) -> None:
    """A worker whose comparison was killed must not go on writing into the folder."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
