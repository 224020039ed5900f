"""The `[forecast]` table."""

from ..settings import Settings


class ForecastSettings(Settings, frozen=True):
    pass
