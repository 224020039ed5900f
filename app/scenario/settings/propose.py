"""The `[propose]` table: the rules that a proposed roster and its posts must keep to."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta

from ....models.core.limits import MAX_UNITS
from ....models.core.settings import Settings

Count = Annotated[int, Meta(ge=0, le=MAX_UNITS)]
Hours = Annotated[float, Meta(ge=0, le=168 * MAX_UNITS)]
Length = Annotated[float, Meta(ge=1, le=24, multiple_of=0.25)]


class ProposeSettings(Settings, frozen=True):
    """The `[propose]` table. It changes no replay.

    A limit is one number for the fleet, or a table with a number for each unit type.
    """

    unit_hours_per_week: Hours | dict[str, Hours] | None = None
    lengths_h: Annotated[tuple[Length, ...], Meta(min_length=1, max_length=12)] = (8.0, 10.0, 12.0)
    starts: Annotated[tuple[Any, ...], Meta(min_length=1, max_length=96)] = tuple(range(5, 24))
    most_starts: Annotated[int, Meta(ge=1, le=96)] = 5
    days: Literal["each", "weekends", "alike"] = "each"
    vehicles: Count | dict[str, Count] | None = None
    least_on_duty: Count | dict[str, Count] | None = None
    fixed_units: tuple[str, ...] = ()
    candidates: Path | None = None
    spare_calls: Annotated[float, Meta(ge=0, le=1)] | None = None
    history_weeks: Annotated[int, Meta(ge=1, le=520)] = 26
    sample_calls: Annotated[int, Meta(ge=1_000, le=5_000_000)] = 150_000

    def __post_init__(self) -> None:
        for start in self.starts:
            _minutes(start)

    @property
    def starts_min(self) -> tuple[int, ...]:
        """
        >>> ProposeSettings(starts=(19, "07:30", "06:00:00")).starts_min
        (360, 450, 1140)
        """
        return tuple(sorted({_minutes(start) for start in self.starts}))


def _minutes(start: object) -> int:
    found = re.fullmatch(r"([01]?\d|2[0-3])(?::(00|15|30|45)(?::00)?)?", str(start).strip())
    if not found:
        raise ValueError(
            f'{start!r} in starts is not a time on a quarter of an hour, such as 7 or "07:30"'
        )
    return 60 * int(found[1]) + int(found[2] or 0)
