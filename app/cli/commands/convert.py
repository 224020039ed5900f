"""`sirenflow convert`: prints a file of any supported format as topic messages."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ....models.core.errors import InputError
from ...feeding.options import Columns, Timezone, naming_flags, parse_columns
from ...terminal.console import warn


class Order(StrEnum):
    """The order of a date's day, month and year."""

    MDY = "mdy"
    DMY = "dmy"
    YMD = "ymd"


def command(
    file: Annotated[Path, typer.Argument(help="A file, a folder or a pattern.")],
    timezone: Timezone = None,
    date_order: Annotated[
        Order | None, typer.Option(help="For dates such as 01/02/2024, if the file leaves it open.")
    ] = None,
    segments: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="For traffic: an identification file or the XD map."),
    ] = None,
    columns: Columns = None,
    crs: Annotated[
        str | None,
        typer.Option(metavar="EPSG:N", help="For incidents: the system of projected coordinates."),
    ] = None,
) -> None:
    """Print incidents, traffic or weather as topic messages, one JSON object a line."""
    from ....connectors.calls.settings import CallColumns, CallFormat
    from ....connectors.feeds.archives import TrafficArchive, read_weather_archive
    from ....connectors.feeds.columns import FeedHints
    from ....connectors.feeds.incident_files import read_incident_file
    from ....connectors.feeds.recognition import FileKind, kind_of
    from ...feeding.outlets import Printer
    from ...scenario.settings.loading import check_timezone

    zone = check_timezone(timezone, "--timezone") if timezone else None
    hints = FeedHints("--", zone, None, date_order.value if date_order else None, warn)
    roles = CallColumns(**parse_columns(columns or (), CallColumns.__struct_fields__))
    kind = FileKind.INCIDENTS if columns else kind_of(file)
    if kind is FileKind.TRAFFIC:
        items = TrafficArchive(file, segments, hints).read()
    elif kind is FileKind.WEATHER:
        observations, rejects = read_weather_archive(file, hints, forecasts=True)
        items = [*rejects, *observations]
    else:
        format = CallFormat(columns=roles, date_order=hints.date_order, crs=crs)
        try:
            calls, rejects, warnings = read_incident_file(file, format, hints)
        except InputError as error:
            raise InputError(naming_flags(error)) from None
        hints.warn(*map(naming_flags, warnings))
        items = [*rejects, *calls]
    Printer().deliver(items)
