"""The services that `sirenflow feed` knows: their addresses, their keys and their pace."""

from enum import StrEnum
from typing import NamedTuple


class Vendor(StrEnum):
    """The name of a service that can be polled."""

    HERE = "here"
    INRIX = "inrix"
    INRIX_LEGACY = "inrix-legacy"
    OPEN_METEO = "open-meteo"
    WEATHERBIT = "weatherbit"
    NWS = "nws"
    DARKSKY = "darksky"
    IEM = "iem"
    SOCRATA = "socrata"
    ARCGIS = "arcgis"


class Service(NamedTuple):
    """A vendor's address and pace.

    `keys` are environment variables, which must be set unless `keyless`.
    """

    url: str | None
    every_s: float
    per_s: float
    keys: tuple[str, ...] = ()
    keyless: bool = False
    paid_url: str | None = None

    def default_url(self, has_key: bool) -> str | None:
        """Open-Meteo takes a key only on a host of its own.

        >>> [SERVICES[Vendor.OPEN_METEO].default_url(has_key) for has_key in (False, True)]
        ['https://api.open-meteo.com/v1/forecast', 'https://customer-api.open-meteo.com/v1/forecast']
        """
        return self.paid_url if has_key and self.paid_url else self.url


INRIX_TOKEN_URL = "https://uas-api.inrix.com/v1/appToken"

SERVICES = {
    Vendor.HERE: Service("https://data.traffic.hereapi.com/v7/flow", 60, 5, ("HERE_API_KEY",)),
    Vendor.INRIX: Service(
        "https://segment-api.inrix.com/v1/segments/speed",
        60,
        2,
        ("INRIX_APP_ID", "INRIX_HASH_TOKEN"),
    ),
    Vendor.INRIX_LEGACY: Service(
        "https://api.inrix.com/Traffic/Inrix.ashx", 60, 2, ("INRIX_VENDOR_ID", "INRIX_CONSUMER_ID")
    ),
    Vendor.OPEN_METEO: Service(
        "https://api.open-meteo.com/v1/forecast",
        900,
        1,
        ("OPEN_METEO_API_KEY",),
        keyless=True,
        paid_url="https://customer-api.open-meteo.com/v1/forecast",
    ),
    Vendor.WEATHERBIT: Service(
        "https://api.weatherbit.io/v2.0/current", 1800, 1, ("WEATHERBIT_API_KEY",)
    ),
    Vendor.NWS: Service("https://api.weather.gov", 600, 1),
    Vendor.DARKSKY: Service("https://api.pirateweather.net/forecast", 900, 1, ("DARKSKY_API_KEY",)),
    Vendor.IEM: Service("https://mesonet.agron.iastate.edu/cgi-bin/request/asos.py", 900, 1),
    Vendor.SOCRATA: Service(None, 30, 2, ("SOCRATA_APP_TOKEN",), keyless=True),
    Vendor.ARCGIS: Service(None, 30, 2, ("ARCGIS_TOKEN",), keyless=True),
}
