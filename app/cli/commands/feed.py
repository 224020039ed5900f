"""`sirenflow feed`: polls a vendor into Kafka, or onto stdout."""

from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ....models.core.errors import InputError
from ...feeding.options import Columns, Timezone
from ...feeding.vendors import SERVICES, Vendor
from ..options import Overrides

_WEEK_S = 604_800


def _no_nan(value: float | None) -> float | None:
    if value != value:
        raise typer.BadParameter("give a number.")
    return value


def _seconds(least: float, help: str) -> object:
    return Option(min=least, max=_WEEK_S, metavar="SECONDS", callback=_no_nan, help=help)


def command(
    vendor: Annotated[Vendor, Argument(help="The service to poll.")],
    scenario_path: Annotated[
        Path | None,
        Argument(metavar="SCENARIO", help="Gives the area, its zone and Kafka's settings."),
    ] = None,
    kafka: Annotated[
        str | None, Option(metavar="HOST:PORT", help="Without it, messages go to stdout.")
    ] = None,
    once: Annotated[bool, Option("--once", help="Poll once and end.")] = False,
    url: Annotated[str | None, Option(metavar="ADDRESS", help="The service's address.")] = None,
    token_url: Annotated[
        str | None, Option(metavar="ADDRESS", help="INRIX: where tokens come from.")
    ] = None,
    box: Annotated[
        str | None, Option(metavar="W,S,E,N", help="Traffic and weather: the area, in degrees.")
    ] = None,
    stations: Annotated[
        list[str] | None,
        Option("--station", metavar="ID", help="NWS and IEM: a station's id. Repeatable."),
    ] = None,
    timezone: Timezone = None,
    columns: Columns = None,
    where: Annotated[
        str | None, Option(metavar="SQL", help="Incidents: a filter in the service's SQL.")
    ] = None,
    cursor: Annotated[
        Path | None, Option(metavar="FILE", help="Incidents: a file to resume from.")
    ] = None,
    since: Annotated[
        str | None, Option(metavar="TIME", help="Incidents: where to begin without a cursor.")
    ] = None,
    overlap: Annotated[float, _seconds(0, "Incidents: how late a row may come.")] = 3600,
    local_dates: Annotated[
        bool, Option("--local-dates", help="ArcGIS: the layer stores local time as if it were UTC.")
    ] = False,
    archive: Annotated[
        Path | None, Option(metavar="DIR", help="A folder to keep each response in.")
    ] = None,
    every: Annotated[float | None, _seconds(0.1, "The time between polls.")] = None,
    timeout: Annotated[float, _seconds(0.1, "The longest that a response may take.")] = 30,
    rate: Annotated[
        float | None,
        Option(metavar="N", min=0.001, callback=_no_nan, help="The most requests a second."),
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Poll a live feed of traffic, weather or incidents. Keys come from the environment."""
    from ....connectors.feeds.polling.http import Client
    from ...feeding.loop import Feed, Sleeper, Stopped
    from ...feeding.outlets import KafkaOutlet, Printer
    from ...feeding.pollers import PollRequest, build_poller
    from ...scenario.settings.loading import load_scenario

    if overrides and scenario_path is None:
        raise InputError("--set changes a scenario. Give one after the vendor.")
    scenario = load_scenario(scenario_path, overrides or ()) if scenario_path else None
    request = PollRequest(
        vendor=vendor,
        scenario=scenario,
        url=url,
        token_url=token_url,
        box=box,
        stations=stations or (),
        timezone=timezone,
        columns=columns or (),
        where=where,
        since=since,
        overlap_s=overlap,
        cursor=cursor,
        local_dates=local_dates,
    )
    service, sleep = SERVICES[vendor], Sleeper().sleep
    with closing(Client(vendor.value, rate or service.per_s, timeout, sleep)) as client:
        poller = build_poller(request, client)
        if archive:
            archive.mkdir(parents=True, exist_ok=True)
        outlet = KafkaOutlet(kafka, scenario) if kafka else Printer()
        feed = Feed(vendor.value, poller, outlet, archive)
        with suppress(Stopped):
            if once:
                feed.poll_once()
            else:
                feed.run(every or service.every_s, sleep)
