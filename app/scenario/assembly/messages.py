"""From `[live.incidents]`, `[live.units]` and `[kafka.registry]` to the reader of messages."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from msgspec.structs import replace

from ....connectors.messages.inbox import MAPPED, Inbox
from ....connectors.messages.mapping import RecordReader
from ....connectors.messages.places import projection
from ....connectors.messages.registry import SchemaRegistry
from ....connectors.messages.routes import TopicRoute
from ....connectors.messages.settings import (
    CALL_FIELDS,
    IGNORE,
    UNCHANGED,
    UNIT_FIELDS,
    TopicFormat,
)
from ....connectors.messages.times import TimeReader
from ....connectors.messages.topics import Topic
from ....models.core.errors import InputError
from ....models.core.events import CallStatus, Status
from ..loaded import LoadedScenario
from ..settings.loading import check_timezone
from ..settings.scenario import Scenario

_FIELDS = {Topic.INCIDENTS: CALL_FIELDS, Topic.UNITS: UNIT_FIELDS}
_WORDS = {Topic.INCIDENTS: (*CallStatus, IGNORE), Topic.UNITS: (*Status, UNCHANGED, IGNORE)}


def build_inbox(loaded_scenarios: Sequence[LoadedScenario]) -> Inbox:
    """Build one in each process that reads calls: it may own a thread."""
    scenarios = [loaded.scenario for loaded in loaded_scenarios]
    registry = scenarios[0].kafka.registry
    return Inbox(
        [scenario.area.id for scenario in scenarios],
        build_routes(scenarios),
        SchemaRegistry(dict(_client_settings(registry))) if registry else None,
    )


def agency_topics(loaded_scenarios: Sequence[LoadedScenario]) -> dict[str, Topic]:
    """The topics to read beside our own. One that has both calls and units counts as of calls."""
    routes = build_routes([loaded.scenario for loaded in loaded_scenarios])
    routes.sort(key=lambda route: route.kind is Topic.INCIDENTS)
    return {route.topic: route.kind for route in routes if not isinstance(route.topic, Topic)}


def build_routes(scenarios: Sequence[Scenario]) -> list[TopicRoute]:
    """It refuses settings that could not be followed, by name."""
    routes = [route for scenario in scenarios for route in _routes(scenario)]
    filtered = {(route.place, route.kind) for route in routes if route.filter}
    for route in routes:
        if (route.place, route.kind) in filtered and not route.filter and not route.eido_only:
            raise InputError(
                f"{route.area_id} shares the topic {route.topic} with an area that has "
                f"live.{route.kind}.filter. Give it a filter too."
            )
    return routes


def format_of(scenario: Scenario, kind: Topic) -> TopicFormat:
    return scenario.live.incidents if kind is Topic.INCIDENTS else scenario.live.units


def _routes(scenario: Scenario) -> Iterator[TopicRoute]:
    """Our own topics are always read, so that `sirenflow publish` works beside an agency's."""
    area_id = scenario.area.id
    for kind in MAPPED:
        format = format_of(scenario, kind)
        topic = _topic(scenario, kind)
        is_given = format != type(format)()
        routes = (
            [TopicRoute(area_id, kind, topic, _reader(scenario, kind, format))] if is_given else []
        )
        if not is_given or topic is not kind:
            routes.append(TopicRoute(area_id, kind, kind, _reader(scenario, kind, None)))
        yield from routes
        if kind is Topic.INCIDENTS and scenario.live.status_feed and not scenario.live.units.topic:
            yield from (_units_within(scenario, route) for route in routes)


def _units_within(scenario: Scenario, calls: TopicRoute) -> TopicRoute:
    """The units of an EIDO belong to the area that its call does."""
    format = replace(scenario.live.units, filter=scenario.live.incidents.filter)
    reader = _reader(scenario, Topic.UNITS, format if calls.reader.format else None)
    return TopicRoute(calls.area_id, Topic.UNITS, calls.topic, reader, eido_only=True)


def _topic(scenario: Scenario, kind: Topic) -> Topic | str:
    name = format_of(scenario, kind).topic
    ours = {topic.under(scenario.kafka.prefix): topic for topic in Topic}
    if name in ours and ours[name] not in MAPPED:
        raise InputError(f"live.{kind}.topic = {name!r} is another of Sirenflow's own topics.")
    return ours.get(name, name) if name else kind


def _reader(scenario: Scenario, kind: Topic, format: TopicFormat | None) -> RecordReader:
    table, given = f"live.{kind}", format or TopicFormat()
    for name in given.fields:
        _check_choice(name, _FIELDS[kind], f"{table}.fields has {name!r}")
    for status, word in given.statuses.items():
        _check_choice(word, _WORDS[kind], f"{table}.statuses has {status} = {word!r}")
    zone = check_timezone(given.timezone or scenario.area.timezone, f"{table}.timezone")
    times = TimeReader(zone, bool(given.timezone), given.time_format, scenario.incidents.date_order)
    priorities = getattr(format, "priorities", None)
    crs = given.crs or (scenario.incidents.crs if format else None)
    return RecordReader(
        table,
        format,
        times,
        scenario.incidents.priorities if priorities is None else priorities,
        projection(crs, f"{table}.crs") if crs else None,
    )


def _check_choice(given: str, choices: Sequence[str], where: str) -> None:
    if given not in choices:
        close = get_close_matches(given.lower(), choices, 1)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise InputError(f"{where}, which is not one of: {', '.join(choices)}.{hint}")


def _client_settings(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Dotted names as the client wants them. Unlike librdkafka's, its numbers are numbers."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _client_settings(value, f"{prefix}{key}.")
            continue
        names = re.findall(r"\$\{(\w+)\}", value) if isinstance(value, str) else []
        if unset := [name for name in names if name not in os.environ]:
            raise InputError(
                f"kafka.registry.{prefix}{key} needs the environment variable {unset[0]}. Set it."
            )
        filled = re.sub(r"\$\{(\w+)\}", lambda name: os.environ[name[1]], value) if names else value
        yield prefix + key, filled
