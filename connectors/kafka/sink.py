"""A Bytewax sink whose epochs end only when Kafka has every message."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol

from bytewax.outputs import FixedPartitionedSink, StatefulSinkPartition

from .producer import Outgoing


class Sender(Protocol):
    """What the sink needs of a producer."""

    def send_all(self, messages: Iterable[Outgoing]) -> None: ...

    def flush(self) -> None: ...


@dataclass
class KafkaSink(FixedPartitionedSink[Any, None], StatefulSinkPartition[Any, None]):
    """A sink of `Outgoing` messages. Only the process that has the `sender` writes.

    Any other item goes to `on_marker`, after the messages of its batch.
    """

    sender: Sender | None
    on_marker: Callable[[Any], None]

    def list_parts(self) -> list[str]:
        return ["kafka"] if self.sender else []

    def build_part(self, step_id: str, for_part: str, resume_state: None) -> "KafkaSink":
        return self

    def write_batch(self, values: list[Any]) -> None:
        assert self.sender
        self.sender.send_all(value for value in values if isinstance(value, Outgoing))
        for value in values:
            if not isinstance(value, Outgoing):
                self.on_marker(value)

    def snapshot(self) -> None:
        assert self.sender
        self.sender.flush()
