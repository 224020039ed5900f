"""`sirenflow sql`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ...terminal.console import say


class RowFormat(StrEnum):
    """How a query's rows are printed."""

    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run or state folder.")],
    query: Annotated[
        str | None,
        typer.Argument(
            metavar="[QUERY]",
            help="DuckDB SQL. With none, lists the views; with a view's name, its columns.",
        ),
    ] = None,
    output_format: Annotated[
        RowFormat, typer.Option("--format", help="How to print the rows.")
    ] = RowFormat.TABLE,
    versus: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A second run, for the view side_by_side."),
    ] = None,
) -> None:
    """Query a run folder."""
    from ...analysis.querying.query import print_query

    print_query(folder, query, output_format, versus)
    if query is None:
        say(f"For a view's columns: sirenflow sql {folder} calls")
