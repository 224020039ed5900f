"""Keeps a running service's `summary.json` up to date, beside the archive and not in its way."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

SHORTEST_PAUSE_S = 5.0
PAUSE_PER_S_OF_WORK = 30.0
"""A summary reads the whole history, so a long history is summed up less often."""
log = logging.getLogger("sirenflow.archive")


@contextmanager
def summarising(write: Callable[[], None]) -> Iterator[Callable[[], None]]:
    """`write` now, at the end, and soon after each call of the function that this yields."""
    news, done, turn = threading.Event(), threading.Event(), threading.Lock()

    def work() -> None:
        while news.wait() and not done.is_set():
            news.clear()
            began = time.process_time()
            try:
                with turn:
                    write()
            except Exception as error:  # the history itself is unharmed, and the next try may work
                log.warning("cannot write summary.json: %s", error)
            done.wait(max(SHORTEST_PAUSE_S, PAUSE_PER_S_OF_WORK * (time.process_time() - began)))

    write()
    threading.Thread(target=work, name="summary", daemon=True).start()
    try:
        yield news.set
    finally:
        done.set()
        news.set()
    with turn:
        write()
