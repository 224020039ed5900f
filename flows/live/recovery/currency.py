"""Whether dispatch has read every call and unit report that was sent until a moment ago.

It is the one test behind every catch-up: a first start, a restart, a takeover, a frozen process,
an outage of Kafka and a flood of messages all fail it, until the backlog has been read.
"""

import time
from collections.abc import Collection

from ....connectors.kafka.cluster import Partition
from ....connectors.kafka.ends import ASK_EVERY_S, Ends, EndWatch
from ....connectors.kafka.reader import Positions

CURRENT_FOR_S = 0.5
"""An event is advised on only if all that was sent this long ago has been read."""
SENDING_S = 0.4
"""The further time that its advice may take to reach Kafka, besides the time to compute it."""


def idle_clock() -> float:
    """A clock that stands still while this thread computes, so that a long search is no stall."""
    return time.monotonic() - time.thread_time()


class Currency:
    """A reader's progress, held against the ends that Kafka gave within the last `window_s`.

    After `look`, `behind` has the partitions that are not known to be read that far.
    """

    def __init__(self, watch: EndWatch, window_s: float = CURRENT_FOR_S) -> None:
        self._watch = watch
        self._window_s = window_s
        self._since = self._looked_at = time.monotonic()
        self.behind: Collection[Partition] = ()
        self.stale_at = 0.0

    def look(self, read: Positions, partitions: list[Partition]) -> None:
        self._watch.watch(partitions)
        # On a slow network the window widens, or it could never be met.
        window_s = max(self._window_s, ASK_EVERY_S + 3 * self._watch.usual_wait_s)
        now, self.behind = time.monotonic(), partitions
        has_stalled, self._looked_at = now - self._looked_at > window_s, now
        for ends in () if has_stalled else reversed(self._watch.answers):
            if ends.asked_at < max(now - window_s, self._since):
                break
            self.behind = [p for p in partitions if not has_read(read, ends, p)]
            if not self.behind:
                self.stale_at = idle_clock() - (now - ends.asked_at) + window_s + SENDING_S
                break


def has_read(read: Positions, ends: Ends, partition: Partition) -> bool:
    end = ends.offsets.get(partition)
    return end is not None and max(read.offsets[partition], 0) >= end
