"""The `[allocation]` table."""

from typing import Annotated, Literal

from msgspec import Meta

from ..core.settings import Settings
from ..core.types import NonNegative, Positive
from .method_settings import (
    CoverageSettings,
    HierarchicalSettings,
    PMedianSettings,
    ScoreNetworkSettings,
)


class AllocationSettings(Settings, frozen=True):
    """The `[allocation]` table: the budgets and rules on moves, and each method's settings."""

    move_ups_per_shift: NonNegative = 1.0
    extra_driving: Annotated[float, Meta(ge=0, le=1_000)] | None = None
    district_loss_s: NonNegative | None = None
    rest_s: NonNegative = 1_800.0
    longest_move_s: Positive = 2_100.0
    plan_every_s: Annotated[float, Meta(ge=60, le=1e9)] | None = None
    sites: Literal["stations", "grid"] = "stations"
    pmedian: PMedianSettings = PMedianSettings()
    hierarchical: HierarchicalSettings = HierarchicalSettings()
    score_network: ScoreNetworkSettings = ScoreNetworkSettings()
    coverage: CoverageSettings = CoverageSettings()


def most_saved(move_ups_per_shift: float, units: int) -> float:
    """The most move-ups that a fleet can save up: a day's worth, so nights can pay for days."""
    return max(2 * move_ups_per_shift * units, 1.0)
