"""The one way in for messages, so that dispatch, learning, the board and `check` read alike."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from msgspec import Struct

from ...models.core.records.dispatch import NoticeKind
from .eido import EidoReader, is_eido
from .envelopes import Headers, unwrap, with_headers
from .fields import BadMessage, parse_object
from .mapping import RecordReader
from .payload import Doubt, Payload
from .registry import SchemaRegistry
from .routes import TopicRoute, area_named, routes_by_content, routes_by_key
from .topics import MAX_BULK_BYTES, MAX_EVENT_BYTES, Topic, check_size, decode
from .wire import frame_of, open_frame

MAPPED = (Topic.INCIDENTS, Topic.UNITS)


class Message(Protocol):
    """A Kafka record. `source` names an agency's topic, and is empty for one of ours."""

    @property
    def topic(self) -> Topic: ...
    @property
    def source(self) -> str: ...
    @property
    def key(self) -> bytes | None: ...
    @property
    def value(self) -> bytes | None: ...
    @property
    def headers(self) -> Headers: ...
    @property
    def sent_at(self) -> float: ...


class Refusal(NamedTuple):
    """Why a message, or one part of it, cannot be used. `kind` is the topic that it was for."""

    kind: Topic
    reason: str


Item = tuple[str, Struct | Doubt | Refusal]
"""An area's id, and an event or what must be said of one."""


class Inbox:
    """Turns each message into its areas' events. Keep a message back while it has a `wait_reason`.

    >>> from types import SimpleNamespace
    >>> value = b'{"specversion": "1.0", "id": "e1", "time": "2024-06-01T12:00Z", "data":{"id":7}}'
    >>> sent = SimpleNamespace(
    ...     topic=Topic.INCIDENTS, source="", key=None, value=value, headers=(), sent_at=0.0
    ... )
    >>> [(area_id, call.id) for area_id, call in Inbox.plain(["north"]).read(sent)]
    [('north', '7')]
    """

    def __init__(
        self,
        area_ids: Sequence[str],
        routes: Iterable[TopicRoute] = (),
        registry: SchemaRegistry | None = None,
    ) -> None:
        self.area_ids = list(area_ids)
        self.registry = registry
        self._routes: dict[tuple[bool, str], list[TopicRoute]] = {}
        for route in routes:
            self._routes.setdefault(route.place, []).append(route)
        self._eido = {area_id: EidoReader() for area_id in area_ids}

    @classmethod
    def plain(cls, area_ids: Sequence[str]) -> "Inbox":
        """For our own topics, with no scenario's settings."""
        routes = [
            TopicRoute(area_id, kind, kind, RecordReader(f"live.{kind}"))
            for area_id in area_ids
            for kind in MAPPED
        ]
        return cls(area_ids, routes)

    def wait_reason(self, message: Message) -> str | None:
        """None if it can be read now. If it needs a schema that is not yet here: why, or "".

        It never blocks. The reason is empty while the registry has only just been asked.
        """
        if self.registry is None or not message.value or message.topic not in MAPPED:
            return None
        framed = frame_of(message.value, message.headers)
        if framed is None or self.registry.ask(framed.schema_id):
            return None
        if framed.is_json and not any(_needs_schema(item) for _, item in self.read(message)):
            return None
        trouble = self.registry.trouble
        return trouble and f"The schema registry gives no schema ({trouble}). Check kafka.registry."

    def read(self, message: Message) -> list[Item]:
        """Its events, in order. One that is for no known area is refused under the first."""
        routes = self.routes_of(message)
        area_id = routes[0].area_id if routes else self.area_ids[0]
        try:
            if not routes:
                area_id = area_named(message.key, self.area_ids)
                return [(area_id, decode(message.topic, message.value))]
            if message.value is None:  # a tombstone, which follows a delete
                return []
            routes = routes_by_key(routes, message.key)
            area_id = routes[0].area_id
            return [item for one in self.open(message) for item in self._items(one, routes)]
        except BadMessage as error:
            return [(area_id, Refusal(message.topic, str(error)))]

    def routes_of(self, message: Message) -> Sequence[TopicRoute]:
        return self._routes.get((not message.source, message.source or message.topic), ())

    def open(self, message: Message) -> list[Payload]:
        """The records within a message, or `BadMessage`."""
        if message.value is None:
            return []
        is_mapped = any(route.reader.format for route in self.routes_of(message))
        check_size(message.value, MAX_BULK_BYTES if is_mapped else MAX_EVENT_BYTES)
        if framed := frame_of(message.value, message.headers):
            fields, encoding = open_frame(framed, self.registry)
            payload = Payload(fields, message.sent_at, envelopes=(encoding,))
        else:
            payload = Payload(parse_object(message.value), message.sent_at)
        return unwrap(with_headers(payload, message.key, message.headers))

    def _items(self, payload: Payload, routes: Sequence[TopicRoute]) -> Iterator[Item]:
        """A part that cannot be read does not cost the others."""
        eido = is_eido(payload)
        for route in routes_by_content(routes, payload, eido):
            area_id, reader, of_calls = route.area_id, route.reader, route.kind is Topic.INCIDENTS
            try:
                if not eido:
                    found = reader.call(payload) if of_calls else reader.unit(payload)
                elif of_calls:
                    found = self._eido[area_id].call(payload, reader)
                else:
                    found = self._eido[area_id].units(payload, reader, self._call_reader(area_id))
            except BadMessage as error:
                found = [error]
            for one in found:
                yield area_id, Refusal(route.kind, str(one)) if isinstance(one, BadMessage) else one

    def _call_reader(self, area_id: str) -> RecordReader:
        every = (route for routes in self._routes.values() for route in routes)
        readers = [r.reader for r in every if r.area_id == area_id and r.kind is Topic.INCIDENTS]
        return next((reader for reader in readers if reader.format), readers[0])


def _needs_schema(item: object) -> bool:
    """Whether JSON that was read without its schema showed a decimal that only the schema gives."""
    return isinstance(item, Doubt) and item.kind is not NoticeKind.UNKNOWN_PRIORITY
