"""The `[travel]` table."""

from typing import Annotated, Literal

from msgspec import Meta

from ....models.core.settings import Settings
from ....models.core.types import NonNegative, Positive

SpeedShare = Annotated[float, Meta(ge=0.1, le=3)]


class RoadFileSettings(Settings, frozen=True):
    """What a file of centre lines does not say for itself."""

    crs: str | None = None
    class_field: str | None = None
    oneway_field: str | None = None
    speed_field: str | None = None
    speed_unit: Literal["kmh", "mph"] | None = None


class TravelSettings(Settings, frozen=True):
    """With no `model`, units drive on `area.roads` if there are any.

    The two speeds are for straight lines. On roads, the two shares scale each road's own speed.
    """

    model: Literal["straight", "roads"] | None = None
    speed_kmh: Positive = 48.28
    ordinary_speed_kmh: Positive | None = None
    turnout_s: NonNegative = 0.0
    emergency_share: SpeedShare = 1.0
    ordinary_share: SpeedShare = 0.8
    calibrate: bool = True
    closure_penalty_s: Annotated[float, Meta(ge=0, le=86_400)] = 3_600.0
    class_speed_kmh: dict[str, Annotated[float, Meta(ge=1, le=200)]] = {}  # noqa: RUF012 (copied)
    road_file: RoadFileSettings = RoadFileSettings()
