"""Options that `convert` and `feed` share."""

import re
from collections.abc import Sequence
from typing import Annotated

import typer

from ...models.core.errors import InputError

Timezone = Annotated[
    str | None, typer.Option(metavar="ZONE", help="The zone of times that name none.")
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=NAME",
        help="For incidents: which column is the id, time, lat, lon, priority... Repeatable.",
    ),
]


def parse_columns(texts: Sequence[str], roles: Sequence[str]) -> dict[str, str]:
    columns = {}
    for text in texts:
        role, equals, name = text.partition("=")
        if not equals or role not in roles:
            raise InputError(f"--column {text}: write ROLE=NAME. The roles are {', '.join(roles)}.")
        columns[role] = name
    return columns


def naming_flags(message: object) -> str:
    """The readers of calls name scenario keys, and these commands have flags for them.

    >>> naming_flags("Name it in incidents.columns.time. Set incidents.date_order.")
    'Name it in --column time=NAME. Set --date-order.'
    """
    text = re.sub(r"incidents\.columns\.(\w+)", r"--column \1=NAME", str(message))
    return text.replace("incidents.date_order", "--date-order").replace("incidents.crs", "--crs")
