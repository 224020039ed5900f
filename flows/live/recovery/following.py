"""Dispatch between terms: it repeats the journal as that grows, and claims a term when none runs.

A restart passes through here in a moment. A standby stays, warm, for as long as the leader lives.
"""

import logging
import random
import time
from collections import defaultdict
from contextlib import closing, suppress
from typing import NamedTuple

from ....connectors.kafka.reader import Gap, Positions, Reader, Received
from ....connectors.messages.topics import BadMessage, decode
from ....connectors.recovery.heartbeats import LeaderWatch, Stage
from ....connectors.recovery.journal import JOURNAL, Origin, decode_entry
from ....connectors.recovery.shared_state import (
    StateJoiner,
    journal_end,
    journal_from,
    newest_state,
)
from ....models.core.records import Record
from .. import metrics
from ..status import LeaderStanding
from .copy import Copy
from .currency import has_read
from .items import Compare, Order, Restore, Resume, WarmUp
from .publishing import PUBLISHED

SETTLE_S = 0.25
"""What a killed process had already sent can still land. We read until none has for this long."""
MAX_STAGGER_S = 0.2
"""Standbys wait a random part of this too, so that they seldom claim at the same moment."""
_NO_TERM = "No copy leads, and Kafka gives this one no transaction. Check its brokers."
log = logging.getLogger("sirenflow.dispatch")


class Succession(NamedTuple):
    """What a new term starts from.

    `handled` are the inputs that need no second reading, and `outputs` is where the topics end.
    """

    resumes: dict[str, Resume]
    handled: set[Origin]
    outputs: Positions
    gaps: list[Gap]


class Following:
    """A reader of the journal. `succession` is set once this copy's own term has begun."""

    def __init__(self, copy: Copy) -> None:
        self._copy = copy
        cluster, own, checkpoints = copy.wiring.cluster, copy.publisher.own, copy.checkpoints
        end = journal_end(cluster)
        self._cluster_id, self._start_end = end.cluster_id, end.offsets[JOURNAL]
        if own.fenced and not copy.warm:
            oldest = checkpoints.last.journal_offset(end.cluster_id)
            if shared := newest_state(cluster, own.run_id, end, oldest):
                checkpoints.adopt(shared)
        last = checkpoints.last
        is_same_cluster = end.cluster_id == last.inputs.cluster_id
        self._reader = journal_from(cluster, end.cluster_id, last.journal_offset(end.cluster_id))
        self._leader = LeaderWatch(own, self._start_end)
        self._joiner = StateJoiner(own.run_id)
        self._handled = set(last.handled if is_same_cluster else ())
        self._gaps: list[Gap] = []
        self._entries_lost = bool(last.areas) and not is_same_cluster
        self._is_atomic = False
        self._opening = [(id, Restore(id, last.areas.get(id))) for id in copy.wiring.area_ids]
        self._needs_warming = not copy.warm
        self._stagger_s = random.uniform(0, MAX_STAGGER_S) if own.fenced else 0.0
        self._read_at = time.monotonic()
        self.succession: Succession | None = None
        copy.ends.watch([JOURNAL])

    def next_orders(self, wait_s: float) -> list[tuple[str, Order]]:
        copy, wiring = self._copy, self._copy.wiring
        orders: list[tuple[str, Order]] = [*self._opening]
        self._opening = []
        for message in self._reader.poll(wait_s):
            orders += self._take(message)
        metrics.note_poll(self._reader.lag, is_answered=not copy.ends.unanswered)
        position = max(self._reader.positions.offsets[JOURNAL], 0)
        if position < self._start_end:
            return orders
        self._leader.refuse_if_in_use(wiring.cluster.prefix)
        if self._needs_warming:
            self._needs_warming = False
            return orders + [(id, WarmUp(wiring.clock.now())) for id in wiring.area_ids]
        if copy.publisher.term is not None:
            is_settled = self._is_atomic or time.monotonic() > self._read_at + SETTLE_S
            if position > copy.publisher.term and is_settled:
                self.succession = self._succeed(copy.publisher.term)
        elif len(copy.warm) == len(wiring.area_ids):
            copy.publisher.connect()
            if self._leader.is_alive:
                copy.stand(LeaderStanding.STANDBY)
                wiring.status.blocked = None
            if self._is_vacant():
                copy.publisher.claim()
                self._leader.heard_at, self._leader.is_alive = time.monotonic(), False
                wiring.status.blocked = _NO_TERM if copy.publisher.term is None else None
        return orders

    def close(self) -> None:
        self._reader.close_later()

    def _take(self, message: Received | Gap) -> list[tuple[str, Order]]:
        copy, area_ids = self._copy, self._copy.wiring.area_ids
        if isinstance(message, Gap):
            self._gaps.append(message)
            self._entries_lost = True
            return []
        if copy.publisher.term is None or message.offset < copy.publisher.term:
            self._leader.note(message)
        if entry := decode_entry(message.value, copy.publisher.own.run_id):
            self._read_at = time.monotonic()
            self._handled.update([entry.origin] if entry.origin else [])
            return [(entry.area_id, entry)] if entry.area_id in area_ids else []
        if (last := self._leader.last) and (last.stage is Stage.LEADING or not last.fenced):
            self._is_atomic = last.fenced and last.run_id == copy.publisher.own.run_id
        shared = self._joiner.take(message.value)
        if shared is None or not self._is_newer(shared.checkpoint.journal_offset(self._cluster_id)):
            return []
        copy.checkpoints.adopt(shared)
        last = shared.checkpoint
        self._handled = unread(self._handled | last.handled, last.inputs)
        self._gaps, self._entries_lost = [], False
        return [(id, Compare(last.areas[id])) for id in area_ids if id in last.areas]

    def _is_newer(self, offset: int) -> bool:
        return offset > self._copy.checkpoints.last.journal_offset(self._cluster_id)

    def _is_vacant(self) -> bool:
        """Silence counts only while Kafka answers, and we have read all that it has."""
        leader, copy = self._leader, self._copy
        ends = copy.ends.answers[-1] if copy.ends.answers else None
        if not (leader.is_taken or copy.publisher.deposed):
            return time.monotonic() >= leader.heard_at + self._stagger_s
        if ends is None or not has_read(self._reader.positions, ends, JOURNAL):
            return False
        silent_s = ends.asked_at - max(leader.heard_at, ends.steady_since)
        if silent_s < leader.patience_s(copy.takeover_s) + self._stagger_s:
            return False
        log.warning("no leader has been heard for %.1f s, so this copy takes over.", silent_s)
        return True

    def _succeed(self, term: int) -> Succession:
        wiring, outputs = self._copy.wiring, self._copy.checkpoints.last.outputs
        published = None
        if not self._is_atomic or self._entries_lost:
            published, outputs = self._read_published(outputs)
        now, lost = wiring.clock.now(), self._entries_lost
        resumes = {
            id: Resume(term, now, None if published is None else published[id], lost)
            for id in wiring.area_ids
        }
        offsets = outputs.offsets | {JOURNAL: self._reader.positions.offsets[JOURNAL]}
        return Succession(resumes, self._handled, Positions(self._cluster_id, offsets), self._gaps)

    def _read_published(self, start: Positions) -> tuple[dict[str, list[Record]], Positions]:
        published: defaultdict[str, list[Record]] = defaultdict(list)
        with closing(Reader(self._copy.wiring.cluster, PUBLISHED, start, 10)) as reader:
            for message in reader.read_to_end():
                if isinstance(message, Received):
                    with suppress(BadMessage):
                        record = decode(message.topic, message.value)
                        published[(message.key or b"").decode(errors="replace")].append(record)
            return published, reader.positions


def unread(handled: set[Origin], inputs: Positions) -> set[Origin]:
    """Those of the handled messages that a reader at `inputs` has yet to pass."""
    return {origin for origin in handled if origin[2] >= inputs.offsets.get(origin[:2], 0)}
