"""The `[forecast]` table."""

from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta

from ..core.settings import Settings
from .risk_settings import RiskSettings


class ForecastSettings(Settings, frozen=True):
    """The `[forecast]` table: which model forecasts calls, and how it learns."""

    model: Literal["survival", "profile", "mean"] = "survival"
    online: bool = True
    demand: Literal["blend", "cells", "segments"] = "blend"
    prior_calls_per_h: Annotated[float, Meta(ge=1e-3, le=1e5)] = 4.0
    half_life_days: Annotated[float, Meta(ge=1, le=36_500)] = 180.0
    most_clusters: Annotated[int, Meta(ge=1, le=64)] = 16
    cell_features: Path | None = None
    holidays: str | None = None
    store_features: Literal["sample", "all", "none"] = "sample"
    risk: RiskSettings = RiskSettings()
