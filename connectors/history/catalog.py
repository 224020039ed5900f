"""The DuckDB views of a run folder.

`history.duckdb` holds them with relative paths, for stock DuckDB started inside the folder.
`connect` never opens that file. It defines the same views in memory with absolute paths, so it
works from anywhere, takes no lock, and gives an older folder today's views.
"""

import re
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import pyarrow as pa

from ... import sql
from ...models.core.errors import InputError
from .comments import add_comments, descriptions, literal
from .files import HISTORY, atomically, table_folder, write_seeds
from .folder import MARKER, UNFINISHED, read_marker
from .kept import kept
from .tables import TIMESTAMP, record_types, schema_of

CATALOG = "history.duckdb"
_OFFLINE: dict = {"autoinstall_known_extensions": False}
_VIEW = re.compile(r'CREATE VIEW "?(\w+)')
_WORD = re.compile(r"\w+")
_SQL_TYPES = {
    TIMESTAMP: "TIMESTAMPTZ",
    pa.string(): "VARCHAR",
    pa.int64(): "BIGINT",
    pa.float64(): "DOUBLE",
    pa.bool_(): "BOOLEAN",
    pa.binary(): "BLOB",
}


def connect(
    folder: Path | str, versus: Path | str | None = None, *, only_for: str | None = None
) -> duckdb.DuckDBPyConnection:
    """A connection with the folder's views. Times are shown in UTC.

    `versus` is a second run. Its views go in the schema `other`, and `side_by_side` pairs the two.
    Given the text of the queries to come as `only_for`, it defines only the views that they name.
    """
    db = duckdb.connect(config=_OFFLINE)
    db.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
    # DuckDB sizes a table by its first file, the empty seed. So joins are better left as written.
    db.execute("SET disabled_optimizers = 'build_side_probe_side'")
    _define(db, Path(folder), only_for)
    if versus is not None:
        db.execute("CREATE SCHEMA other; USE other")
        _define(db, Path(versus))
        db.execute("USE main;" + (files(sql) / "side_by_side.sql").read_text("utf-8"))
    return db


def write_catalog(folder: Path) -> None:
    """Write or replace `history.duckdb`. A reader that has the old one open is not disturbed."""
    write_seeds(folder)
    with atomically(folder / CATALOG) as temporary:
        temporary.write_bytes(_catalog_file())


@cache
def _catalog_file() -> bytes:
    """Every folder gets the same file, which takes a quarter of a second to make."""
    statements = list(_definitions(dict.fromkeys(record_types(), Path())))
    code = [Path(__file__).with_name(name).read_bytes() for name in ("catalog.py", "comments.py")]
    made_from = duckdb.__version__, code, statements, descriptions()
    return kept(CATALOG, repr(made_from), lambda: _make_catalog(statements))


def _make_catalog(statements: list[str]) -> bytes:
    """It is built apart: a search path cannot hold a comma."""
    with TemporaryDirectory() as scratch, duckdb.connect(config=_OFFLINE) as db:
        write_seeds(Path(scratch))
        path = Path(scratch, CATALOG)
        try:
            db.execute("SET threads = 1; PRAGMA disable_optimizer")  # no rows are read
            db.execute(f"SET file_search_path = {literal(scratch)}")
            db.execute(f"ATTACH {literal(str(path))} AS run (STORAGE_VERSION 'v1.0.0')")
            db.execute("\n".join(["USE run; BEGIN;", *statements]))
            add_comments(db)
            db.execute("COMMIT; CHECKPOINT")
        except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            raise OSError(str(error)) from None
        return path.read_bytes()


def _define(db: duckdb.DuckDBPyConnection, folder: Path, only_for: str | None = None) -> None:
    _check_is_run(folder)
    stored = (
        table for table in record_types() if any(table_folder(folder, table).glob("*.parquet"))
    )
    definitions = list(_definitions(dict.fromkeys(stored, folder.absolute())))
    try:
        db.execute("\n".join(definitions if only_for is None else _needed(definitions, only_for)))
    except duckdb.Error as error:
        problem = str(error).partition("\n")[0]
        raise InputError(f"{folder}: cannot read the history. {problem}") from None


def _check_is_run(folder: Path) -> None:
    marker = read_marker(folder)
    if marker and (folder / HISTORY).is_dir():
        return
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the --out of a replay, or a --state.")
    if (folder / UNFINISHED).exists():
        raise InputError(f"{folder}: the run has not finished. Wait for it, or run it again.")
    inside = sorted(str(path.parent) for path in folder.glob(f"*/{MARKER}"))
    hint = f"Choose one of: {', '.join(inside)}" if inside else "Give the --out of a replay"
    raise InputError(f"{folder} is not a run folder. {hint}.")


def _definitions(roots: dict[str, Path]) -> Iterator[str]:
    """The statements that define every view. `roots` has the folder of each table with files."""
    for table in record_types():
        yield _table_view(table, table_folder(roots[table], table) if table in roots else None)
    for script in sorted((files(sql) / "views").iterdir(), key=lambda script: script.name):
        yield from re.split("(?m)^(?=CREATE )", script.read_text("utf-8"))[1:]


def _needed(definitions: list[str], queries: str) -> list[str]:
    """The views whose names are words of the queries, or of a later view that is needed."""
    words, needed = set(_WORD.findall(queries.lower())), []
    for definition in reversed(definitions):
        if _VIEW.findall(definition)[0] in words:
            needed.append(definition)
            words.update(_WORD.findall(definition))
    return needed[::-1]


def _table_view(table: str, place: Path | None) -> str:
    """The empty branch supplies, as NULLs, the columns that an older folder lacks."""
    schema = schema_of(table)
    nulls = ", ".join(f'NULL::{_sql_type(field.type)} AS "{field.name}"' for field in schema)
    query = f"SELECT {nulls} WHERE false"
    if place:
        pattern = re.sub(r"[*?\[]", r"[\g<0>]", place.as_posix()) + "/*.parquet"
        # With union_by_name DuckDB opens a file twice, and fails if it was replaced in between.
        source = f"read_parquet({literal(pattern)}, hive_partitioning = false)"
        query += f" UNION ALL BY NAME FROM {source}"
    return f'CREATE VIEW "{table}" AS {query};'


def _sql_type(kind: pa.DataType) -> str:
    if isinstance(kind, pa.ListType):
        return f"{_sql_type(kind.value_type)}[]"
    if isinstance(kind, pa.StructType):
        return f"""STRUCT({", ".join(f'"{f.name}" {_sql_type(f.type)}' for f in kind)})"""
    return _SQL_TYPES[kind]
