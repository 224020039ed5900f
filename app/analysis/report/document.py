"""The frame that every report shares: one file, with its style inside and no script."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from importlib.resources import files
from pathlib import Path

from ....connectors.history.files import atomically
from .markup import Content, Html, bullets, tag

_FOLDERS = re.compile(r"^/[^:]*/")
_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">"
    '<link rel="icon" href="data:,">'
)


def write_document(path: Path, title: str, first_screen: Content, panels: Content) -> None:
    style = Html((files(__package__ or "") / "report.css").read_text("utf-8"))
    head = tag("head", _HEAD, tag("title", title), tag("style", style))
    body = tag("body", tag("main", first_screen, tag("div.panels", panels)))
    with atomically(path) as temporary:
        page = f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"
        temporary.write_text(page, "utf-8", errors="backslashreplace")


def masthead(area_id: str, facts: Iterable[str], badges: Iterable[object]) -> Html:
    """The line above a headline. A badge that is false is left out."""
    where = tag("span", tag("b", area_id), [f" · {fact}" for fact in facts])
    return tag("p.where", where, (tag("span.badge", str(badge)) for badge in badges if badge))


def dates(start: str, end: str) -> str:
    """
    >>> dates("2024-06-03T00:00:00+02:00", "2024-06-17T00:00:00+02:00")
    '3 Jun 2024 to 16 Jun 2024'
    """
    first, last = datetime.fromisoformat(start), datetime.fromisoformat(end) - timedelta(seconds=1)
    return f"{first.day} {first:%b %Y} to {last.day} {last:%b %Y}"


def input_warnings(warnings: list[str]) -> Content:
    """Without the folders of the files that they name, since a report is passed around."""
    said = [_FOLDERS.sub("", warning) for warning in warnings]
    return said and [tag("h2", "Warnings about the input"), bullets(said)]
