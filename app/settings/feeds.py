"""The `[traffic]` and `[weather]` tables."""

from pathlib import Path

from ...models.settings import Settings


class TrafficSettings(Settings, frozen=True):
    path: Path | None = None


class WeatherSettings(Settings, frozen=True):
    path: Path | None = None
    timezone: str | None = None
