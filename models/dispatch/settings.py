"""The `[dispatch]` table. A list has a value for each priority; its last serves the rest."""

from typing import Annotated, Literal

from msgspec import Meta

from ..core.limits import MAX_PRIORITY
from ..core.settings import Settings
from ..core.types import NonNegative, Positive
from .response_plans import ResponsePlan

MAX_FUTURES = 65_536
MAX_ROLLOUT_HOURS = 1_000_000
BRANCHES = 3
"""The most units that a sampled call branches over."""


class DispatchSettings(Settings, frozen=True):
    """The `[dispatch]` table: the search, the response plans, and the time-outs of live calls."""

    futures: Annotated[int, Meta(ge=2, le=MAX_FUTURES)] = 256
    candidate_factor: Annotated[float, Meta(ge=1, le=100)] = 2.0
    max_candidates: Annotated[int, Meta(ge=1, le=16)] = 4
    stochastic_horizon: Annotated[int, Meta(ge=1, le=4)] = 1
    horizon_s: Annotated[float, Meta(gt=0, le=86_400)] = 3_600.0
    discount_per_h: Annotated[float, Meta(gt=0, le=1)] | None = None
    significance: NonNegative = 1.0
    priority_weights: Annotated[tuple[Positive, ...], Meta(min_length=1)] = (1.25, 1.0)
    max_extra_delay_s: Annotated[tuple[NonNegative, ...], Meta(min_length=1)] = (30.0, 120.0, 240.0)
    default_priority: Annotated[int, Meta(ge=1, le=MAX_PRIORITY)] = 1
    target_s: Positive = 480.0
    diversion: bool = False
    diversion_gain_s: Positive = 120.0
    hold_s: Positive = 90.0
    silent_after_s: Positive = 3_600.0
    too_old_s: Positive = 1_800.0
    duplicate_within_m: NonNegative = 200.0
    duplicate_within_s: NonNegative = 300.0
    objective: Literal["mean", "standards", "survival"] = "mean"
    max_hold_s: Annotated[tuple[NonNegative, ...], Meta(min_length=1)] = (0.0,)
    pass_within_s: NonNegative = 3_600.0
    response_plans: tuple[ResponsePlan, ...] = ()
    reserve_delay_s: NonNegative = 600.0

    def __post_init__(self) -> None:
        paths = self.max_candidates * BRANCHES ** (self.stochastic_horizon - 1)
        if (hours := self.futures * paths * self.horizon_s / 3600) > MAX_ROLLOUT_HOURS:
            raise ValueError(
                f"One search would simulate {hours:,.0f} hours, over the limit of "
                f"{MAX_ROLLOUT_HOURS:,}. Lower futures, max_candidates or a horizon"
            )


def for_priority(values: tuple[float, ...], priority: int) -> float:
    """
    >>> for_priority((30.0, 120.0), 5)
    120.0
    """
    return values[min(max(priority, 1), len(values)) - 1]
