"""From Kafka messages to an area's events, with a tick each second."""

import logging
import time
from collections.abc import Iterator
from typing import Any

from ...connectors.kafka.reader import Gap, Reader, Received
from ...connectors.messages.topics import BadMessage, decode, reject
from ...models.core.events import Forecast, Plan
from ...models.core.records.inputs import Reject
from ...models.core.types import HOUR_S
from . import metrics
from .ordering import in_sending_order
from .wiring import Wiring

TICK_S = 1.0
log = logging.getLogger("sirenflow.intake")


class MessageDecoder:
    """The base of each flow's intake, which says what a message and a tick become."""

    def __init__(self, wiring: Wiring) -> None:
        self.wiring = wiring
        self.now = wiring.clock.now()
        self._areas = {area_id.encode(): area_id for area_id in wiring.area_ids}
        self._tick_due = 0.0

    def take(self, batch: list[Received | Gap], reader: Reader) -> list[Any]:
        self.now = self.wiring.clock.not_before(self.now)
        items = list(self.on_messages(in_sending_order(batch))) if batch else []
        if time.monotonic() >= self._tick_due:
            self._tick_due = time.monotonic() + TICK_S
            metrics.POLLED.set_to_current_time()
            for topic, lag in reader.lag.items():
                metrics.LAG.labels(topic).set(lag)
            items += self.on_tick()
        return items

    def finish(self, reader: Reader) -> list[Any]:
        return []

    def on_messages(self, batch: list[Received | Gap]) -> Iterator[Any]:
        raise NotImplementedError

    def on_tick(self) -> Iterator[Any]:
        raise NotImplementedError

    def read(self, message: Received | Gap) -> tuple[str, Any]:
        """Its area, and its event or a `Reject`. One of no known area is filed under the first."""
        area_id = self.wiring.area_ids[0]
        if isinstance(message, Gap):
            return area_id, self.report_gap(message)
        try:
            area_id = self._area_of(message.key)
            event = decode(message.topic, message.value)
            self._check_time(event)
        except BadMessage as error:
            return area_id, self.refuse(message, error)
        except Exception as error:  # or it would be read again after every restart
            log.exception("cannot decode a message on %s", message.topic)
            return area_id, self.refuse(message, f"{type(error).__name__}. Please report this.")
        return area_id, event

    def refuse(self, message: Received | Gap, reason: object) -> Reject:
        source = self.wiring.cluster.name(message.topic)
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

    def _area_of(self, key: bytes | None) -> str:
        if key in self._areas:
            return self._areas[key]
        if not key and len(self._areas) == 1:
            return self.wiring.area_ids[0]
        shown = (key or b"")[:60].decode(errors="replace")
        problem = f"the key {shown!r} is no area of this service" if key else "there is no key"
        raise BadMessage(f"{problem}. Use one of: {', '.join(self.wiring.area_ids[:20])}.")

    def _check_time(self, event: Any) -> None:
        """The newest plan and forecast win, so one from the future would shut out the rest."""
        if isinstance(event, Forecast | Plan):
            made_for = event.time if isinstance(event, Plan) else event.window_start
            if made_for > self.now + HOUR_S:
                raise BadMessage("it is dated in the future. Check its sender's clock.")
