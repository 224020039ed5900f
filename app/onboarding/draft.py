"""A scenario in the making, and its commented TOML."""

import copy
import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, time
from enum import IntEnum
from itertools import count
from pathlib import Path
from textwrap import wrap
from typing import Any

from ..scenario.settings.loading import apply_overrides, scenario_of
from ..scenario.settings.scenario import Scenario
from ..terminal.console import printable

_FIRST_SECTIONS = (
    "area",
    "incidents",
    "replay",
    "fleet",
    "stages",
    "service",
    "travel",
    "dispatch",
)
_WIDTH = 100


class Concern(IntEnum):
    """Why something needs a person's eye, the gravest first."""

    MISREAD = 1
    PRIORITIES = 2
    ROWS = 3
    FIT = 4
    DETAIL = 5


class Draft:
    """A scenario that is to be saved at `path`, with the `files` that go beside it.

    Keys are dotted, as in `--set`. `stated` are those that the user gave, which nothing changes.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.tables: dict[str, Any] = {section: {} for section in _FIRST_SECTIONS}
        self.files: dict[str, str] = {}
        self.stated: frozenset[str] = frozenset()
        self._reasons: dict[tuple[str, ...], tuple[Any, str]] = {}
        self._remarks: dict[str, list[str]] = {}
        self._attention: list[tuple[Concern, str]] = []

    def mark_as_stated(self, overrides: Sequence[str], keys: Iterable[str]) -> None:
        apply_overrides(given := {}, overrides)
        self.stated = frozenset([*_leaves(given), *keys])

    def states(self, key: str) -> bool:
        """Whether the user gave this key, or any below it."""
        return any(f"{stated}.".startswith(f"{key}.") for stated in self.stated)

    def set(self, key: str, value: Any, reason: str = "") -> None:
        """The first value given to a key stands."""
        table, name = self._place(key)
        if name not in table:
            table[name] = value
            self._reasons[tuple(key.split("."))] = value, reason

    def withdraw(self, key: str) -> None:
        table, name = self._place(key)
        if not self.states(key):
            table.pop(name, None)

    def revise(self, key: str, value: Any, reason: str) -> None:
        self.withdraw(key)
        self.set(key, value, reason)

    def remark(self, section: str, line: str) -> None:
        self._remarks.setdefault(section, []).extend(_comments(line))

    def suggest(self, key: str, value: Any, reason: str) -> None:
        """A setting that stays a comment until the user takes it up."""
        section, name = key.rsplit(".", 1)
        self._place(key)
        self.remark(section, f"{reason} To use this, remove its #:")
        self._remarks[section].append(_comment(f"{name} = {toml_value(value)}"))

    def attend(self, concern: Concern, text: str) -> None:
        self._attention.append((concern, text))

    @property
    def attention(self) -> list[str]:
        """What needs a person's eye, the gravest first."""
        return [text for _, text in sorted(self._attention, key=lambda item: item[0])]

    def add_file(self, name: str, text: str) -> str:
        """The name that it gets. Another file of that name may be the user's, and is left alone."""
        stem, suffix = Path(name).stem, Path(name).suffix
        for copies in count(2):
            path = self.path.parent / name
            if not os.path.lexists(path) or (path.is_file() and path.read_bytes() == text.encode()):
                break
            name = f"{stem}-{copies}{suffix}"
        self.files[name] = text
        return name

    def copy(self) -> dict[str, Any]:
        return copy.deepcopy(self.tables)

    def scenario(self) -> Scenario:
        return scenario_of(self.copy(), self.path)

    def toml(self, heading: str) -> str:
        closing = ["", *self._remarks[""]] if "" in self._remarks else []
        return "\n".join([_comment(heading), *self._lines((), self.tables), *closing]) + "\n"

    def _place(self, key: str) -> tuple[dict[str, Any], str]:
        *sections, name = key.split(".")
        table = self.tables
        for section in sections:
            table = table.setdefault(section, {})
        return table, name

    def _reason(self, at: tuple[str, ...], value: Any) -> str:
        guessed, reason = self._reasons.get(at, (None, ""))
        return reason if guessed == value else ""

    def _lines(self, at: tuple[str, ...], table: dict[str, Any]) -> Iterator[str]:
        title = ".".join(map(_key, at))
        plain = {key: value for key, value in table.items() if not _is_table(value)}
        remarks = self._remarks.get(title, [])
        if at and (plain or remarks or (len(at) > 1 and not table)):
            yield from ("", f"[{title}]", *_comments(self._reason(at, table)))
        elif reason := self._reason(at, table):
            yield from ("", *_comments(reason))
        for key, value in plain.items():
            yield from _entry(key, value, self._reason((*at, key), value))
        yield from remarks if at else ()
        for key, value in table.items():
            if isinstance(value, dict):
                yield from self._lines((*at, key), value)
            elif key not in plain:
                above = _comments(self._reason((*at, key), value))
                for item in value:
                    yield from ("", f"[[{'.'.join(map(_key, (*at, key)))}]]", *above)
                    yield from (line for k, v in item.items() for line in _entry(k, v, ""))
                    above = []


def _leaves(table: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in table.items():
        below = list(_leaves(value, f"{prefix}{key}.")) if isinstance(value, dict) else []
        yield from below or [prefix + key]


def _is_table(value: Any) -> bool:
    """Whether it is written under a header of its own, or under several."""
    listed = isinstance(value, list | tuple) and value and all(isinstance(v, dict) for v in value)
    return isinstance(value, dict) or bool(listed)


def _entry(key: str, value: Any, reason: str) -> list[str]:
    """A reason goes beside its value if it fits there, and above it if not."""
    lines = [f"{_key(key)} = {toml_value(value)}"]
    if len(lines[0]) > _WIDTH and isinstance(value, list | tuple):
        lines = [f"{_key(key)} = [", " "]
        for item in map(toml_value, value):
            if len(lines[-1]) + len(item) + 2 > _WIDTH:
                lines.append(" ")
            lines[-1] += f" {item},"
        lines.append("]")
    if reason and len(lines) == 1 and len(beside := f"{lines[0]}  {_comment(reason)}") <= 120:
        return [beside]
    return [*_comments(reason), *lines]


def _comments(text: str) -> list[str]:
    return [_comment(line) for line in wrap(text, _WIDTH - 2, break_on_hyphens=False)]


def _comment(text: str) -> str:
    return "# " + printable(text).replace("\n", " ")


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", key) else toml_value(key)


def toml_value(value: Any) -> str:
    r"""
    >>> print(toml_value({"a b": ['say "x"\n', 1, True]}))
    { "a b" = ["say \"x\"\n", 1, true] }
    """
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {toml_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        return repr(float(value))
    text = json.dumps(value, ensure_ascii=False)
    return re.sub("[\x7f-\x9f]", lambda match: f"\\u{ord(match[0]):04x}", text)
