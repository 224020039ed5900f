"""The `[stages]`, `[current]` and `[fit]` tables: how a replay follows the agency's own record."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta

from ....models.core.settings import Settings
from ....models.core.types import Positive
from .travel import Acceleration, Factors, Overheads, SpeedShare, Spreads

Practice = Literal["homes", "posts", "nearest"]


class StageSettings(Settings, frozen=True):
    """Where a replay takes the stages that no policy affects.

    `handling_s` is for calls whose handling is neither recorded nor to be drawn from the history.
    """

    from_record: bool = False
    handling_s: Annotated[float, Meta(ge=0, le=3_600)] = 0.0


class CurrentSettings(Settings, frozen=True):
    """The agency's practice, which the policy `current` follows.

    With no `practice`, it is the one whose file is named, or else the one that fits best.
    """

    practice: Practice | None = None
    homes: Path | None = None
    posts: Path | None = None


class ReadingTravel(Settings, frozen=True):
    """The keys of `[travel]` that differ in another reading."""

    speed_kmh: Positive | None = None
    ordinary_speed_kmh: Positive | None = None
    emergency_share: SpeedShare | None = None
    ordinary_share: SpeedShare | None = None
    acceleration_kmh_per_min: Acceleration | None = None
    priority_factors: Factors | None = None
    overhead_s: Overheads | None = None
    spread: Spreads | None = None


class OtherReading(Settings, frozen=True):
    """A second account of the same record, with other driving and another practice."""

    name: Annotated[str, Meta(min_length=1, max_length=100)]
    travel: ReadingTravel = ReadingTravel()
    current: CurrentSettings = CurrentSettings()


class FitSettings(Settings, frozen=True):
    """What `init` fitted the scenario on. It changes no replay.

    `until` is exclusive. `reading` names the scenario's own account of the record.
    """

    since: datetime | None = None
    until: datetime | None = None
    fleet: Literal["stated", "inferred", "estimated"] | None = None
    reading: Annotated[str, Meta(min_length=1, max_length=100)] = "as fitted"
    other_reading: OtherReading | None = None
