"""Puts the descriptions in `sql/comments/` on a connection's views and columns."""

import re
from collections.abc import Iterator
from importlib.resources import files

from duckdb import DuckDBPyConnection

from ... import sql

_LINE = re.compile(r"^-- ( *)([\w*]+): (.+)$", re.MULTILINE)
_COLUMNS = """
    SELECT table_name, column_name FROM duckdb_columns()
    WHERE database_name = current_database() AND schema_name = 'main' AND NOT internal"""


def add_comments(db: DuckDBPyConnection) -> None:
    db.execute("\n".join(_statements(db.execute(_COLUMNS).fetchall())))


def literal(text: str) -> str:
    """
    >>> literal("St John's")
    "'St John''s'"
    """
    return "'" + text.replace("'", "''") + "'"


def _statements(columns: list[tuple[str, str]]) -> Iterator[str]:
    said = descriptions()
    for view in dict(columns):
        if text := said.get((view, "")):
            yield f'COMMENT ON VIEW "{view}" IS {literal(text)};'
    for view, column in columns:
        if text := said.get((view, column)) or said.get(("*", column)):
            yield f'COMMENT ON COLUMN "{view}"."{column}" IS {literal(text)};'


def descriptions() -> dict[tuple[str, str], str]:
    """By view and column. A view's own has no column."""
    said, view = {}, ""
    lines = "\n".join(file.read_text("utf-8") for file in (files(sql) / "comments").iterdir())
    for indent, name, text in _LINE.findall(lines):
        view = view if indent else name
        said[view, name if indent else ""] = text
    return said
