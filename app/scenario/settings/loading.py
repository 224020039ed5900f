"""Reads a scenario file with its `--set` overrides, and explains what is wrong with it."""

import glob
import os
import re
import tomllib
from collections.abc import Container, Iterator, Sequence
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import msgspec
from msgspec import inspect

from ....models.core.errors import InputError
from .scenario import LocalTime, Scenario

MAX_SCENARIO_BYTES = 1 << 20
_OPEN_TABLES = ("kafka.", "incidents.filter.", "incidents.priorities.")
"""Their keys are the user's own, and may hold dots."""


def load_scenario(path: Path | str, overrides: Sequence[str] = ()) -> Scenario:
    """Read a scenario file. Each override is `section.key=value`, as for `--set`.

    Paths are relative to the file. One in an override may be relative to the working folder.
    """
    path = Path(path)
    tables = _read_toml(path)
    return scenario_of(tables, path, apply_overrides(tables, overrides))


def apply_overrides(tables: dict[str, Any], overrides: Sequence[str]) -> set[str]:
    """Apply each `section.key=value`, and return the values as typed."""
    return {_override(tables, text) for text in overrides}


def scenario_of(tables: dict[str, Any], path: Path, from_shell: Container[str] = ()) -> Scenario:
    """The scenario that these tables would be in a file at `path`."""
    _fit_to(_scenario_type(), tables, "", path)

    def decode(kind: type, value: Any) -> Any:
        if kind is LocalTime:
            return LocalTime(value)
        if not isinstance(value, str) or not value or "\0" in value:
            raise TypeError("Expected a path in quotes")
        given = Path(os.path.expanduser(value))  # noqa: PTH111 (Path's raises for an unknown user)
        beside = path.parent / given
        use_given = value in from_shell and _names_a_file(given) and not _names_a_file(beside)
        return (given if use_given else beside).absolute()

    try:
        scenario = msgspec.convert(tables, Scenario, dec_hook=decode)
    except msgspec.ValidationError as error:
        raise InputError(f"{path}: {_explain(str(error), tables)}") from None
    for section in Scenario.__struct_fields__:
        if (zone := getattr(getattr(scenario, section), "timezone", None)) is not None:
            check_timezone(zone, f"{path}: {section}.timezone")
    if (encoding := scenario.incidents.encoding) is not None:
        try:
            b"text".decode(encoding, "replace")
        except (LookupError, ValueError):
            raise InputError(
                f"{path}: incidents.encoding: {encoding!r} is not known. Use a name such as cp1250."
            ) from None
    return scenario


def _names_a_file(path: Path) -> bool:
    matches = glob.iglob(str(path), recursive=True)  # noqa: PTH207 (the pattern may be absolute)
    return os.path.lexists(path) or next(matches, None) is not None


def as_tables(scenario: Scenario) -> dict[str, Any]:
    """The settings as JSON-ready values, with absolute paths."""
    return msgspec.to_builtins(scenario, enc_hook=str)


def check_timezone(name: str, where: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        close = get_close_matches(name, available_timezones(), 1)
        hint = f"Did you mean {close[0]}?" if close else "Use a name such as America/New_York."
        raise InputError(f"{where}: {name!r} is not a known time zone. {hint}") from None


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_SCENARIO_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the scenario ({error.strerror}).") from None
    if len(data) > MAX_SCENARIO_BYTES:
        raise InputError(f"{path}: a scenario is a TOML file of at most 1 MiB. Check the path.")
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Text goes in quotes, and a Windows path in 'single'"
            " ones. `sirenflow init` writes a scenario to start from."
        ) from None


def _override(tables: dict[str, Any], text: str) -> str:
    """Apply one `section.key=value`, and return the value as typed."""
    if re.search("[\ud800-\udfff]", text):
        raise InputError(f"--set {text!a}: this is not UTF-8. Check the terminal's encoding.")
    name, equals, typed = (part.strip() for part in text.partition("="))
    if not equals or not name:
        raise InputError(f"--set {text}: write it as section.key=value, such as fleet.units=12.")
    try:
        value = tomllib.loads(f"value = {typed}")["value"]
    except (ValueError, RecursionError):
        value = typed
    *sections, key = name.split(".", 2) if name.startswith(_OPEN_TABLES) else name.split(".")
    for section in sections:
        tables = tables.setdefault(section, {})
        if not isinstance(tables, dict):
            raise InputError(f"--set {text}: {section} is a value, not a section.")
    tables[key] = value
    return value if isinstance(value, str) else typed


@cache
def _scenario_type() -> inspect.Type:
    return inspect.type_info(Scenario)


def _options(kind: inspect.Type) -> tuple[inspect.Type, ...]:
    if isinstance(kind, inspect.Metadata):
        return _options(kind.type)
    return kind.types if isinstance(kind, inspect.UnionType) else (kind,)


def setting_names(kind: inspect.Type | None = None, prefix: str = "") -> Iterator[str]:
    """Every key of the scenario, dotted."""
    for option in _options(kind or _scenario_type()):
        if isinstance(option, inspect.StructType):
            for field in option.fields:
                name = prefix + field.encode_name
                yield from list(setting_names(field.type, f"{name}.")) or [name]


def _fit_to(kind: inspect.Type, value: Any, prefix: str, path: Path) -> Any:
    """Refuse unknown keys, and read a bare number as text where only text will do."""
    options = [option for option in _options(kind) if not isinstance(option, inspect.NoneType)]
    if type(value) is int and all(isinstance(option, inspect.StrType) for option in options):
        return str(value)
    for option in options:
        if isinstance(option, inspect.VarTupleType | inspect.ListType) and isinstance(value, list):
            return [_fit_to(option.item_type, item, prefix, path) for item in value]
        if isinstance(option, inspect.DictType) and isinstance(value, dict):
            item = option.value_type
            if any(isinstance(each, inspect.StructType) for each in _options(item)):
                return {k: _fit_to(item, v, f"{prefix}{k}.", path) for k, v in value.items()}
        if isinstance(option, inspect.StructType) and isinstance(value, dict):
            known = {field.encode_name: field.type for field in option.fields}
            for key in value:
                if key not in known:
                    hint = _nearest_key(prefix, key, list(known))
                    raise InputError(f"{path}: unknown key {prefix}{key}. {hint}")
                value[key] = _fit_to(known[key], value[key], f"{prefix}{key}.", path)
    return value


def _nearest_key(prefix: str, key: str, siblings: list[str]) -> str:
    close = [prefix + name for name in get_close_matches(key.lower(), siblings, 1)]
    close += [name for name in setting_names() if name.endswith(f".{key}")]
    return f"Did you mean {close[0]}?" if close else f"The keys here are: {', '.join(siblings)}."


def _explain(message: str, tables: dict[str, Any]) -> str:
    """Turn msgspec's "Expected ... - at `$.a.b`" into a sentence that shows the value."""
    problem, _, where = message.partition(" - at `$.")
    name = where.rstrip("`")
    if missing := re.match(r"Object missing required field `(.+)`", problem):
        return f"{f'{name}.' if name else ''}{missing[1]} is missing. Add it."
    value: Any = tables
    for key in re.findall(r"[^.\[\]]+", name):
        if isinstance(value, dict | list):
            value = value[int(key)] if isinstance(value, list) else value.get(key, value)
    if problem.startswith("Invalid enum value"):
        problem = f"Expected one of: {', '.join(_choices(name))}"
    for word, plain in (("`int`", "a whole number"), ("`float`", "a number"), ("`str`", "text")):
        problem = problem.replace(" | null", "").replace(word, plain)
    return f"{name} = {value!r} cannot be used. {problem}."


def _choices(name: str) -> list[str]:
    kinds = [_scenario_type()]
    for key in name.split("."):
        tables = [o for kind in kinds for o in _options(kind) if isinstance(o, inspect.StructType)]
        kinds = [f.type for table in tables for f in table.fields if f.encode_name == key]
    choices: list[str] = []
    for option in (option for kind in kinds for option in _options(kind)):
        if isinstance(option, inspect.LiteralType):
            choices += map(str, option.values)
        elif isinstance(option, inspect.EnumType):
            choices += (str(member.value) for member in option.cls)
    return choices
