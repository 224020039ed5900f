"""The checkpoint that a leader shares on the journal topic, so that a standby can start from it.

It is cut into parts that fit Kafka's default limit on a message, and sent in one transaction.
"""

import zlib
from collections.abc import Iterator
from contextlib import closing

from msgspec import Struct

from ...models.core.machine import pack, unpack
from ..kafka.cluster import Cluster
from ..kafka.reader import Positions, Reader, Received
from ..messages.topics import Topic
from .checkpoints import Checkpoint
from .journal import FORMAT, JOURNAL, check_format

PART_BYTES = 500_000
FIRST_LOOK = 200


class SharedState(Struct, frozen=True):
    """A checkpoint, with each area's settings that it depends on."""

    checkpoint: Checkpoint
    settings: dict[str, dict[str, str]]


class _Part(Struct, frozen=True, tag="StatePart"):
    run_id: str
    number: int
    count: int
    data: bytes
    format: int = FORMAT


def encode_state(run_id: str, state: SharedState) -> list[bytes]:
    data = zlib.compress(pack(state), 1)
    cuts = [data[at : at + PART_BYTES] for at in range(0, len(data), PART_BYTES)]
    return [pack(_Part(run_id, number, len(cuts), cut)) for number, cut in enumerate(cuts)]


class StateJoiner:
    """Puts the parts together again, as the journal is read in order."""

    def __init__(self, run_id: str) -> None:
        self._run_id = run_id
        self._parts: list[bytes] = []

    def take(self, value: bytes | None) -> SharedState | None:
        """The state that this message completes, if it does."""
        try:
            part = unpack(value or b"", _Part)
        except (ValueError, RecursionError):
            return None
        if part.run_id != self._run_id:
            return None
        check_format(part.format, "the journal topic")
        self._parts = [*self._parts, part.data] if part.number else [part.data]
        if part.number + 1 == part.count == len(self._parts):
            return unpack(zlib.decompress(b"".join(self._parts)), SharedState)
        return None


def journal_end(cluster: Cluster) -> Positions:
    with closing(Reader(cluster, [Topic.JOURNAL])) as reader:
        return Positions(reader.positions.cluster_id, {JOURNAL: reader.ends().get(JOURNAL, 0)})


def journal_from(cluster: Cluster, cluster_id: str | None, offset: int) -> Reader:
    start = Positions(cluster_id, {JOURNAL: offset})
    return Reader(cluster, [Topic.JOURNAL], start, fetch_wait_ms=50)


def tails(cluster: Cluster, end: Positions, oldest: int = 0) -> Iterator[Iterator[Received]]:
    """Ever longer stretches of the journal up to its end, until one begins at offset `oldest`."""
    length, start = FIRST_LOOK, end.offsets[JOURNAL]
    while start > oldest:
        start, length = max(end.offsets[JOURNAL] - length, oldest), 5 * length
        with closing(journal_from(cluster, end.cluster_id, start)) as reader:
            yield (message for message in reader.read_to_end() if isinstance(message, Received))


def newest_state(cluster: Cluster, run_id: str, end: Positions, oldest: int) -> SharedState | None:
    """The last state that was shared at offset `oldest` or later."""
    for tail in tails(cluster, end, oldest):
        joiner, newest = StateJoiner(run_id), None
        for message in tail:
            newest = joiner.take(message.value) or newest
        if newest:
            return newest
    return None
