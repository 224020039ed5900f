"""The live board: a process that only reads the topics, so that it cannot hold up dispatch."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from ...connectors.kafka.cluster import Cluster
from ...connectors.kafka.reader import Received
from ...connectors.messages.inbox import MAPPED, Inbox, Item
from ...connectors.messages.topics import BadMessage, Topic, decode
from ...models.core.events import Incident, UnitStatus
from ..scenario.assembly.messages import agency_topics, build_inbox
from ..scenario.loaded import LoadedScenario
from .access import Listen
from .charts import chart_of, reach_in
from .frames import LATEST
from .server import serve
from .tail import Heard, tail
from .watch import Watch

log = logging.getLogger("sirenflow.board")

RETRY_S = 2.0
MOST_WAITING = 2_000
AGE_ONLY = (Topic.TRAFFIC, Topic.WEATHER, Topic.PLANS)
BACKLOG_PER_AREA = {
    Topic.FLEET: 5,
    Topic.FORECASTS: 2,
    Topic.INCIDENTS: 200,
    Topic.UNITS: 5,
    Topic.DECISIONS: LATEST,
    Topic.MOVES: LATEST,
    Topic.NOTICES: LATEST,
    **dict.fromkeys(AGE_ONLY, 5),
}


def serve_live(
    loaded_scenarios: Sequence[LoadedScenario],
    cluster: Cluster,
    listen: Listen,
    stop: threading.Event | None = None,
    clock: Callable[[], float] = time.time,
) -> None:
    """Serve until `stop` is set or a signal comes. `clock` is the service's."""
    stop = stop or threading.Event()
    watches = {
        loaded.area.id: Watch(
            chart_of(loaded), loaded.scenario, loaded.area, reach_in(loaded), clock
        )
        for loaded in loaded_scenarios
    }
    cluster = replace(cluster, agency_topics=agency_topics(loaded_scenarios))
    follow = cluster, build_inbox(loaded_scenarios), watches, stop
    with listen.bind() as listener:
        reader = threading.Thread(target=_follow, args=follow, daemon=True)
        reader.start()
        try:
            serve(watches, listen, listener, stop)
        finally:
            stop.set()
            reader.join(1.0)


def _follow(
    cluster: Cluster, inbox: Inbox, watches: Mapping[str, Watch], stop: threading.Event
) -> None:
    backlog = {topic: count * len(watches) for topic, count in BACKLOG_PER_AREA.items()}
    while not stop.is_set():
        try:
            for message, heard_at in _when_readable(tail(cluster, backlog, stop), inbox):
                if message.topic in MAPPED:
                    _deliver_mapped(inbox.read(message), heard_at, watches)
                else:
                    _deliver(message, heard_at, watches)
        except Exception as error:
            log.warning("the board cannot read the topics, and will try again: %s", error)
            for watch in watches.values():
                watch.trouble = "The board cannot read Kafka. What it shows is out of date."
            stop.wait(RETRY_S)


def _when_readable(polls: Iterable[list[Heard]], inbox: Inbox) -> Iterator[Heard]:
    """One that waits for its schema is tried again at each poll, and holds up no other."""
    waiting: deque[Heard] = deque(maxlen=MOST_WAITING)
    for polled in polls:
        while waiting and inbox.wait_reason(waiting[0][0]) is None:
            yield waiting.popleft()
        for heard in polled:
            if inbox.wait_reason(heard[0]) is None:
                yield heard
            else:
                waiting.append(heard)


def _deliver_mapped(items: Iterable[Item], heard_at: float, watches: Mapping[str, Watch]) -> None:
    """Calls and unit reports, read as dispatch reads them. It is for dispatch to refuse any."""
    for area_id, item in items:
        watches[area_id].trouble = None
        if isinstance(item, Incident):
            watches[area_id].take(Topic.INCIDENTS, item, heard_at)
        elif isinstance(item, UnitStatus):
            watches[area_id].take(Topic.UNITS, None, heard_at)


def _deliver(message: Received, heard_at: float, watches: Mapping[str, Watch]) -> None:
    """A bad message is passed over: the service records it in `rejects`."""
    if message.key:
        watch = watches.get(message.key.decode(errors="replace"))
        addressed = [watch] if watch else []
    else:
        addressed = list(watches.values()) if len(watches) == 1 or message.topic in AGE_ONLY else []
    for watch in addressed:
        watch.trouble = None
        try:
            item = None if message.topic in AGE_ONLY else decode(message.topic, message.value)
            watch.take(message.topic, item, heard_at)
        except (BadMessage, ValueError):
            continue
