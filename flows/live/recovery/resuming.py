"""Gathers what dispatch resumes from: its checkpoint, and all that it has published since."""

import time
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ....connectors.kafka.reader import Gap, Positions, Reader, Received
from ....connectors.messages.topics import BadMessage, Topic, decode
from ....connectors.recovery.checkpoints import Checkpoint
from ....connectors.recovery.journal import Entry, Origin, decode_entry
from ....models.core.records import Record
from ..wiring import Wiring
from .journaled_dispatcher import Resume

PUBLISHED = (Topic.JOURNAL, Topic.DECISIONS, Topic.MOVES, Topic.NOTICES, Topic.REJECTS)
SETTLE_S = 0.25
"""What a killed process had already sent can still land. We read until none has for this long."""


class Resumption(NamedTuple):
    """`handled` are the inputs that need no second reading; `outputs` is where the topics end."""

    areas: list[Resume]
    handled: set[Origin]
    outputs: Positions
    gaps: list[Gap]


def read_resumption(wiring: Wiring, run_id: str, checkpoint: Checkpoint) -> Resumption:
    entries: defaultdict[str, list[Entry]] = defaultdict(list)
    published: defaultdict[str, list[Record]] = defaultdict(list)
    reader = Reader(wiring.cluster, PUBLISHED, checkpoint.outputs, fetch_wait_ms=10)
    same_cluster = reader.positions.cluster_id == checkpoint.inputs.cluster_id
    handled, gaps = set(checkpoint.handled if same_cluster else ()), []
    for message in _until_settled(reader):
        if isinstance(message, Gap):
            gaps.append(message)
        elif message.topic is not Topic.JOURNAL:
            published[(message.key or b"").decode(errors="replace")] += _record_in(message)
        elif entry := decode_entry(message.value, run_id):
            entries[entry.area_id].append(entry)
            handled.update([entry.origin] if entry.origin else [])
    outputs, now = reader.positions, wiring.clock.now()
    reader.close()
    gaps = [gap for gap in gaps if gap.topic is Topic.JOURNAL]
    lost = bool(gaps) or (bool(checkpoint.areas) and not same_cluster)
    areas = [
        Resume(area, now, checkpoint.areas.get(area), entries[area], published[area], lost)
        for area in wiring.area_ids
    ]
    return Resumption(areas, handled, outputs, gaps)


def _until_settled(reader: Reader) -> Iterator[Received | Gap]:
    """Another flow's notices or rejects may never settle, so only dispatch's own topics count."""
    yield from reader.read_to_end()
    for _ in range(20):
        time.sleep(SETTLE_S)
        late = list(reader.read_to_end())
        yield from late
        if not any(message.topic in (Topic.JOURNAL, Topic.DECISIONS) for message in late):
            return


def _record_in(message: Received) -> list[Record]:
    try:
        return [decode(message.topic, message.value)]
    except BadMessage:
        return []
