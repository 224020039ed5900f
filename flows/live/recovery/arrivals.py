"""Turns dispatch's messages into arrivals, each marked with where it came from."""

import time
from collections.abc import Iterator
from typing import Any

from ....connectors.kafka.reader import Gap, Received
from ....connectors.messages.topics import Topic
from ....connectors.recovery.journal import Origin
from ....models.core.events import Tick, UnitStatus
from ....models.core.records import Record
from ....models.core.records.inputs import Reject
from ..decoding import MessageDecoder
from ..wiring import Wiring
from .items import Arrival

DEGRADED_FOR_S = 60.0
"""How long a refused call or unit report shows in health."""
_REFUSED = {Topic.INCIDENTS: "calls", Topic.UNITS: "unit reports"}
_NO_STATUS_FEED = (
    "this area's units are simulated, so their reports are not followed. To follow them, set "
    "live.status_feed = true."
)


class ArrivalDecoder(MessageDecoder):
    """Dispatch's decoder. It passes over the messages in `handled`, and adds the others to it.

    `idle_at` is when a poll last found nothing, by the wall clock.
    """

    def __init__(self, wiring: Wiring, handled: set[Origin], simulated: set[str]) -> None:
        super().__init__(wiring)
        self._simulated = simulated
        self.handled = handled
        self.idle_at = time.time()

    def lost_entries(self, gap: Gap) -> tuple[str, Arrival]:
        return self.wiring.area_ids[0], Arrival(self.now, None, records=(self.report_gap(gap),))

    def on_tick(self) -> Iterator[tuple[str, Arrival]]:
        return ((area_id, Arrival(self.now, Tick())) for area_id in self.wiring.area_ids)

    def on_messages(self, batch: list[Received | Gap]) -> Iterator[tuple[str, Arrival]]:
        """A message's origin goes with its last arrival, so a crash in between reads it again."""
        for message in batch:
            origin = None if isinstance(message, Gap) else (*message.place, message.offset)
            if origin not in self.handled and (arrivals := list(self._arrivals(message))):
                self.handled.update([origin] if origin else [])
                area_id, last = arrivals.pop()
                yield from (*arrivals, (area_id, last._replace(origin=origin)))

    def _arrivals(self, message: Received | Gap) -> Iterator[tuple[str, Arrival]]:
        sent_at = message.sent_at if isinstance(message, Received) else 0.0
        # Either time alone can mislead: a sender's clock may be slow, and we may have been busy.
        times = sent_at, max(self.idle_at, sent_at)
        for area_id, item in self._items(message):
            if isinstance(item, Reject) and message.topic in _REFUSED:
                self._warn(_REFUSED[message.topic], times[1])
            event, records = (None, (item,)) if isinstance(item, Record) else (item, ())
            yield area_id, Arrival(self.now, event, None, records, *times)

    def _items(self, message: Received | Gap) -> Iterator[tuple[str, Any]]:
        for area_id, item in self.read_all(message):
            if not (isinstance(item, UnitStatus) and area_id in self._simulated):
                yield area_id, item
            elif message.topic is Topic.UNITS:  # a call may name its units, and is no less a call
                yield from self.refusal(message, area_id, _NO_STATUS_FEED)

    def _warn(self, what: str, at: float) -> None:
        """The reason stays out of it: `/healthz` has no password, and shows no calls."""
        text = "some were refused in the last minute: the rejects topic says why"
        self.wiring.status.warn(what, text, at + DEGRADED_FOR_S - time.time())
