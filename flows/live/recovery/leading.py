"""Dispatch during its term: calls and reports become orders, and a backlog is read before advice.

An area's engine is between `CatchingUp` and `CaughtUp` whenever something may be on the topics that
it has not seen. It then records, and advises nothing.
"""

import logging
import math
import time
from collections import defaultdict
from collections.abc import Iterator

from msgspec.structs import replace

from ....connectors.kafka.backlog import Backlog
from ....connectors.kafka.reader import BATCH_MESSAGES, Reader
from ....connectors.messages.topics import Topic
from ....models.core.events import Incident, UnitStatus
from ....models.core.records.dispatch import Notice, NoticeKind
from ....models.dispatch.events import CatchingUp, CaughtUp
from .. import metrics
from .arrivals import ArrivalDecoder
from .copy import Copy
from .currency import CURRENT_FOR_S, Currency
from .following import Succession, unread
from .items import Arrival, Order, Save

INPUTS = (Topic.INCIDENTS, Topic.UNITS, Topic.FORECASTS, Topic.PLANS, Topic.SPEEDS)
FETCH_WAIT_MS = 50
"""Kafka answers a fetch as soon as a message comes, so shorter waits only keep the broker busy."""
CHECKPOINT_EVERY_S = 5.0
ALARM_AFTER_S = 5.0
"""How long advice may pause before health says so."""
REMIND_EVERY_S = 300.0
SIMULATED_WINDOW_S = 2.0
"""Without a status feed, only a cancellation could be missed."""
log = logging.getLogger("sirenflow.dispatch")


class Leading:
    """The reader of the inputs, for one term."""

    def __init__(self, copy: Copy, succession: Succession) -> None:
        wiring = copy.wiring
        self._copy = copy
        self._outputs = succession.outputs
        self._decoder = ArrivalDecoder(wiring, succession.handled, copy.simulated)
        self._reader = Reader(wiring.cluster, INPUTS, copy.checkpoints.last.inputs, FETCH_WAIT_MS)
        self._backlog = Backlog(self._decoder.wait_reason)
        has_feed = bool(set(wiring.area_ids) - copy.simulated)
        self._essential = (Topic.INCIDENTS, Topic.UNITS) if has_feed else (Topic.INCIDENTS,)
        self._currency = Currency(copy.ends, CURRENT_FOR_S if has_feed else SIMULATED_WINDOW_S)
        self._opening: list[tuple[str, Order]] = list(succession.resumes.items())
        self._opening += [self._decoder.lost_entries(gap) for gap in succession.gaps]
        self._behind_since: float | None = time.monotonic()
        self._checkpoint_due = self._remind_at = 0.0
        self._has_raised_alarm = False
        copy.checkpoints.store_the_next()
        metrics.TERMS.inc()

    def next_orders(self, wait_s: float) -> list[tuple[str, Order]]:
        orders, self._opening = self._opening, []
        came = self._backlog.read_from(self._reader, 0.0 if orders else wait_s)
        read, topic_of = self._reader.positions, self._copy.wiring.cluster.topic_of
        self._currency.look(read, [p for p in read.offsets if topic_of(p) in self._essential])
        batch = self._backlog.release(self._currency.behind)
        is_current = not (self._currency.behind or self._backlog.held or came > BATCH_MESSAGES)
        orders += self._bracketed(self._decoder.take(batch, self._reader), is_current)
        if not came and not self._backlog.held:
            self._decoder.idle_at = time.time()
        orders += self._mind_the_pause()
        orders += self._mind_the_registry()
        if time.monotonic() >= self._checkpoint_due:
            orders += self.checkpoint()
        return orders

    def keep_term(self) -> None:
        """Send a heartbeat, if one is due."""
        copy = self._copy
        copy.publisher.beat(copy.stage, copy.takeover_s / 5 if copy.publisher.own.fenced else 1.0)

    def checkpoint(self) -> list[tuple[str, Order]]:
        copy, decoder = self._copy, self._decoder
        if self._opening:
            return []
        self._checkpoint_due = time.monotonic() + CHECKPOINT_EVERY_S
        inputs = self._backlog.handled(self._reader.positions)
        decoder.handled = unread(decoder.handled, inputs)
        newer = {
            partition: max(offset, self._outputs.offsets.get(partition, 0))
            for partition, offset in copy.publisher.delivered().items()
        }
        self._outputs = replace(self._outputs, offsets=self._outputs.offsets | newer)
        save = Save(copy.checkpoints.begin(inputs, decoder.handled, self._outputs))
        return [(area_id, save) for area_id in copy.wiring.area_ids]

    def close(self) -> None:
        self._reader.close_later()
        self._copy.wiring.status.blocked = None
        metrics.CATCHING_UP.set(0)

    def _bracketed(
        self, arrivals: list[tuple[str, Arrival]], is_current: bool
    ) -> Iterator[tuple[str, Order]]:
        was_current, now = self._behind_since is None, self._decoder.now
        if was_current != is_current:
            self._behind_since = None if is_current else time.monotonic()
        by_area: defaultdict[str, list[Arrival]] = defaultdict(list)
        for area_id, arrival in arrivals:
            by_area[area_id].append(arrival)
        for area_id in by_area if was_current == is_current else self._copy.wiring.area_ids:
            own = by_area[area_id]
            stale_at = None if area_id in self._copy.simulated else self._currency.stale_at
            if was_current and is_current and not _is_overtaken(own):
                yield from ((area_id, arrival._replace(stale_at=stale_at)) for arrival in own)
                continue
            if was_current:
                yield area_id, Arrival(now, CatchingUp())
            yield from ((area_id, arrival) for arrival in own)
            if is_current:
                yield area_id, Arrival(now, CaughtUp(), stale_at=stale_at)

    def _mind_the_pause(self) -> Iterator[tuple[str, Order]]:
        """A pause in advice that lasts shows in health. If Kafka is to blame, a notice says so."""
        wiring = self._copy.wiring
        paused_s = time.monotonic() - (self._behind_since or math.inf)
        metrics.CATCHING_UP.set(max(paused_s, 0.0))
        if paused_s < ALARM_AFTER_S:
            if wiring.status.blocked:
                log.info("the backlog is read, and advice goes on")
            wiring.status.blocked, self._has_raised_alarm = None, False
            return
        names = ", ".join(self._copy.ends.unanswered)
        fault = names and f"Kafka does not answer for {names}. Check its brokers."
        lag = sum(self._reader.lag.values()) + self._backlog.held
        if not wiring.status.blocked and not fault:
            log.info("reading a backlog of %s messages before any advice", f"{lag:,}")
        wiring.status.blocked = fault or f"It is reading a backlog of {lag:,} messages."
        if fault and not self._has_raised_alarm:
            self._has_raised_alarm = True
            text = f"There is no advice for now: dispatch without it. {fault}"
            yield from self._tell_everyone(NoticeKind.FEED_QUIET, text)

    def _mind_the_registry(self) -> Iterator[tuple[str, Order]]:
        """Messages that wait for their schema are not lost, but the dispatcher must know."""
        if not (why := self._backlog.waiting):
            self._remind_at = 0.0
            return
        self._copy.wiring.status.warn("schema registry", "messages wait for a schema", 2.0)
        if time.monotonic() >= self._remind_at:
            self._remind_at = time.monotonic() + REMIND_EVERY_S
            text = f"Some calls or unit reports cannot be read yet, and advice lacks them. {why}"
            yield from self._tell_everyone(NoticeKind.REGISTRY_DOWN, text)

    def _tell_everyone(self, kind: NoticeKind, text: str) -> Iterator[tuple[str, Order]]:
        log.error(text)
        now = self._decoder.now
        for area_id in self._copy.wiring.area_ids:
            yield area_id, Arrival(now, None, records=(Notice(now, kind, text),))


def _is_overtaken(arrivals: list[Arrival]) -> bool:
    """Whether a report that was read in the same poll could undo advice on an earlier event."""
    has_call, statuses = False, {}
    for arrival in arrivals:
        match arrival.event:
            case Incident():
                has_call = True
            case UnitStatus(id, _, status) if status:
                if has_call or statuses.setdefault(id, status) is not status:
                    return True
    return False
