"""Polls on a schedule until it is stopped."""

import signal
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from ...connectors.feeds.polling.http import FeedError
from ...connectors.feeds.polling.protocol import Poller
from ...connectors.messages.topics import TOPIC_OF
from ...models.core.errors import InputError
from ...models.core.events import Traffic
from ..terminal.console import say, warn
from .outlets import Outlet, archive_response

LONGEST_BACKOFF_S = 300.0


class Stopped(BaseException):
    """Raised when a signal comes during a wait. Nothing is cut short at any other moment."""


class Sleeper:
    """A clock whose sleep raises `Stopped` once SIGINT or SIGTERM has come."""

    def __init__(self) -> None:
        self._asleep = self._stopping = False
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._on_signal)

    def _on_signal(self, number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # A second one ends the process at once.
        self._stopping = True
        if self._asleep:
            raise Stopped

    def sleep(self, seconds: float) -> None:
        self._asleep = True
        if self._stopping:
            raise Stopped
        time.sleep(seconds)
        self._asleep = False


class Feed:
    """A poller, with where its messages go and how often it is asked."""

    def __init__(self, name: str, poller: Poller, outlet: Outlet, archive: Path | None) -> None:
        self._name, self._poller, self._outlet, self._archive = name, poller, outlet, archive
        self._has_worked = False
        self._failures = 0

    def poll_once(self) -> None:
        now, counts = time.time(), Counter[str]()
        for body, items in self._poller.poll(now):
            self._outlet.deliver(items)
            self._poller.delivered()
            self._has_worked, self._failures = True, 0
            self._keep(body, now)
            for item in items:
                counts[TOPIC_OF[type(item)]] += len(item.time) if isinstance(item, Traffic) else 1
        self._has_worked, self._failures = True, 0
        listed = ", ".join(f"{count:,} for {topic}" for topic, count in counts.items())
        say(f"{self._name}: {listed or 'nothing new'}")

    def _keep(self, body: bytes, now: float) -> None:
        """A full disk must not stop the calls."""
        try:
            if self._archive and body:
                archive_response(self._archive, self._name, now, body)
        except OSError as error:
            warn(f"--archive {self._archive}: a response was not kept ({error.strerror}).")

    def run(self, every_s: float, sleep: Callable[[float], None]) -> None:
        """A lasting error before anything has worked is the user's, and ends the run.

        Any other is waited out, for twice as long each time, or for as long as the service asks.
        """
        while True:
            began = time.monotonic()
            try:
                self.poll_once()
                wait_s = max(began + every_s - time.monotonic(), 0)
            except (InputError, OSError) as error:
                passing = isinstance(error, FeedError) and error.passing
                if not (passing or self._has_worked):
                    raise
                asked_s = error.wait_s if isinstance(error, FeedError) else 0.0
                backoff_s = min(every_s * 2 ** min(self._failures, 20), LONGEST_BACKOFF_S)
                wait_s = max(every_s, backoff_s, asked_s)
                self._failures += 1
                warn(f"{error} The next poll is in {wait_s:,.0f} s.")
            sleep(wait_s)
