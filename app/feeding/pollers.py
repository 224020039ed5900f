"""From the options of `sirenflow feed`, the scenario and the environment to a poller."""

import math
import os
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
from msgspec import structs

from ...connectors.calls.settings import CallColumns, CallFormat
from ...connectors.feeds.polling import traffic, weather
from ...connectors.feeds.polling.boxes import Box
from ...connectors.feeds.polling.http import Client, checked_url
from ...connectors.feeds.polling.incidents import IncidentPoller, PollWindow
from ...connectors.feeds.polling.layers import ArcgisLayer, SocrataLayer
from ...connectors.feeds.polling.protocol import Poller
from ...models.core.errors import InputError
from ...models.core.geo import METRES_PER_DEGREE
from ..scenario.assembly.inputs import load_sites
from ..scenario.settings.loading import check_timezone
from ..scenario.settings.scenario import LocalTime, Scenario
from ..terminal.console import say, warn
from .options import naming_flags, parse_columns
from .vendors import INRIX_TOKEN_URL, SERVICES, Vendor

MARGIN_M = 10_000.0
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


@dataclass(frozen=True)
class PollRequest:
    """What to poll, as the user put it."""

    vendor: Vendor
    scenario: Scenario | None
    url: str | None
    token_url: str | None
    box: str | None
    stations: Sequence[str]
    timezone: str | None
    columns: Sequence[str]
    where: str | None
    since: str | None
    overlap_s: float
    cursor: Path | None
    local_dates: bool


def build_poller(request: PollRequest, client: Client) -> Poller:
    vendor = request.vendor
    keys = _keys(vendor, client)
    url = _address(request.url or SERVICES[vendor].default_url(any(keys)), "--url", client)
    if any(keys) and url.scheme == "http" and url.host not in _LOOPBACK:
        warn("--url starts with http://, so the key crosses the network unencrypted.")
    match vendor:
        case Vendor.HERE:
            return traffic.here_poller(client, url, keys[0], _box(request))
        case Vendor.INRIX | Vendor.INRIX_LEGACY:
            return _inrix_session(request, client, url, (keys[0], keys[1])).poller(_box(request))
        case Vendor.OPEN_METEO:
            return weather.open_meteo_poller(client, url, keys[0], _box(request))
        case Vendor.WEATHERBIT:
            return weather.weatherbit_poller(client, url, keys[0], _box(request))
        case Vendor.DARKSKY:
            return weather.dark_sky_poller(client, url, keys[0], _box(request))
        case Vendor.NWS:
            return weather.nws_poller(client, url, _stations(request, "KORF"))
        case Vendor.IEM:
            return weather.iem_poller(client, url, _stations(request, "ORF"))
        case Vendor.SOCRATA | Vendor.ARCGIS:
            return _incident_poller(request, client, url, keys[0])


def _address(text: str | None, flag: str, client: Client) -> httpx.URL:
    if text is None:
        raise InputError(f"{client.name} needs {flag}. Give the address of the service.")
    url = checked_url(text, flag)
    if url.userinfo or any(re.search("(?i)key|token|secret", name) for name in url.params):
        raise InputError(
            f"{flag} holds a key or a password, which any user of this machine could read. "
            "Take it out: keys come from the environment."
        )
    return url


def _keys(vendor: Vendor, client: Client) -> list[str]:
    service, keys = SERVICES[vendor], []
    for name in service.keys:
        key = os.environ.get(name, "").strip()
        if not key and not service.keyless:
            raise InputError(f"{vendor} needs the environment variable {name}. Set it.")
        if not (key.isascii() and key.isprintable()):
            raise InputError(f"{name} has characters that no key has. Copy it again.")
        keys.append(client.hide(key) if key else key)
    return keys


def _box(request: PollRequest) -> Box:
    """`--box`, or the scenario's stations and hospitals with a margin."""
    if request.box:
        return Box.parse(request.box)
    if request.scenario is None:
        raise InputError(f"{request.vendor} needs an area. Give a scenario, or --box.")
    stations, hospitals, _ = load_sites(request.scenario)
    lats, lons = zip(*(site.point for site in stations + hospitals), strict=True)
    up = MARGIN_M / METRES_PER_DEGREE
    across = up / math.cos(math.radians(max(map(abs, lats))))
    west, east = max(min(lons) - across, -180), min(max(lons) + across, 180)
    return Box(west, max(min(lats) - up, -90), east, min(max(lats) + up, 90))


def _stations(request: PollRequest, example: str) -> Sequence[str]:
    if not request.stations or not all(re.fullmatch(r"\w+", s, re.ASCII) for s in request.stations):
        raise InputError(f"{request.vendor} needs a weather station's id: --station {example}.")
    return request.stations


def _inrix_session(
    request: PollRequest, client: Client, url: httpx.URL, keys: tuple[str, str]
) -> traffic.InrixSession:
    """With another `--url`, the keys never go to the default address unasked."""
    if request.vendor is Vendor.INRIX_LEGACY:
        token_url = _address(request.token_url or str(url), "--token-url", client)
        return traffic.LegacyInrixSession(client, url, token_url, keys)
    usual = None if request.url else INRIX_TOKEN_URL
    token_url = _address(request.token_url or usual, "--token-url", client)
    return traffic.InrixSession(client, url, token_url, keys)


def _incident_poller(request: PollRequest, client: Client, url: httpx.URL, token: str) -> Poller:
    scenario = request.scenario
    name = request.timezone or (
        scenario and (scenario.incidents.timezone or scenario.area.timezone)
    )
    if not name:
        raise InputError(f"{request.vendor} needs the local zone. Give a scenario, or --timezone.")
    zone = check_timezone(name, "--timezone")
    format = scenario.incidents if scenario else CallFormat()
    roles = parse_columns(request.columns, CallColumns.__struct_fields__)
    format = structs.replace(format, columns=structs.replace(format.columns, **roles))
    if request.vendor is Vendor.SOCRATA:
        layer = SocrataLayer(client, url, zone, request.where, token)
    else:
        layer = ArcgisLayer(client, url, zone, request.where, token, request.local_dates)
    if request.cursor and not request.cursor.parent.is_dir():
        raise InputError(f"--cursor {request.cursor}: give a file in a folder that exists.")
    window = PollWindow(_first_instant(request, zone), request.overlap_s, request.cursor)
    return IncidentPoller(client.name, layer, zone, format, window, lambda m: say(naming_flags(m)))


def _first_instant(request: PollRequest, zone: ZoneInfo) -> float:
    if request.since is None:
        return time.time() - request.overlap_s
    try:
        if 0 <= (first := LocalTime(request.since).instant(zone)) <= time.time():
            return first
    except (ValueError, OverflowError):
        pass
    raise InputError(f"--since {request.since}: give a past time, such as 2024-06-01T08:00.")
