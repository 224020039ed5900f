"""The scenario's keys, from the settings classes."""

import json
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

from msgspec import NODEFAULT, inspect

from sirenflow.app.scenario.settings.scenario import Scenario

from .words import code, meanings_of, table

INTRODUCTION = """\
A scenario is one TOML file for one area. A replay needs `area.timezone`, `area.stations`,
`incidents.path`, and `fleet.units` or `fleet.roster`. The policy is chosen with `--policy`.

- Paths are relative to the file, and may begin with `~`. Put a Windows path in 'single quotes'.
- A key ends in its unit: `_s` is seconds, `_m` metres and `_kmh` km/h.
- A list by priority begins with priority 1, the most urgent. Its last value serves all the rest.
- `--set section.key=value` overrides a key for one command, and the last one wins. The value is
  TOML, or else bare text. A table given whole replaces the file's. A path is looked for beside the
  scenario, and then in the working folder.
- An unknown key, or a value that cannot be used, exits 2 with a message that names it."""

_NO_REAL_LIMIT = 1e9
_PLAIN = {inspect.StrType: "text", inspect.DictType: "table", inspect.DateTimeType: "time"}


class Key(NamedTuple):
    """`heading` is its table as TOML writes it, and `name` its dotted name."""

    heading: str
    name: str
    field: inspect.Field


def keys(kind: Any = None, prefix: str = "", heading: str = "The top") -> Iterator[Key]:
    """A table's own keys come before those of the tables within it."""
    within: list[Key] = []
    for field in (kind or inspect.type_info(Scenario)).fields:
        name = prefix + field.encode_name
        match _options(field.type)[0]:
            case inspect.StructType() as inner:
                within += keys(inner, f"{name}.", f"`[{name}]`")
            case inspect.VarTupleType(item_type=inspect.StructType() as inner):
                within += keys(inner, f"{name}.", f"`[[{name}]]`")
            case inspect.DictType(value_type=inspect.StructType() as inner):
                within += keys(inner, f"{name}.NAME.", f"`[{name}.NAME]`")
            case _:
                yield Key(heading, name, field)
    yield from within


def page() -> Iterator[str]:
    said = meanings_of("scenario", (key.name for key in keys()))
    yield from ("# Scenario keys", INTRODUCTION)
    for heading, own in groupby(keys(), lambda key: key.heading):
        rows = [(code(k.name), _default(k.field), _takes(k.field.type), said[k.name]) for k in own]
        yield from (f"## {heading}", table(["Key", "Default", "Takes", "Meaning"], rows))


def _options(kind: inspect.Type) -> list[inspect.Type]:
    options = kind.types if isinstance(kind, inspect.UnionType) else (kind,)
    return [option for option in options if not isinstance(option, inspect.NoneType)]


def _default(field: inspect.Field) -> str:
    if field.required:
        return "required"
    return "" if field.default in (None, NODEFAULT, ()) else code(_as_toml(field.default))


def _as_toml(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_as_toml, value))}]"
    return f"{value:g}" if isinstance(value, float) else json.dumps(value)


def _takes(kind: inspect.Type) -> str:
    return ", or ".join(map(_in_words, _options(kind)))


def _in_words(kind: inspect.Type) -> str:
    match kind:
        case inspect.BoolType():
            return code("true", "false")
        case inspect.LiteralType():
            return code(*sorted(kind.values))
        case inspect.IntType() | inspect.FloatType():
            least = f"over {kind.gt:g}" if kind.gt is not None else f"{kind.ge:,.10g}"
            if kind.le and kind.le < _NO_REAL_LIMIT:
                return f"{least} to {kind.le:,.10g}"
            return least if kind.gt is not None else f"{least} or more"
        case inspect.VarTupleType(item_type=inspect.IntType() | inspect.FloatType() as item):
            return f"list, each {_in_words(item)}"
        case inspect.VarTupleType() | inspect.TupleType():
            return "list"
        case inspect.CustomType():
            return "path" if kind.cls.__name__ == "Path" else "date or time"
    return _PLAIN[type(kind)]
