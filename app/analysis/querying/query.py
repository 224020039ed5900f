"""Runs a user's query on a run folder, refusing what would write."""

import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from typing import TypeVar

import duckdb

from ....connectors.history.catalog import connect
from ....connectors.history.comments import add_comments, literal
from ....models.core.errors import InputError
from .formats import PRINTERS

T = TypeVar("T")

PAGE_ROWS = 10_000
# A PIVOT counts as a MULTI, or in DuckDB 1 as a CREATE and a SELECT.
_READING = {"SELECT", "MULTI", "CREATE", "EXPLAIN", "PRAGMA", "SET", "VARIABLE_SET"}
# As keywords, since they can also hide inside a WITH or an EXPLAIN ANALYZE.
_WRITING = re.compile(rb"(copy|export|attach|install|create)\b", re.IGNORECASE)
_VIEWS = """
    SELECT view_name AS view, comment AS "a row for each" FROM duckdb_views()
    WHERE schema_name = 'main' AND NOT internal ORDER BY view"""
_COLUMNS = """
    SELECT column_name AS "column", comment AS meaning,
        replace(data_type, 'TIMESTAMP WITH TIME ZONE', 'TIMESTAMPTZ').split_part('(', 1)
            || if(data_type LIKE '%)[]', '[]', '') AS type
    FROM duckdb_columns() WHERE schema_name = 'main' AND table_name = {} ORDER BY column_index"""


def print_query(folder: Path, query: str | None, output_format: str, versus: Path | None) -> None:
    """With no query, list the views; with only a view's name, its columns."""
    with connect(folder, versus) as db:
        try:
            _use_local_time(db)
            add_comments(db)
            interruptibly(db, partial(db.execute, _statement(db, query)))
            names = [column[0] for column in db.description or ()]
            next_page = partial(interruptibly, db, partial(db.fetchmany, PAGE_ROWS))
            PRINTERS[output_format](names, iter(next_page, []))
        except duckdb.Error as error:
            raise InputError(f"{error}\n`sirenflow sql {folder}` lists the views.") from None
        except RuntimeError as error:
            if "interrupted" in str(error):  # how DuckDB reports Ctrl-C
                raise KeyboardInterrupt from None
            raise
        finally:
            db.interrupt()  # or closing would wait for an abandoned query to finish


def interruptibly(db: duckdb.DuckDBPyConnection, step: Callable[[], T]) -> T:
    """Runs it in a thread. Left to itself, DuckDB meets Ctrl-C by waiting for its busy workers."""
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(step)
        try:
            while not running.done():
                wait([running], 0.1)
        finally:
            while not running.done():
                db.interrupt()
                wait([running], 0.1)
        return running.result()


def _use_local_time(db: duckdb.DuckDBPyConnection) -> None:
    zones = db.execute("SELECT DISTINCT timezone FROM areas").fetchall()
    if len(zones) == 1:
        db.execute(f"SET TimeZone = {literal(zones[0][0])}")


def _statement(db: duckdb.DuckDBPyConnection, query: str | None) -> str:
    if query is None:
        return _VIEWS
    name = query.strip().lower()
    if name in dict(db.execute(_VIEWS).fetchall()):
        return _COLUMNS.format(literal(name))
    try:
        encoded = query.encode()
    except UnicodeEncodeError:
        raise InputError("the query is not UTF-8. Check the terminal's encoding.") from None
    kinds = {statement.type.name for statement in db.extract_statements(query)}
    if not kinds:
        raise InputError("the query is empty. Leave it out to list the views.")
    keywords = (at for at, kind in duckdb.tokenize(query) if kind == duckdb.token_type.keyword)
    if kinds - _READING or any(_WRITING.match(encoded, at) for at in keywords):
        raise InputError(
            "`sirenflow sql` only reads. To save a result, add --format csv > FILE. "
            'A column named like a command, such as "copy", goes in double quotes.'
        )
    return query
