"""The `[traffic]` and `[weather]` tables."""

from pathlib import Path
from typing import Literal

from ....models.core.settings import Settings


class TrafficSettings(Settings, frozen=True):
    """The `[traffic]` table: an archive of speeds, and how to read and forecast them."""

    path: Path | None = None
    timezone: str | None = None
    date_order: Literal["mdy", "dmy", "ymd"] | None = None
    segments: Path | None = None
    speed_model: Path | None = None


class WeatherSettings(Settings, frozen=True):
    """The `[weather]` table: an archive of observations, and how to read it."""

    path: Path | None = None
    timezone: str | None = None
    date_order: Literal["mdy", "dmy", "ymd"] | None = None
