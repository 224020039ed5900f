"""Plays an archive, or JSON lines, into Kafka."""

import codecs
import heapq
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

from msgspec.structs import replace

from ...connectors.kafka.producer import CheckedProducer, Outgoing
from ...connectors.messages.fields import BadMessage, parse_object, word_of
from ...connectors.messages.topics import MAX_BULK_BYTES, TOPIC_OF, Topic, decode
from ...flows.live.clock import Clock
from ...models.core.errors import InputError
from ...models.core.events import Incident, Stamped, Status, Traffic
from ...models.core.records.inputs import Reject
from ..scenario.assembly.feeds import read_traffic, read_weather
from ..scenario.loaded import LoadedScenario
from ..terminal.console import warn

NAP_S = 0.1
MAX_WARNINGS = 20


def publish_archive(
    loaded: LoadedScenario,
    producer: CheckedProducer,
    clock: Clock,
    stop: threading.Event,
    restamp: bool = True,
) -> Counter[Topic]:
    """Send the calls, weather and traffic from `loaded.start`, each when `clock` reaches it.

    With `restamp` each is dated when it is sent. Without, the service must run on `clock` too.
    """
    sent: Counter[Topic] = Counter()
    for due, event in _in_order(loaded):
        while (wait_s := (due - clock.now()) / clock.speed) > 0 and not stop.is_set():
            producer.flush()
            time.sleep(min(wait_s, NAP_S))
        if stop.is_set():
            break
        if restamp:
            event = replace(event, time=event.time + (time.time() - due))
        producer.publish(event, loaded.area.id)
        sent[TOPIC_OF[type(event)]] += len(event.time) if isinstance(event, Traffic) else 1
    producer.flush()
    return sent


def _in_order(loaded: LoadedScenario) -> Iterator[Stamped]:
    calls, start, end = loaded.calls, loaded.start, loaded.end
    columns = calls.id, calls.time, calls.lat, calls.lon, calls.priority
    rows = zip(*(column.tolist() for column in columns), strict=True)
    weather, refused = read_weather(loaded.scenario)

    def traffic() -> Iterator[Stamped]:
        for item in read_traffic(loaded.scenario, start, end):
            if isinstance(item, Reject):
                refused.append(item)
            elif len(item.time):
                yield Stamped(float(item.time.max()), item)

    yield from heapq.merge(
        (Stamped(seen.time, seen) for seen in weather if start <= seen.time < end),
        traffic(),
        (Stamped(row[1], Incident(*row)) for row in rows),
        key=lambda stamped: stamped.now,
    )
    if count := len(refused) + len(loaded.rejects):
        warn(f"{count:,} rows of the archive were refused. `sirenflow check` says why.")


def publish_lines(
    lines: BinaryIO, producer: CheckedProducer, topic: Topic | None, area_id: str | None
) -> Counter[Topic]:
    """Send each line as it is. One that cannot be used is counted under `Topic.REJECTS`."""
    sent: Counter[Topic] = Counter()
    for number, line in enumerate(_bounded(lines.readline), 1):
        if number == 1 and line.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            raise InputError("stdin is UTF-16, and nothing was sent. Convert it to UTF-8.")
        if not (line := line.removeprefix(codecs.BOM_UTF8).strip()):
            continue
        try:
            target = topic or _topic_of(parse_object(line))
            decode(target, line)
            producer.send(Outgoing(target, area_id, line))
        except BadMessage as error:
            target = Topic.REJECTS
            if sent[target] < MAX_WARNINGS:
                warn(f"stdin, line {number}: {error}")
        sent[target] += 1
    producer.flush()
    return sent


def _bounded(readline: Callable[[int], bytes]) -> Iterator[bytes]:
    """Lines, with any that is over the limit cut just past it."""
    while line := readline(MAX_BULK_BYTES + 1):
        yield line
        while line and not line.endswith(b"\n"):
            line = readline(MAX_BULK_BYTES)


def _topic_of(fields: dict[str, Any]) -> Topic:
    """
    >>> [_topic_of(dict.fromkeys(name.split(), "on_scene")).value for name in ("id", "id status")]
    ['incidents', 'units']
    """
    if "segment_id" in fields:
        return Topic.TRAFFIC
    if "id" in fields:
        is_unit = word_of(str(fields.get("status")).strip()) in list(Status)
        return Topic.UNITS if is_unit else Topic.INCIDENTS
    if fields.keys() & {"temperature_c", "precipitation_mm", "wind_kmh", "visibility_km"}:
        return Topic.WEATHER
    raise BadMessage("it has no id, segment_id or weather reading. Add one, or give --topic.")
