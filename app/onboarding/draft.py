"""A scenario in the making, and its commented TOML."""

import copy
import json
import re
from collections.abc import Iterator
from datetime import date, time
from typing import Any

from ..terminal.console import printable

_FIRST_SECTIONS = ("area", "incidents", "replay", "fleet", "service", "travel", "dispatch")


class Draft:
    """Keys are dotted, as in `--set`. The first value given to a key stands."""

    def __init__(self) -> None:
        self.tables: dict[str, Any] = {section: {} for section in _FIRST_SECTIONS}
        self.reasons: dict[str, tuple[Any, str]] = {}
        self.suggestions: list[str] = []
        self._remarks: dict[str, list[str]] = {}

    def set(self, key: str, value: Any, reason: str = "") -> None:
        *sections, name = key.split(".")
        table = self.tables
        for section in sections:
            table = table.setdefault(section, {})
        if name not in table:
            table[name] = value
            self.reasons[key] = value, reason

    def remark(self, section: str, line: str) -> None:
        self._remarks.setdefault(section, []).append(line)

    def suggest(self, key: str, value: Any, reason: str) -> None:
        """A setting that stays a comment until the user takes it up."""
        section, name = key.rsplit(".", 1)
        self.remark(section, f"{reason} To use this, remove its #:")
        self.remark(section, f"{name} = {_value(value)}")
        self.suggestions.append(f"{reason} Consider {key} = {_value(value)}")

    def copy(self) -> dict[str, Any]:
        return copy.deepcopy(self.tables)

    def toml(self, heading: str) -> str:
        return "\n".join([_comment(heading), *self._lines("", self.tables)]) + "\n"

    def _lines(self, section: str, table: dict[str, Any]) -> Iterator[str]:
        plain = {key: value for key, value in table.items() if not isinstance(value, dict)}
        if section and (plain or section in self._remarks):
            yield from ("", f"[{section}]")
        yield from map(_comment, self._remarks.get(section, ()))
        for key, value in plain.items():
            guessed, reason = self.reasons.get(f"{section}.{key}", (None, ""))
            note = f"  {_comment(reason)}" if reason and guessed == value else ""
            yield f"{_key(key)} = {_value(value)}{note}"
        for key, value in table.items():
            if key not in plain:
                yield from self._lines(f"{section}.{_key(key)}".removeprefix("."), value)


def _comment(text: str) -> str:
    return "# " + printable(text).replace("\n", " ")


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", key) else _value(key)


def _value(value: Any) -> str:
    r"""
    >>> print(_value({"a b": ['say "x"\n', 1, True]}))
    { "a b" = ["say \"x\"\n", 1, true] }
    """
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        return repr(value)
    text = json.dumps(value, ensure_ascii=False)
    return re.sub("[\x7f-\x9f]", lambda match: f"\\u{ord(match[0]):04x}", text)
