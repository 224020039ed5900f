"""The `[allocation]` table."""

import math
from typing import Annotated, Literal

from msgspec import Meta

from ..core.settings import Settings
from ..core.types import NonNegative, Positive
from ..policy.limits import Limits
from .method_settings import (
    CoverageSettings,
    DdsmSettings,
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
    ddsm: DdsmSettings = DdsmSettings()

    @property
    def driving_budget(self) -> float:
        """`extra_driving`, or its default."""
        return 0.4 if self.extra_driving is None else self.extra_driving

    def limits(self, stated_only: bool = False) -> Limits:
        """With `stated_only`, the default budget on driving does not apply."""
        driving = math.inf if stated_only and self.extra_driving is None else self.driving_budget
        return Limits(driving, math.inf if self.district_loss_s is None else self.district_loss_s)


def most_saved(move_ups_per_shift: float, units: int) -> float:
    """The most move-ups that a fleet can save up: a day's worth, so nights can pay for days."""
    return max(2 * move_ups_per_shift * units, 1.0)
