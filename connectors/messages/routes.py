"""Which area, and which reader, a message on a topic of calls or of units is for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ..calls.patterns import Patterns
from .envelopes import key_of
from .fields import BadMessage, read_label
from .mapping import RecordReader
from .payload import ABSENT, Payload
from .topics import Topic


@dataclass(frozen=True)
class TopicRoute:
    """An area's calls or units, as `kind` says, on a topic: our own, or the agency's by name.

    One that is `eido_only` follows the units within the EIDOs on an area's topic of calls.
    """

    area_id: str
    kind: Topic
    topic: Topic | str
    reader: RecordReader
    eido_only: bool = False

    @property
    def place(self) -> tuple[bool, str]:
        """Tells topics apart: an agency may have one named `units` too."""
        return isinstance(self.topic, Topic), self.topic

    @cached_property
    def filter(self) -> dict[str, Patterns]:
        stated = self.reader.format.filter if self.reader.format else {}
        return {
            path: Patterns(values if isinstance(values, tuple) else [values])
            for path, values in stated.items()
        }

    def takes(self, payload: Payload) -> bool:
        """A deleted row may hold only its key, so a filter cannot turn it away for a blank."""
        for path, patterns in self.filter.items():
            value = payload.get(path)
            if payload.deleted and value in (ABSENT, None, "", 0):
                continue
            text = str(value) if isinstance(value, bool) else read_label(value)
            if value is ABSENT or not patterns.matches(text or ""):
                return False
        return True


def area_named(key: bytes | None, area_ids: Sequence[str]) -> str:
    """The area that the key names. With only one, there need be no key."""
    name = key.decode(errors="replace") if key else None
    if name in area_ids or (name := key_of(key)) in area_ids:
        return str(name)
    if not key and len(area_ids) == 1:
        return area_ids[0]
    shown = (key or b"")[:60].decode(errors="replace")
    problem = f"the key {shown!r} is no area of this service" if key else "there is no key"
    raise BadMessage(f"{problem}. Use one of: {', '.join(area_ids[:20])}.")


def routes_by_key(routes: Sequence[TopicRoute], key: bytes | None) -> Sequence[TopicRoute]:
    """The key must name an area on our own topic, and where nothing else tells areas apart."""
    area_ids = list(dict.fromkeys(route.area_id for route in routes))
    main = [route for route in routes if not route.eido_only]
    if all(route.filter or (route.reader.format and len(area_ids) == 1) for route in main):
        return routes
    try:
        area_id = area_named(key, area_ids)
    except BadMessage as error:
        setting = f"{main[0].reader.table}.{'filter' if len(area_ids) > 1 else 'topic'}"
        raise BadMessage(f"{error} For a topic with other keys, set {setting}.") from None
    return [route for route in routes if route.area_id == area_id]


def routes_by_content(
    routes: Sequence[TopicRoute], payload: Payload, is_eido: bool
) -> list[TopicRoute]:
    """Those that take it. It is refused where a mistake in the settings could hide a call."""
    routes = [route for route in routes if is_eido or not route.eido_only]
    taking = [route for route in routes if route.takes(payload)]
    for route in () if taking else routes:
        for path in route.filter:
            if payload.get(path) is ABSENT and not payload.deleted:
                table = route.reader.table
                raise BadMessage(f"{path} is missing, so {table}.filter cannot judge it. Mend one.")
    if is_eido or len({route.kind for route in taking}) < 2:
        return taking
    named = [route for route in taking if route.reader.value(payload, "id") is not None]
    if len({route.kind for route in named}) == 1:
        return named
    raise BadMessage(
        "it could be a call or a unit's report. Tell them apart with live.incidents.filter and "
        "live.units.filter."
    )
