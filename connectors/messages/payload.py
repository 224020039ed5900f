"""What a message holds once its envelopes are off, and how a value is found in it.

A path such as `geo.y` or `units.0.name` leads into the record, in any case. Besides:

- `@key`, `@key.id` and `@headers.NAME` are the Kafka key, a field of a JSON key, and a header.
- `@type`, `@subject` and the like are a CloudEvent's attributes, and `@op` and `@source.table`
  those of a Debezium change.
- `@time` is when the change or the CloudEvent happened, else the Kafka timestamp.
- The field `point`, in place of `lat` and `lon`, takes GeoJSON, WKT, a Debezium geometry, an object
  with two axes, or `"lat, lon"`. The field `clock` is the time of day, where `time` is only a date.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...models.core.events import Incident, UnitStatus
from ...models.core.records.dispatch import NoticeKind
from .fields import Fields

ABSENT: Any = object()
"""The value at a path that leads nowhere. A null is None."""

_WRAPPERS = frozenset(  # Avro's JSON form of a union, and MongoDB's extended JSON
    {"string", "int", "long", "float", "double", "boolean", "bytes"}
    | {"$date", "$oid", "$numberLong", "$numberInt", "$numberDouble", "$numberDecimal"}
)
_UNAVAILABLE = "__debezium_unavailable_value"


@dataclass
class Payload:
    """One record. `about` has what its envelopes, key and headers said, for paths that begin `@`.

    `envelopes` names them from the outside in. A `deleted` record may hold no more than its key.
    `changed_at` is when the record was written, as nearly as is known.
    """

    fields: Fields
    changed_at: float
    about: Fields = field(default_factory=dict)
    envelopes: tuple[str, ...] = ()
    deleted: bool = False

    def get(self, path: str) -> Any:
        """The value at a dotted path, or `ABSENT`.

        >>> call = Payload({"Geo": {"y": {"double": 36.8}}, "units": ["M1"]}, 0, {"type": "new"})
        >>> call.get("geo.y"), call.get("units.0"), call.get("@type"), call.get("x") is ABSENT
        (36.8, 'M1', 'new', True)
        """
        if path.startswith("@") and path not in self.fields:
            return _find(self.about, path[1:])
        return _find(self.fields, path)

    def leaves(self) -> Iterator[tuple[str, Any]]:
        """Every path that ends in a plain value."""
        return _leaves(self.fields, "", 0)


class Doubt(NamedTuple):
    """Something in a message that was read on an assumption, of which a dispatcher is told."""

    kind: NoticeKind
    message: str
    incident_id: str | None = None
    unit_id: str | None = None


Read = Incident | UnitStatus | Doubt


def bare(value: Any) -> Any:
    """A value without the object that names its type, such as `{"double": 1.5}`."""
    while isinstance(value, dict) and len(value) == 1:
        ((name, inner),) = value.items()
        if name not in _WRAPPERS and not (isinstance(inner, dict) and _names_a_record(name)):
            break
        value = inner
    return None if isinstance(value, str) and value == _UNAVAILABLE else value


def _names_a_record(name: object) -> bool:
    """Avro's JSON form puts an optional record under its full name, as in `cad.calls.Value`."""
    return isinstance(name, str) and "." in name and name.rpartition(".")[2][:1].isupper()


def _find(value: Any, path: str) -> Any:
    """A name that itself holds dots is tried whole. Case matters only between two names."""
    while True:
        if isinstance(value, dict) and path in value:
            return bare(value[path])
        step, _, rest = path.partition(".")
        if value is None:
            return None
        if isinstance(value, dict):
            name = step if step in value else _alike(value, step)
            value = ABSENT if name is None else bare(value[name])
        elif isinstance(value, list) and step.isdecimal():
            value = bare(value[int(step)]) if int(step) < len(value) else None
        else:
            return ABSENT
        if not rest:
            return value
        path = rest


def _alike(fields: Fields, name: str) -> str | None:
    folded = name.casefold()
    return next((key for key in fields if str(key).casefold() == folded), None)


def _leaves(value: Any, path: str, depth: int) -> Iterator[tuple[str, Any]]:
    value = bare(value) if path else value
    if not isinstance(value, dict | list):
        yield path, value
    elif depth < 6:
        items = value.items() if isinstance(value, dict) else enumerate(value[:2])
        for name, inner in items:
            yield from _leaves(inner, f"{path}.{name}" if path else str(name), depth + 1)
