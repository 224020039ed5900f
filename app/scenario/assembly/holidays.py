"""The public holidays of a scenario's area."""

import re
from collections.abc import Callable
from datetime import date
from functools import cache
from importlib import resources

from ....models.core.errors import InputError
from ..settings.scenario import Scenario


def holiday_test(scenario: Scenario) -> Callable[[date], bool]:
    """By `forecast.holidays`, or else those of the country that the time zone belongs to."""
    named = scenario.forecast.holidays
    code = (named or _country_of(scenario.area.timezone) or "none").upper()
    test = None if code == "NONE" else _calendar(code)
    if test is None and named and code != "NONE":
        raise InputError(
            f"forecast.holidays = {named!r} is not a known country or region. Use an ISO code "
            'such as "US", "US-VA" or "DE-BY", or "none".'
        )
    return test or (lambda _: False)


@cache
def _calendar(code: str) -> Callable[[date], bool] | None:
    import holidays

    country, _, region = code.partition("-")
    if not re.fullmatch("[A-Z]{2,3}", country):
        return None
    try:
        days = holidays.country_holidays(country, subdiv=region or None)
    except NotImplementedError:
        return None
    return cache(days.__contains__)


def _country_of(timezone: str) -> str | None:
    listing = resources.files("tzdata").joinpath("zoneinfo/zone.tab").read_text("utf-8")
    found = re.search(rf"^(\w\w)\t\S+\t{re.escape(timezone)}\s", listing, re.MULTILINE)
    return found[1] if found else "US" if timezone.startswith("US/") else None
