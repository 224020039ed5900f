"""The `[forecast.risk]` table."""

from typing import Annotated, Literal

from msgspec import Meta

from ..core.settings import Settings
from ..core.types import Positive

Method = Literal["logistic", "zero-inflated", "forest", "network", "boosting"]
Resampling = Literal["none", "under", "over"]


class RiskSettings(Settings, frozen=True):
    """The `[forecast.risk]` table: which model of segment risk, and how it is trained."""

    model: Method | Literal["history", "off"] = "logistic"
    resampling: Resampling = "none"
    clusters: Annotated[int, Meta(ge=1, le=8)] = 2
    refit_days: Annotated[float, Meta(ge=1, le=3_660)] = 7.0
    match_m: Positive = 150.0
    most_segments: Annotated[int, Meta(ge=1, le=1_000_000)] = 20_000
