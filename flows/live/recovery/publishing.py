"""All that dispatch writes to Kafka, one term at a time.

A term ends when Kafka fences it, when its advice has grown stale before it could be sent, or,
without fencing, when it has been silent for so long that another service may have started. What
it had not published is then dropped, and the areas go back to what the journal holds.
"""

import logging
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from msgspec.structs import replace

from ....connectors.kafka.cluster import Cluster, KafkaTrouble, Partition
from ....connectors.kafka.fencing import FencedProducer
from ....connectors.kafka.producer import CheckedProducer, Outgoing
from ....connectors.messages.topics import Topic
from ....connectors.recovery.heartbeats import UNFENCED_SILENCE_S, Heartbeat, Stage
from ....connectors.recovery.journal import JOURNAL
from ....models.core.machine import pack
from .. import metrics
from .currency import idle_clock
from .items import Publication

ADVICE = (Topic.DECISIONS, Topic.MOVES, Topic.NOTICES)
PUBLISHED = (*ADVICE, Topic.REJECTS)
OUTPUTS = (Topic.JOURNAL, *PUBLISHED, Topic.FLEET)
log = logging.getLogger("sirenflow.dispatch")


class Publisher:
    """The producer of this copy's terms. `own` is its claim, and `term` is None between terms.

    With `own.fenced`, messages go in transactions, so an entry and its advice appear together or
    not at all. Otherwise a decision is delivered before its entry is sent. `deposed` is whether
    the last term was ended by Kafka, and not given up.
    """

    def __init__(self, cluster: Cluster, own: Heartbeat) -> None:
        self._cluster = cluster
        self._producer: CheckedProducer | None = None
        self._beat_at = 0.0
        self._is_second_try = self._has_just_lapsed = False
        self.own = own
        self.term: int | None = None
        self.deposed = False

    def connect(self) -> CheckedProducer:
        """Have a producer ready, so that a takeover does not wait for one."""
        if self._producer is None:
            cluster, fenced = self._cluster, self.own.fenced
            producer = FencedProducer(cluster, "dispatch") if fenced else CheckedProducer(cluster)
            producer.connect(*OUTPUTS)
            self._producer = producer
        return self._producer

    def claim(self) -> None:
        """Begin a term, if Kafka lets us."""
        producer = self.connect()
        with self._or_deposed():
            if isinstance(producer, FencedProducer):
                producer.take_over()
            producer.send(_on_journal(pack(self.own)))
            producer.commit()
            self.term, self.deposed = self.delivered()[JOURNAL] - 1, False
            self._beat_at = time.monotonic()

    def delivered(self) -> dict[Partition, int]:
        """The offset after our last message in each partition."""
        names = self._cluster.sources(OUTPUTS)
        return {(names[name], n): at for (name, n), at in self.connect().delivered.items()}

    def beat(self, stage: Stage, every_s: float = 0.0, before: Iterable[bytes] = ()) -> None:
        """Send a heartbeat if one is due. It commits the entries since the last advice, too."""
        is_due = time.monotonic() >= self._beat_at + every_s
        if self.term is not None and is_due and not self._lapses():
            self._beat_at = time.monotonic()
            with self._or_deposed():
                for value in (*before, pack(replace(self.own, stage=stage, term=self.term))):
                    self.connect().send(_on_journal(value))
                self.connect().commit()

    def publish(self, publications: list[Publication]) -> None:
        ours = [publication for publication in publications if publication.term == self.term]
        messages = [message for publication in ours for message in publication.messages]
        if not messages or self._lapses():
            return
        advice = [p for p in ours if any(message.topic in ADVICE for message in p.messages)]
        stale_at = min((p.stale_at for p in advice if p.stale_at is not None), default=None)
        if self._withdraws(stale_at):
            return
        producer = self.connect()
        with self._or_deposed():
            decisions = [message for message in messages if message.topic is Topic.DECISIONS]
            for message in decisions:
                producer.send(message)
            if decisions and not self.own.fenced:
                producer.flush()
            for message in messages:
                if message.topic is not Topic.DECISIONS:
                    producer.send(message)
            if advice and self.own.fenced:
                producer.flush()
                if self._withdraws(stale_at):
                    return
                producer.commit()
        self._is_second_try &= stale_at is None
        self._has_just_lapsed &= not any(publication.caught_up for publication in ours)

    def commit(self) -> bool:
        """Whether the term goes on, with all that it has published safe in Kafka."""
        if self.term is not None:
            with self._or_deposed():
                self.connect().commit()
        return self.term is not None

    def _give_up(self, why: str) -> None:
        """End the term. Without transactions nothing can be taken back, so all of it must land."""
        if not self.own.fenced:
            self.connect().flush()
        self._end_term(why)

    def _lapses(self) -> bool:
        """The next term may be as slow as it needs to be in catching up, or none ever would."""
        silent_s = time.monotonic() - self._beat_at
        if self.own.fenced or self._has_just_lapsed or silent_s < UNFENCED_SILENCE_S - 0.5:
            return False
        self._has_just_lapsed = True
        self._give_up(f"it was silent for {silent_s:.0f} s")
        return True

    def _withdraws(self, stale_at: float | None) -> bool:
        """Advice is never withdrawn twice in a row, or a slow machine would give none."""
        if stale_at is None or self._is_second_try or idle_clock() <= stale_at:
            return False
        self._is_second_try = True
        metrics.WITHDRAWALS.inc()
        self._give_up("advice was held up on its way out, and may be stale")
        return True

    @contextmanager
    def _or_deposed(self) -> Iterator[None]:
        try:
            yield
        except KafkaTrouble as trouble:
            if not self.own.fenced:
                raise
            self.deposed = True
            self._end_term(str(trouble).removesuffix("."))

    def _end_term(self, why: str) -> None:
        log.warning("dispatch goes back to the journal: %s.", why)
        self.term = None
        if self.own.fenced and self._producer:
            self._producer, ended = None, self._producer
            ended.discard()


def _on_journal(value: bytes) -> Outgoing:
    return Outgoing(Topic.JOURNAL, None, value, JOURNAL[1])
