"""How learning and planning run on every copy, and publish only from the one that leads."""

import logging
import time
from collections import deque
from collections.abc import Iterable

from ...connectors.kafka.cluster import Cluster, KafkaTrouble
from ...connectors.kafka.fencing import FencedProducer
from ...connectors.kafka.producer import Outgoing
from ...connectors.messages.topics import Topic
from ...connectors.recovery.lead_flag import LeadFlag

KEEP_S = 10.0
"""What was made this long before a takeover is sent after it: the last leader may not have."""
RETRY_S = 5.0
"""Time for this copy's dispatch to find out whether it was fenced too."""
log = logging.getLogger("sirenflow.standby")


class LeaderOnly:
    """A sender that is silent on a standby, and fenced like dispatch's on a leader."""

    def __init__(self, cluster: Cluster, role: str, flag: LeadFlag) -> None:
        self._cluster = cluster
        self._role = role
        self._flag = flag
        self._producer: FencedProducer | None = None
        self._retry_at = 0.0
        self._recent: deque[tuple[float, Outgoing]] = deque()
        self._forecasts: dict[str | None, Outgoing] = {}

    def send_all(self, messages: Iterable[Outgoing]) -> None:
        """Call it every second or so, with messages or without."""
        now = time.monotonic()
        while self._recent and self._recent[0][0] < now - KEEP_S:
            if (old := self._recent.popleft()[1]).topic is Topic.FORECASTS:
                self._forecasts[old.key] = old  # the next may be an hour away
        self._recent.extend((now, message) for message in messages)
        if not self._flag.is_set():
            self._let_go()
        elif now >= self._retry_at:
            try:
                self._publish()
            except KafkaTrouble as trouble:
                log.warning("%s cannot publish for now: %s", self._role, trouble)
                self._retry_at = time.monotonic() + RETRY_S
                self._let_go()

    def flush(self) -> None:
        """Each batch was committed as it was sent."""

    def _publish(self) -> None:
        if self._producer is None:
            self._producer = FencedProducer(self._cluster, self._role)
            self._producer.take_over()
        for message in (*self._forecasts.values(), *(message for _, message in self._recent)):
            self._producer.send(message)
        self._producer.commit()
        self._forecasts.clear()
        self._recent.clear()

    def _let_go(self) -> None:
        if self._producer:
            self._producer, ended = None, self._producer
            ended.discard()
