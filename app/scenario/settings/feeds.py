"""The `[traffic]` and `[weather]` tables."""

from pathlib import Path
from typing import Literal

from ....models.core.settings import Settings


class TrafficSettings(Settings, frozen=True):
    path: Path | None = None
    timezone: str | None = None
    date_order: Literal["mdy", "dmy", "ymd"] | None = None
    segments: Path | None = None
    speed_model: Path | None = None


class WeatherSettings(Settings, frozen=True):
    path: Path | None = None
    timezone: str | None = None
    date_order: Literal["mdy", "dmy", "ymd"] | None = None
