"""What every live flow is given: the clock, the topics' cluster, and its outputs."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import bytewax.operators as op

from ...connectors.history.retention import Retention
from ...connectors.history.sink import HistorySink
from ...connectors.kafka.cluster import Cluster
from ...connectors.kafka.producer import CheckedProducer, outgoing
from ...connectors.kafka.sink import KafkaSink, Sender
from ...connectors.messages.inbox import Inbox
from ...connectors.messages.topics import TOPIC_OF, Topic
from ...connectors.recovery.lead_flag import LeadFlag
from ...models.core.events import Stamped
from ..guard import Alive
from ..stages import Keyed
from . import metrics
from .clock import Clock
from .leader_only import LeaderOnly
from .status import FlowStatus


@dataclass
class Wiring:
    """A live flow's surroundings.

    In a cluster only the `primary` process touches Kafka and the disk, and the others compute.
    There is a `lead_flag` only with `--standby`.
    """

    cluster: Cluster
    area_ids: Sequence[str]
    folder: Path
    inbox: Inbox
    clock: Clock = field(default_factory=Clock)
    primary: bool = True
    lead_flag: LeadFlag | None = None
    retention: Retention = field(default_factory=Retention)
    stop: threading.Event = field(default_factory=threading.Event)
    ready: threading.Event = field(default_factory=threading.Event)
    status: FlowStatus = field(default_factory=FlowStatus)
    _alive: set[str] = field(default_factory=set)

    def note_alive(self, marker: Alive) -> None:
        self._alive.add(marker.area_id)
        if len(self._alive) == len(self.area_ids):
            self.ready.set()

    def deliver(self, writer: str, stream: Keyed, topics: Sequence[Topic]) -> None:
        """Send what has a topic to Kafka, and what has a table to the history."""
        messages = op.flat_map("messages", stream, _messages)
        op.output("topics", messages, KafkaSink(self._sender(writer, topics), self.note_alive))
        rows = op.map("rows", stream, lambda item: (item[0], (item[0], item[1].item)))
        op.output("history", rows, HistorySink(self.folder, writer, self.primary, self.retention))

    def _sender(self, role: str, topics: Sequence[Topic]) -> Sender | None:
        if not self.primary:
            return None
        if self.lead_flag:
            return LeaderOnly(self.cluster, role, self.lead_flag)
        producer = CheckedProducer(self.cluster)
        producer.connect(*topics)
        return producer


def _messages(keyed: tuple[str, Stamped]) -> list[tuple[str, Any]]:
    area_id, (_, item) = keyed
    if type(item) in TOPIC_OF:
        metrics.count_output(area_id, item)
        return [(area_id, message) for message in outgoing(item, area_id)]
    return [(area_id, item)] if isinstance(item, Alive) else []
