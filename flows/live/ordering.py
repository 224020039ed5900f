"""Puts the messages of one poll in the order in which they were sent."""

from ...connectors.kafka.backlog import Backlog, Batch


def in_sending_order(batch: Batch) -> Batch:
    """A batch by timestamp, with each partition's order kept. Calls go last at a tie."""
    if len(batch) < 2:
        return batch
    backlog = Backlog()
    backlog.add(batch)
    return backlog.release(most=len(batch))
