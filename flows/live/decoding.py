"""From Kafka messages to an area's events, with a tick each second."""

import logging
import time
from collections.abc import Iterator
from typing import Any

from msgspec import Struct

from ...connectors.kafka.reader import Gap, Reader, Received
from ...connectors.messages.inbox import Refusal
from ...connectors.messages.notices import MessageNotices
from ...connectors.messages.payload import Doubt
from ...connectors.messages.topics import Topic, reject
from ...models.core.events import Forecast, Plan
from ...models.core.records.inputs import Reject
from ...models.core.types import HOUR_S
from . import metrics
from .wiring import Wiring

TICK_S = 1.0
log = logging.getLogger("sirenflow.intake")


class MessageDecoder:
    """The base of each flow's decoder, which says what a message and a tick become."""

    def __init__(self, wiring: Wiring) -> None:
        self.wiring = wiring
        self.now = wiring.clock.now()
        self._notices = MessageNotices()
        self._tick_due = 0.0

    def take(self, batch: list[Received | Gap], reader: Reader) -> list[Any]:
        self.now = self.wiring.clock.not_before(self.now)
        items = list(self.on_messages(batch)) if batch else []
        if time.monotonic() >= self._tick_due:
            self._tick_due = time.monotonic() + TICK_S
            metrics.note_poll(reader.lag)
            items += self.on_tick()
        return items

    def on_messages(self, batch: list[Received | Gap]) -> Iterator[Any]:
        raise NotImplementedError

    def on_tick(self) -> Iterator[Any]:
        raise NotImplementedError

    def wait_reason(self, message: Received) -> str | None:
        """None unless it needs a schema that has not come. See `Inbox.wait_reason`."""
        try:
            return self.wiring.inbox.wait_reason(message)
        except Exception:  # `read_all` meets it too, and refuses the message
            return None

    def read_all(self, message: Received | Gap) -> list[tuple[str, Struct]]:
        """Its events, rejects and notices, each with its area. A tombstone gives none."""
        first_area = self.wiring.area_ids[0]
        if isinstance(message, Gap):
            return self._with_notice(first_area, message.topic, self.report_gap(message))
        try:
            items = self.wiring.inbox.read(message)
        except Exception as error:  # or it would be read again after every restart
            log.exception("cannot decode a message on %s", message.topic)
            return self.refusal(message, first_area, f"{type(error).__name__}. Please report this.")
        out: list[tuple[str, Struct]] = []
        for area_id, item in items:
            if isinstance(item, Refusal):
                out += self._with_notice(area_id, item.kind, self.refuse(message, item.reason))
            elif isinstance(item, Doubt):
                out += [
                    (area_id, notice) for notice in self._notices.doubt(area_id, item, self.now)
                ]
            elif self._is_from_the_future(item):
                reason = "it is dated in the future. Check its sender's clock."
                out += self.refusal(message, area_id, reason)
            else:
                out.append((area_id, item))
        return out

    def refusal(
        self, message: Received | Gap, area_id: str, reason: object, kind: Topic | None = None
    ) -> list[tuple[str, Struct]]:
        """A reject, and the notice that tells a dispatcher of a lost call or unit report."""
        return self._with_notice(area_id, kind or message.topic, self.refuse(message, reason))

    def refuse(self, message: Received | Gap, reason: object) -> Reject:
        source = message.source or self.wiring.cluster.name(message.topic)
        position = f"partition {message.partition}, offset {message.offset}"
        return reject(source, position, reason, getattr(message, "value", None))

    def report_gap(self, gap: Gap) -> Reject:
        refused = self.refuse(
            gap,
            "Kafka no longer has this offset, so messages may be lost. Reading goes on from the "
            "oldest that it has. Keep the topic's retention above the longest downtime.",
        )
        log.error("%s, %s: %s", refused.source, refused.position, refused.reason)
        return refused

    def _with_notice(self, area_id: str, kind: Topic, refused: Reject) -> list[tuple[str, Struct]]:
        notices = self._notices.refused(area_id, kind, refused, self.now)
        return [(area_id, item) for item in (refused, *notices)]

    def _is_from_the_future(self, event: Struct) -> bool:
        """The newest plan and forecast win, so one from the future would shut out the rest."""
        if isinstance(event, Forecast):
            return event.window_start > self.now + HOUR_S
        return isinstance(event, Plan) and event.time > self.now + HOUR_S
