"""The `[travel]` table."""

from dataclasses import replace
from datetime import tzinfo
from typing import Annotated, Literal

from msgspec import Meta

from ....models.core.settings import Settings
from ....models.core.types import NonNegative, Positive
from ....models.travel.curve import Curve
from ....models.travel.style import CONSTANT_SPEED, DrivingStyle, by_priority

SpeedShare = Annotated[float, Meta(ge=0.1, le=3)]
Factor = Annotated[float, Meta(ge=0.1, le=10)]
Spread = Annotated[float, Meta(ge=0, le=2)]
Overhead = Annotated[float, Meta(ge=0, le=3_600)]
Acceleration = Annotated[float, Meta(ge=0.1, le=1e6)]
Factors = Annotated[tuple[Factor, ...], Meta(min_length=1)]
Overheads = Overhead | Annotated[tuple[Overhead, ...], Meta(min_length=1)]
Spreads = Spread | Annotated[tuple[Spread, ...], Meta(min_length=1)]


class RoadFileSettings(Settings, frozen=True):
    """What a file of centre lines does not say for itself."""

    crs: str | None = None
    class_field: str | None = None
    oneway_field: str | None = None
    speed_field: str | None = None
    speed_unit: Literal["kmh", "mph"] | None = None


class TravelSettings(Settings, frozen=True):
    """How units drive. With no `model`, they drive on `area.roads` if there are any.

    The two speeds are for straight lines. On roads, the two shares scale each road's own speed.
    A list by priority begins with priority 1, and its last value serves all the rest.
    """

    model: Literal["straight", "roads"] | None = None
    speed_kmh: Positive = 48.28
    ordinary_speed_kmh: Positive | None = None
    acceleration_kmh_per_min: Acceleration | None = None
    priority_factors: Factors = (1.0,)
    hour_factors: Annotated[tuple[Factor, ...], Meta(min_length=24, max_length=24)] | None = None
    overhead_s: Overheads = 0.0
    spread: Spreads = 0.0
    turnout_s: NonNegative = 0.0
    emergency_share: SpeedShare = 1.0
    ordinary_share: SpeedShare = 0.8
    calibrate: bool = True
    closure_penalty_s: Annotated[float, Meta(ge=0, le=86_400)] = 3_600.0
    class_speed_kmh: dict[str, Annotated[float, Meta(ge=1, le=200)]] = {}  # noqa: RUF012 (copied)
    road_file: RoadFileSettings = RoadFileSettings()

    def style(self, zone: tzinfo) -> DrivingStyle:
        overhead_s = self.overhead_s if isinstance(self.overhead_s, tuple) else (self.overhead_s,)
        ramp_s = Curve.of(self.speed_kmh, self.acceleration_kmh_per_min).ramp_s
        style = DrivingStyle(ramp_s, overhead_s, self.priority_factors, self.hour_factors or ())
        return CONSTANT_SPEED if style == CONSTANT_SPEED else replace(style, zone=zone)

    def spread_of(self, priority: int) -> float:
        """The standard deviation of the logarithm of a drive to a call, about the expected one."""
        return by_priority(self.spread, priority)
