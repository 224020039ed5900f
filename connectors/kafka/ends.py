"""Keeps asking Kafka where some partitions end, so that a reader can tell how current it is.

A consumer that gets no messages cannot tell a quiet topic from one that it cannot reach.
"""

import statistics
import threading
import time
from collections import deque
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import NamedTuple

from confluent_kafka import Consumer, KafkaException

from .cluster import Cluster, Partition
from .reader import ask_for_ends

ASK_EVERY_S = 0.2
PATIENCE_S = 2.0
SETTLE_S = 1.5
"""After an outage, senders need this long to find Kafka again and deliver what they queued."""


class Ends(NamedTuple):
    """Offsets that bound every message sent before `asked_at`, a time of the monotonic clock.

    Kafka has answered without a break from `steady_since`.
    """

    asked_at: float
    steady_since: float
    offsets: dict[Partition, int]


class EndWatch:
    """A thread with a connection of its own, where no question waits behind a fetch.

    `answers` are the latest, oldest first. `unanswered` names the topics that do not answer now.
    """

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        preferred = {"group.id": cluster.prefix}
        required = {"isolation.level": "read_committed", "enable.auto.commit": False}
        self._consumer = cluster.open(Consumer, preferred, required)
        self._partitions: tuple[Partition, ...] = ()
        self._wake = threading.Event()
        self._closed = False
        self._took_s: deque[float] = deque([0.0], maxlen=25)
        self.answers: tuple[Ends, ...] = ()
        self.unanswered: list[str] = []
        self.usual_wait_s = 0.0
        threading.Thread(target=self._work, name="ends", daemon=True).start()

    def watch(self, partitions: Iterable[Partition]) -> None:
        if (wanted := tuple(partitions)) != self._partitions:
            self._partitions = wanted
            self._wake.set()

    def close(self) -> None:
        self._closed = True

    def _work(self) -> None:
        steady_since, failed_at = time.monotonic(), -SETTLE_S
        while not self._closed:
            self._wake.wait(ASK_EVERY_S)
            self._wake.clear()
            asked_at, partitions = time.monotonic(), self._partitions
            offsets = self._ask(partitions) if partitions else {}
            if offsets is None:
                self.unanswered = self._find_unanswered(partitions) or self.unanswered
                steady_since = failed_at = time.monotonic()
            elif offsets:
                self._note_wait(took_s := time.monotonic() - asked_at)
                if took_s > PATIENCE_S / 2 + 3 * self.usual_wait_s:
                    steady_since = time.monotonic()
                if asked_at >= failed_at + SETTLE_S:
                    self.answers = (*self.answers[-9:], Ends(asked_at, steady_since, offsets))
                    self.unanswered = []
        self._consumer.close()

    def _ask(self, partitions: Collection[Partition]) -> dict[Partition, int] | None:
        """A partition may have moved since we last asked of it. That alone is no outage."""
        deadline = time.monotonic() + PATIENCE_S + 3 * self.usual_wait_s
        with suppress(KafkaException):
            self._consumer.poll(0)  # it passes on the client's log
        while (left_s := deadline - time.monotonic()) > 0:
            with suppress(KafkaException):
                return ask_for_ends(self._consumer, self._cluster, partitions, left_s)
            with suppress(KafkaException):
                for name in {self._cluster.name_of(partition) for partition in partitions}:
                    self._consumer.list_topics(name, PATIENCE_S / 4)
            time.sleep(0.05)
        return None

    def _find_unanswered(self, partitions: tuple[Partition, ...]) -> list[str]:
        by_name: dict[str, list[Partition]] = {}
        for partition in partitions:
            by_name.setdefault(self._cluster.name_of(partition), []).append(partition)
        if len(by_name) == 1 or self.unanswered:
            return self.unanswered or list(by_name)
        return [name for name, own in by_name.items() if self._ask(own) is None]

    def _note_wait(self, took_s: float) -> None:
        self._took_s.append(took_s)
        self.usual_wait_s = statistics.median_low(self._took_s)
