"""Where messages go: to stdout or to Kafka, and responses to an archive."""

import gzip
import os
import sys
from collections.abc import Iterable
from datetime import UTC, datetime
from hashlib import blake2b
from pathlib import Path
from typing import Protocol

import msgspec
from msgspec import Struct

from ...connectors.history.files import atomically
from ...connectors.kafka.cluster import KafkaTrouble
from ...connectors.kafka.producer import CheckedProducer
from ...connectors.messages.topics import Topic, as_messages
from ...models.core.records.inputs import Reject
from ..scenario.assembly.kafka import build_cluster
from ..scenario.settings.scenario import Scenario
from ..terminal.console import warn

SHOWN_REJECTS = 20


class Outlet(Protocol):
    """A place that messages are delivered to."""

    def deliver(self, items: Iterable[Struct]) -> None:
        """Return only once every item has arrived."""
        ...


def _reporting_rejects(items: Iterable[Struct]) -> Iterable[Struct]:
    refused = 0
    for item in items:
        if isinstance(item, Reject) and (refused := refused + 1) <= SHOWN_REJECTS:
            where = f"{item.source}, at {item.position}: " if item.position else ""
            warn(f"refused {where}{item.reason}")
        yield item
    if refused > SHOWN_REJECTS:
        warn(f"{refused:,} records were refused in all")


class Printer:
    """An outlet to stdout: one JSON object a line, without what is unknown."""

    def deliver(self, items: Iterable[Struct]) -> None:
        write = sys.stdout.buffer.write
        try:
            for item in _reporting_rejects(items):
                for fields in () if isinstance(item, Reject) else as_messages(item):
                    known = {name: value for name, value in fields.items() if value is not None}
                    write(msgspec.json.encode(known) + b"\n")
            sys.stdout.buffer.flush()
        except BrokenPipeError:
            # The reader has had enough, as `head` does. Python would fail again as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(141)


class KafkaOutlet:
    """An outlet to Kafka. Traffic goes as Arrow batches, and refused records to `rejects`."""

    def __init__(self, address: str, scenario: Scenario | None) -> None:
        self._cluster = build_cluster(address, scenario.kafka if scenario else None)
        self._cluster.ensure_topics([Topic.INCIDENTS, Topic.TRAFFIC, Topic.WEATHER, Topic.REJECTS])
        self._area_id = scenario.area.id if scenario else None
        self._producer = CheckedProducer(self._cluster)

    def deliver(self, items: Iterable[Struct]) -> None:
        try:
            for item in _reporting_rejects(items):
                self._producer.publish(item, self._area_id)
            self._producer.flush()
        except KafkaTrouble:
            # A producer stays failed, and would deliver its stale messages on top of the next poll.
            self._producer.discard()
            self._producer = CheckedProducer(self._cluster)
            raise


def archive_response(folder: Path, vendor: str, now: float, body: bytes) -> None:
    """Keep a response in a folder for its day, where a replay can read it."""
    moment = datetime.fromtimestamp(now, UTC)
    day = folder / f"{moment:%Y-%m-%d}"
    day.mkdir(parents=True, exist_ok=True)
    form = "json" if body.lstrip()[:1] in (b"{", b"[") else "csv"
    name = f"{vendor}-{moment:%H%M%S}Z-{blake2b(body, digest_size=4).hexdigest()}.{form}.gz"
    with atomically(day / name) as unfinished:
        unfinished.write_bytes(gzip.compress(body, 6))
