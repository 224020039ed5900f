"""What every live flow is given: the clock, the topics' cluster, and its outputs."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import bytewax.operators as op

from ...connectors.history.sink import HistorySink
from ...connectors.kafka.cluster import Cluster
from ...connectors.kafka.producer import CheckedProducer, outgoing
from ...connectors.kafka.sink import KafkaSink
from ...connectors.messages.topics import TOPIC_OF, Topic
from ...models.core.events import Stamped
from ..guard import Alive
from ..stages import Keyed
from . import metrics
from .clock import Clock


@dataclass
class Wiring:
    """In a cluster only the process that `leads` touches Kafka and the disk; the others compute."""

    cluster: Cluster
    area_ids: Sequence[str]
    folder: Path
    clock: Clock = field(default_factory=Clock)
    leads: bool = True
    stop: threading.Event = field(default_factory=threading.Event)
    ready: threading.Event = field(default_factory=threading.Event)
    _alive: set[str] = field(default_factory=set)

    def note_alive(self, marker: Alive) -> None:
        self._alive.add(marker.area_id)
        if len(self._alive) == len(self.area_ids):
            self.ready.set()

    def kafka_sink(self, topics: Sequence[Topic], on_marker: Callable[[Any], None]) -> KafkaSink:
        producer = CheckedProducer(self.cluster) if self.leads else None
        if producer:
            producer.connect(*topics)
        return KafkaSink(producer, on_marker)

    def deliver(self, writer: str, stream: Keyed, topics: Sequence[Topic]) -> None:
        """Send what has a topic to Kafka, and what has a table to the history."""
        messages = op.flat_map("messages", stream, _messages)
        op.output("topics", messages, self.kafka_sink(topics, self.note_alive))
        rows = op.map("rows", stream, lambda item: (item[0], (item[0], item[1].item)))
        op.output("history", rows, HistorySink(self.folder, writer, self.leads))


def _messages(keyed: tuple[str, Stamped]) -> list[tuple[str, Any]]:
    area_id, (_, item) = keyed
    if type(item) in TOPIC_OF:
        metrics.count_output(area_id, item)
        return [(area_id, message) for message in outgoing(item, area_id)]
    return [(area_id, item)] if isinstance(item, Alive) else []
