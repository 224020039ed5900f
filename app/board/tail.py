"""Reads the newest messages of each topic, then follows it."""

import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import closing

from ...connectors.kafka.cluster import Cluster
from ...connectors.kafka.reader import Positions, Reader, Received
from ...connectors.messages.topics import Topic

POLL_S = 0.1

Heard = tuple[Received, float]
"""A message, and when it came: now, or its own timestamp if it was there before us."""


def tail(
    cluster: Cluster, backlog: Mapping[Topic, int], stop: threading.Event
) -> Iterator[list[Heard]]:
    """The messages of each poll, which may be none.

    `backlog` is how many earlier messages to read from each partition of a topic.
    """
    with closing(Reader(cluster, backlog)) as scout:
        cluster_id, ends = scout.positions.cluster_id, scout.ends()
    starts = {place: end - backlog[cluster.topic_of(place)] for place, end in ends.items()}
    start = Positions(cluster_id, starts)
    with closing(Reader(cluster, backlog, start, is_prompt=False)) as reader:
        while not stop.is_set():
            polled, now = reader.poll(POLL_S), time.time()
            yield [
                (each, min(each.sent_at, now) if each.offset < ends.get(each.place, 0) else now)
                for each in polled
                if isinstance(each, Received)
            ]
