"""Where the reference gets its words, and how it sets them in Markdown."""

import inspect
import tomllib
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path

MEANINGS = tomllib.loads(Path(__file__).with_name("meanings.toml").read_text(encoding="utf-8"))


def meanings_of(part: str, names: Iterable[str]) -> dict[str, str]:
    """One table of `meanings.toml`, which must have exactly these names."""
    said, names = MEANINGS[part], set(names)
    if missing := sorted(names - set(said)):
        raise LookupError(f"scripts/reference/meanings.toml: add {missing} to [{part}]")
    if gone := sorted(set(said) - names):
        raise LookupError(f"scripts/reference/meanings.toml: remove {gone} from [{part}]")
    return said


def docstring(thing: object, skip: int = 0) -> str:
    """Without its examples, and its first `skip` paragraphs."""
    paragraphs = inspect.cleandoc(thing.__doc__ or "").split("\n\n")[skip:]
    return "\n\n".join(text for text in paragraphs if ">>>" not in text)


def module_text(name: str) -> str:
    """A module's docstring after its summary, which is meant for those who read the code."""
    if text := docstring(import_module(f"sirenflow.{name}"), skip=1):
        return text
    raise LookupError(f"the reference prints the docstring of {name}, which has only a summary")


def code(*names: object) -> str:
    return ", ".join(f"`{name}`" for name in names)


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(" ".join(c.split()).replace("|", "\\|") for c in cells) + " |"

    return "\n".join([line(heads), "|---" * len(heads) + "|", *map(line, rows)])
