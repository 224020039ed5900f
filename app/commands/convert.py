"""`sirenflow convert`: prints a file of any supported format as topic messages."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Order(StrEnum):
    MDY = "mdy"
    DMY = "dmy"
    YMD = "ymd"


def command(
    file: Annotated[Path, typer.Argument(help="A file, a folder or a pattern.")],
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The zone of times that name none.")
    ] = None,
    date_order: Annotated[
        Order | None, typer.Option(help="For dates such as 01/02/2024, if the file leaves it open.")
    ] = None,
    segments: Annotated[
        Path | None, typer.Option(help="An identification file or XD map, for traffic.")
    ] = None,
) -> None:
    """Print incidents, traffic or weather as topic messages, one JSON object a line."""
    from ...connectors.feeds.archives import TrafficArchive, read_weather_archive
    from ...connectors.feeds.columns import Hints
    from ...connectors.feeds.recognition import Kind, kind_of
    from ..console import warn
    from ..feeding.outlets import Printer
    from ..settings.loading import check_timezone

    zone = check_timezone(timezone, "--timezone") if timezone else None
    hints = Hints("--", zone, None, date_order and date_order.value, warn)
    kind = kind_of(file)
    if kind is Kind.TRAFFIC:
        items = TrafficArchive(file, segments, hints).read()
    elif kind is Kind.WEATHER:
        observations, rejects = read_weather_archive(file, hints, forecasts=True)
        items = [*rejects, *observations]
    else:
        raise NotImplementedError
    Printer().deliver(items)
