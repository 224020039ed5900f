"""Runs a comparison's replays side by side, each into its own run folder."""

import os
import shutil
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from dataclasses import replace
from multiprocessing import resource_tracker
from pathlib import Path

from joblib import Parallel, cpu_count, delayed
from joblib.externals.loky.backend import resource_tracker as loky_tracker

from ....models.core.errors import InputError
from ....models.evaluation.results import STATIC
from ...replay.replaying import replay
from .entrants import Entrant
from .shared_forecasts import shared_forecasts

MOST_PROCESSES_UNASKED = 8
_SCRATCH = ".forecasts"
_SLOWEST = "full"


class Workers:
    """A pool of processes for replays. A user's own policy runs in this one, as it was given."""

    def __init__(self, folder: Path, processes: int | None) -> None:
        self._folder = folder.absolute()
        self._processes = processes or min(cpu_count(), MOST_PROCESSES_UNASKED)
        self._begun = False

    def clear_up(self) -> None:
        """Remove what the replays shared."""
        shutil.rmtree(self._folder / _SCRATCH, ignore_errors=True)

    def replay_all(self, entrants: Sequence[Entrant]) -> Iterator[Entrant]:
        """Yields each as it finishes."""
        for entrant in entrants:
            if not isinstance(entrant.policy, str):
                _replay(entrant, self._folder, self._is_repeat())
                yield entrant
        named = {entrant.folder: entrant for entrant in entrants if isinstance(entrant.policy, str)}
        slowest_first = sorted(named.values(), key=lambda e: (e.name != _SLOWEST, e.name == STATIC))
        pool = Parallel(
            min(self._processes, max(len(named), 2)),
            return_as="generator_unordered",
            batch_size=1,  # pyright: ignore[reportArgumentType]
            max_nbytes=None,  # pyright: ignore[reportArgumentType]
            initializer=_end_with,
            initargs=(os.getpid(),),
        )
        try:
            with _children_deaf_to_ctrl_c():
                jobs = [(each, self._folder, self._is_repeat()) for each in slowest_first]
                finished = pool(delayed(_replay)(*job) for job in jobs)
            for done in finished:
                yield named[str(done)]
        except BrokenExecutor:
            raise InputError(
                "a replay's process was killed, most likely for lack of memory. Use --processes 1."
            ) from None

    def _is_repeat(self) -> bool:
        """Only the first replay remarks on the inputs, which all share."""
        begun, self._begun = self._begun, True
        return begun


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """Ctrl-C reaches workers too, and one still starting would print a traceback. We end them."""
    for tracker in resource_tracker, loky_tracker:
        tracker.ensure_running()  # now, since starting one unblocks the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _replay(entrant: Entrant, folder: Path, quiet: bool) -> str:
    notes = folder / _SCRATCH / ("other-reading" if entrant.other_reading else "forecasts")
    notes.parent.mkdir(mode=0o700, exist_ok=True)
    loaded = replace(entrant.loaded, quiet=quiet)
    with shared_forecasts(loaded, notes, entrant.name != _SLOWEST) as learn:
        replay(loaded, entrant.policy, folder / entrant.folder, learn=learn)
    return entrant.folder


def _end_with(parent: int) -> None:
    """A worker whose comparison was killed must not go on writing into the folder."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
