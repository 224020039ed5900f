"""The `[forecast]` table."""

from typing import Annotated

from msgspec import Meta

from ..settings import Settings


class ForecastSettings(Settings, frozen=True):
    prior_calls_per_h: Annotated[float, Meta(ge=1e-3, le=1e5)] | None = None
    half_life_days: Annotated[float, Meta(ge=1, le=36_500)] = 120.0
    most_clusters: Annotated[int, Meta(ge=1, le=64)] = 16
    holidays: str | None = None
