"""Polls a weather service for each place or station. Forecast hours are never passed on."""

from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from typing import Generic, TypeVar
from urllib.parse import quote

import httpx

from ....models.core.errors import InputError
from ....models.core.events import Weather
from ....models.core.types import HOUR_S, Point
from .. import weather_documents as formats
from ..airport_weather import read_iem_response
from ..documents import Document
from ..nws import read_nws
from ..weather_documents import WeatherResponse
from .boxes import Box
from .http import Client, FeedError
from .protocol import Item, Page

PLACE_DEGREES = 0.5
HOURS_BACK = 3
_CLOCK_SLACK_S = 120.0

Place = TypeVar("Place")


class WeatherPoller(Generic[Place]):
    """A poller of weather. It gives an observation once, and again only if it is revised."""

    def __init__(
        self,
        places: Sequence[Place],
        fetch: Callable[[Place, float], tuple[bytes, WeatherResponse]],
    ) -> None:
        self._places, self._fetch = places, fetch
        self._sent: dict[Place, set[Item]] = {}
        self._pending: dict[Place, set[Item]] = {}

    def poll(self, now: float) -> Iterator[Page]:
        failures: list[InputError] = []
        for place in self._places:
            try:
                body, report = self._fetch(place, now)
            except InputError as error:
                if isinstance(error, FeedError) and error.status in (401, 403, 429):
                    raise
                failures.append(error)
                continue
            latest = min(report.issued, now + _CLOCK_SLACK_S)
            rows = [r for r in report.rows if not isinstance(r, Weather) or r.time <= latest]
            rows.sort(key=lambda row: row.time if isinstance(row, Weather) else 0)
            self._pending = {place: set(rows)}
            yield Page(body, [row for row in rows if row not in self._sent.get(place, ())])
        if failures:
            raise failures[0]

    def delivered(self) -> None:
        self._sent |= self._pending


def _places(box: Box) -> list[Point]:
    return [tile.centre for tile in box.tiles(PLACE_DEGREES)]


def _below(url: httpx.URL, *names: str) -> httpx.URL:
    steps = "/".join(quote(name, safe=",") for name in names)
    return url.copy_with(path=f"{url.path.rstrip('/')}/{steps}")


def _read(
    document: Document, read: Callable[[Document], WeatherResponse]
) -> tuple[bytes, WeatherResponse]:
    return document.data, read(document)


def open_meteo_poller(client: Client, url: httpx.URL, key: str, box: Box) -> WeatherPoller[Point]:
    """`current` says where the forecast hours begin."""
    variables = ",".join(names[0] for names in formats.OPEN_METEO_NAMES)
    query = {"hourly": variables, "current": variables, "timeformat": "unixtime"}
    query |= {"past_hours": str(HOURS_BACK), "forecast_hours": "1"}
    query |= {"apikey": key} if key else {}

    def fetch(place: Point, now: float) -> tuple[bytes, WeatherResponse]:
        document = client.document(url, query | {"latitude": place.lat, "longitude": place.lon})
        return _read(document, formats.read_open_meteo)

    return WeatherPoller(_places(box), fetch)


def weatherbit_poller(client: Client, url: httpx.URL, key: str, box: Box) -> WeatherPoller[Point]:
    def fetch(place: Point, now: float) -> tuple[bytes, WeatherResponse]:
        query = {"lat": place.lat, "lon": place.lon, "units": "M", "key": key}
        return _read(client.document(url, query), formats.read_weatherbit)

    return WeatherPoller(_places(box), fetch)


def dark_sky_poller(client: Client, url: httpx.URL, key: str, box: Box) -> WeatherPoller[Point]:
    def fetch(place: Point, now: float) -> tuple[bytes, WeatherResponse]:
        address = _below(url, key, f"{place.lat},{place.lon}")
        query = {"units": "si", "exclude": "minutely,hourly,daily,alerts"}
        return _read(client.document(address, query), formats.read_dark_sky)

    return WeatherPoller(_places(box), fetch)


def nws_poller(client: Client, url: httpx.URL, stations: Sequence[str]) -> WeatherPoller[str]:
    """The latest observation is seldom the hourly report, which alone has the precipitation."""

    def fetch(station: str, now: float) -> tuple[bytes, WeatherResponse]:
        address = _below(url, "stations", station, "observations")
        start = f"{datetime.fromtimestamp(now - HOURS_BACK * HOUR_S, UTC):%Y-%m-%dT%H:%M:%SZ}"
        document = client.document(address, {"start": start}, {"Accept": "application/geo+json"})
        return _read(document, read_nws)

    return WeatherPoller(stations, fetch)


def iem_poller(client: Client, url: httpx.URL, stations: Sequence[str]) -> WeatherPoller[str]:
    """Report type 3 is the routine hourly report, whose precipitation is that of a whole hour."""
    query = {"data": "all", "tz": "UTC", "latlon": "yes", "report_type": "3"}
    query |= {"format": "onlycomma", "missing": "M", "trace": "T"}

    def fetch(station: str, now: float) -> tuple[bytes, WeatherResponse]:
        start, end = (
            f"{datetime.fromtimestamp(time, UTC):%Y-%m-%dT%H:%MZ}"
            for time in (now - HOURS_BACK * HOUR_S, now + HOUR_S)
        )
        body = client.get(url, query | {"station": station, "sts": start, "ets": end})
        return body, WeatherResponse(read_iem_response(client.name, body))

    return WeatherPoller(stations, fetch)
