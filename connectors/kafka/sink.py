"""A Bytewax sink whose epochs end only when Kafka has every message."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bytewax.outputs import FixedPartitionedSink, StatefulSinkPartition

from .producer import CheckedProducer, Outgoing


@dataclass
class KafkaSink(FixedPartitionedSink[Any, None], StatefulSinkPartition[Any, None]):
    """Only the process that has the `producer` writes.

    Anything but an `Outgoing` goes to `on_marker`, in its turn among the messages.
    """

    producer: CheckedProducer | None
    on_marker: Callable[[Any], None]

    def list_parts(self) -> list[str]:
        return ["kafka"] if self.producer else []

    def build_part(self, step_id: str, for_part: str, resume_state: None) -> "KafkaSink":
        return self

    def write_batch(self, values: list[Any]) -> None:
        assert self.producer
        for value in values:
            if isinstance(value, Outgoing):
                self.producer.send(value)
            else:
                self.on_marker(value)

    def snapshot(self) -> None:
        assert self.producer
        self.producer.flush()
