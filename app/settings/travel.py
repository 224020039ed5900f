"""The `[travel]` table."""

from typing import Literal

from ...models.settings import Settings
from ...models.types import NonNegative, Positive


class TravelSettings(Settings, frozen=True):
    model: Literal["straight", "roads"] = "straight"
    speed_kmh: Positive = 48.28
    ordinary_speed_kmh: Positive | None = None
    turnout_s: NonNegative = 0.0
