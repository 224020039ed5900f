"""The detailed rules, as the modules that apply them state them."""

from collections.abc import Iterator
from pkgutil import resolve_name

from .words import MEANINGS, module_text, table


def formats_page() -> Iterator[str]:
    yield "# File formats"
    yield from _sections("formats")
    yield from ("## Sizes", "Past one of these, the file, row or message is refused by name.")
    rows = ((what, _amount(constant)) for what, constant in MEANINGS["sizes"].items())
    yield table(["What", "At most"], rows)


def rules_page() -> Iterator[str]:
    yield "# Rules"
    yield from _sections("rules")


def _sections(part: str) -> Iterator[str]:
    for title, module in MEANINGS[part].items():
        yield from (f"## {title}", module_text(module))


def _amount(constant: str) -> str:
    value = resolve_name(f"sirenflow.{constant}")
    return f"{value / 2**20:,g} MiB" if constant.endswith("BYTES") else f"{value:,.0f}"
