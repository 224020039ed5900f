"""Builds HTML and SVG. Any text that is not already `Html` is escaped."""

from collections.abc import Iterable, Sequence
from html import escape

from ...terminal.console import printable

Content = str | Iterable["Content"] | None


class Html(str):
    """Markup that is safe as it stands."""


def join(content: Content) -> Html:
    if isinstance(content, Html):
        return content
    if isinstance(content, str):
        return Html(escape(printable(content)))
    return Html("".join(map(join, content or ())))


def tag(name: str, *content: Content, **attributes: str | float | None) -> Html:
    """`name` may carry classes after dots. An underscore in an attribute's name is a hyphen.

    >>> tag("p.note", "a < b", tag("b", "c"), aria_label='"')
    '<p class="note" aria-label="&quot;">a &lt; b<b>c</b></p>'
    """
    name, *classes = name.split(".")
    pairs = {"class": " ".join(filter(None, classes)) or None, **attributes}
    written = "".join(
        f' {key.replace("_", "-")}="{_attribute(value)}"'
        for key, value in pairs.items()
        if value is not None
    )
    return Html(f"<{name}{written}>{join(content)}</{name}>")


def bullets(lines: Iterable[Content]) -> Html:
    return tag("ul", (tag("li", line) for line in lines))


def table(heads: Sequence[Content], rows: Iterable[Sequence[Content]], style: str = "") -> Html:
    """The first cell of a row is its heading."""
    head = tag("thead", tag("tr", (tag("th", cell, scope="col") for cell in heads)))
    lines = (
        tag("tr", tag("th", first, scope="row"), (tag("td", cell) for cell in rest))
        for first, *rest in rows
    )
    return tag("div.scrolls", tag(f"table.{style}", head, tag("tbody", lines)))


def panel(title: str, *content: Content, note: Content = None, style: str = "") -> Html:
    return tag(f"section.panel.{style}", tag("h2", title), note and tag("p.note", note), content)


def _attribute(value: str | float) -> str:
    return join(value) if isinstance(value, str) else f"{round(value, 1):g}"
