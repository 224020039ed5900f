"""Kafka orders only a partition. Across partitions and topics we go by the records' timestamps."""

import math
from collections.abc import Collection

from ...connectors.kafka.reader import Gap, Partition, Received
from ...connectors.messages.topics import Topic

Batch = list[Received | Gap]


def in_sending_order(batch: Batch) -> Batch:
    """Calls go last at a tie."""
    times = _sending_times(batch, {})
    keys = [
        (at, message.topic is Topic.INCIDENTS) for at, message in zip(times, batch, strict=True)
    ]
    return [batch[i] for i in sorted(range(len(batch)), key=keys.__getitem__)]


class Backlog:
    """Keeps calls and unit reports in step while each partition catches up at its own pace.

    Otherwise a call could be decided on the fleet of hours ago, or after its unit had cleared it.
    """

    def __init__(self) -> None:
        self.held: list[tuple[float, Received | Gap]] = []
        self._latest: dict[Partition, float] = {}

    def release(self, batch: Batch, behind: Collection[Partition]) -> Batch:
        """All but what a message still to come from the partitions `behind` may precede."""
        if not behind and not self.held:
            return batch
        waiting = [*self.held, *zip(_sending_times(batch, self._latest), batch, strict=True)]
        horizon = min((self._latest.get(p, -math.inf) for p in behind), default=math.inf)
        self.held = [(at, message) for at, message in waiting if at >= horizon]
        return [message for at, message in waiting if at < horizon]


def _sending_times(batch: Batch, latest: dict[Partition, float]) -> list[float]:
    """They never go back within a partition. `latest` is kept up to date."""
    times = []
    for message in batch:
        partition = message.topic.value, message.partition
        latest[partition] = max(latest.get(partition, 0.0), getattr(message, "sent_at", 0.0))
        times.append(latest[partition])
    return times
