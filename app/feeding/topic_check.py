"""`sirenflow check --kafka`: how each sampled message would be read, and a mapping to try."""

import json
import re
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from statistics import median
from typing import Any

from msgspec.structs import asdict, replace

from ...connectors.kafka.cluster import Cluster
from ...connectors.kafka.reader import Received
from ...connectors.messages.eido import is_eido
from ...connectors.messages.fields import BadMessage
from ...connectors.messages.inbox import Inbox, Refusal
from ...connectors.messages.payload import Doubt, Payload
from ...connectors.messages.proposal import propose
from ...connectors.messages.settings import TopicFormat
from ...connectors.messages.topics import Topic
from ...models.core.events import Incident, UnitStatus
from ...models.core.types import Point
from ..scenario.assembly.messages import build_inbox, build_routes, format_of
from ..scenario.loaded import LoadedScenario
from .sampling import sampling

REGISTRY_PATIENCE_S = 10.0
_HOLDS = {Topic.INCIDENTS: "calls", Topic.UNITS: "unit reports"}


def check_topics(loaded: LoadedScenario, cluster: Cluster, count: int) -> Iterator[str]:
    """The lines of the report, on the newest `count` messages of each topic of calls or units."""
    inbox, scenario = build_inbox([loaded]), loaded.scenario
    routes = [route for route in build_routes([scenario]) if not route.eido_only]
    with sampling(cluster) as sampler:
        for place, topic in {route.place: route.topic for route in routes}.items():
            kinds = [route.kind for route in routes if route.place == place]
            name = cluster.name(topic) if isinstance(topic, Topic) else topic
            title = f"Topic {name} ({' and '.join(_HOLDS[kind] for kind in kinds)})"
            messages = sampler.newest(topic, kinds[0], count)
            if not messages:
                state = "It does not exist yet" if messages is None else "It holds no messages"
                yield from ("", title, f"  {state}.")
                continue
            _await_schemas(inbox, messages, min(cluster.timeout_s, REGISTRY_PATIENCE_S))
            yield from ("", title, *_readings(loaded, inbox, messages))
            if Topic.UNITS in kinds and not scenario.live.status_feed:
                yield "  These are followed only with live.status_feed = true."
            for kind in kinds:
                if not (isinstance(topic, Topic) and format_of(scenario, kind).topic):
                    yield from _proposal(loaded, inbox, kind, messages)


def _await_schemas(inbox: Inbox, messages: Sequence[Received], patience_s: float) -> None:
    deadline = time.monotonic() + patience_s
    while time.monotonic() < deadline:
        reasons = [inbox.wait_reason(message) for message in messages]
        if all(reason is None for reason in reasons) or (inbox.registry and inbox.registry.failure):
            return
        time.sleep(0.05)


def _payloads(inbox: Inbox, message: Received) -> list[Payload]:
    with suppress(BadMessage):
        return inbox.open(message)
    return []


def _readings(loaded: LoadedScenario, inbox: Inbox, messages: Sequence[Received]) -> Iterator[str]:
    for message in messages:
        forms = [
            form
            for payload in _payloads(inbox, message)[:1]
            for form in (*payload.envelopes, *["EIDO"] * is_eido(payload))
        ]
        named = f" ({', '.join(forms)})" if forms else ""
        yield f"  partition {message.partition}, offset {message.offset}{named}"
        if (reason := inbox.wait_reason(message)) is not None:
            yield f"    would wait: {reason}"
            continue
        said = [_describe(loaded, item, message.sent_at) for _, item in inbox.read(message)]
        why = "a tombstone" if message.value is None else "filtered out, ignored, or of no record"
        yield from (f"    {line}" for line in said or [f"passed over: {why}"])
    yield f"  Of the newest {len(messages)}: {_tally(inbox, messages)}."


def _describe(loaded: LoadedScenario, item: object, sent_at: float) -> str:
    if isinstance(item, Refusal):
        return f"REFUSED: {item.reason}"
    if isinstance(item, Doubt):
        return f"notice: {item.message}"
    assert isinstance(item, Incident | UnitStatus)
    when = f"{datetime.fromtimestamp(item.time, loaded.area.zone):%Y-%m-%d %H:%M:%S %Z}"
    if abs(ahead_min := (item.time - sent_at) / 60) >= 5:
        when += f" ({abs(ahead_min):,.0f} minutes {'after' if ahead_min > 0 else 'before'} sending)"
    place = "no place" if item.point is None else f"{item.lat:.5f}, {item.lon:.5f}"
    if item.point and not loaded.area.serves(item.point):
        place += " (outside the area)"
    rest = {name: value for name, value in asdict(item).items() if value is not None}
    if "shift_end" in rest:
        rest["shift_end"] = f"{datetime.fromtimestamp(rest['shift_end'], loaded.area.zone):%H:%M}"
    shown = ("id", "time", "lat", "lon", "status")
    more = [f"{name} {value}" for name, value in rest.items() if name not in shown]
    what = "call" if isinstance(item, Incident) else "unit"
    return f"{what} {item.id}: " + "; ".join([item.status or "position only", when, place, *more])


def _tally(inbox: Inbox, messages: Sequence[Received]) -> str:
    counts: Counter[str] = Counter()
    for message in messages:
        if inbox.wait_reason(message) is not None:
            counts["waiting for the registry"] += 1
            continue
        items = [item for _, item in inbox.read(message)]
        refused = any(isinstance(item, Refusal) for item in items)
        counts["refused" if refused else "read" if items else "passed over"] += 1
        counts["with an open call that has no place"] += any(
            isinstance(item, Incident) and item.status == "open" and not item.point
            for item in items
        )
    return ", ".join(f"{count} {outcome}" for outcome, count in counts.items() if count)


def _proposal(
    loaded: LoadedScenario, inbox: Inbox, kind: Topic, messages: Sequence[Received]
) -> Iterator[str]:
    scenario, stations = loaded.scenario, loaded.area.stations
    given = format_of(scenario, kind)
    route = next(route for route in inbox.routes_of(messages[0]) if route.kind is kind)
    payloads = [one for message in messages for one in _payloads(inbox, message)]
    near = Point(*map(median, zip(*(station.point for station in stations), strict=True)))
    format, unplaced = propose(
        list(filter(route.takes, payloads)), kind, given, loaded.area.zone, near
    )
    if not route.reader.format and any(_is_refused(inbox, one) for one in messages):
        format = replace(format, topic=kind.under(scenario.kafka.prefix))  # any key, any time
    changed = replace(scenario, live=replace(scenario.live, **{kind.value: format}))
    tally = _tally(Inbox(inbox.area_ids, build_routes([changed]), inbox.registry), messages)
    is_same = replace(format, topic=given.topic) == given and tally == _tally(inbox, messages)
    if is_same and not unplaced:
        return
    yield from ("", "  A proposed mapping. Check it, and put it in the scenario:", "")
    yield from (f"    {line}" for line in as_toml(kind, format))
    if unplaced:
        yield f"    # Add these to statuses: {', '.join(map(_toml, unplaced))}"
    yield from ("", f"  With it: {tally}.")


def _is_refused(inbox: Inbox, message: Received) -> bool:
    return any(isinstance(item, Refusal) for _, item in inbox.read(message))


def as_toml(kind: Topic, format: TopicFormat) -> list[str]:
    """
    >>> as_toml(Topic.UNITS, TopicFormat(statuses={"On Scene": "on_scene"}))
    ['[live.units]', 'statuses = { "On Scene" = "on_scene" }']
    """
    given = [f"{key} = {_toml(value)}" for key, value in asdict(format).items() if value]
    return [f"[live.{kind}]", *given]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        names = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _toml(key) for key in value)
        pairs = (f"{name} = {_toml(one)}" for name, one in zip(names, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
