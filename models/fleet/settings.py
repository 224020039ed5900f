"""The rules of a fleet: its unit types, meal breaks and ends of shifts."""

from typing import Annotated

from msgspec import Meta, field

from ..core.limits import MAX_UNITS
from ..core.settings import Settings
from ..core.types import NonNegative, Positive


class UnitType(Settings, frozen=True):
    """A `[fleet.types.NAME]` table: what one kind of unit can do, and how it differs.

    `turnout_s` replaces `travel.turnout_s`, and `drive_factor` scales its drives to a scene.
    `on_scene_s` is how long it stays when another unit leads the call. `units` is how many there
    are, in a fleet with no roster.
    """

    transports: bool = True
    tied_to_station: bool = False
    turnout_s: NonNegative | None = None
    drive_factor: Annotated[float, Meta(ge=0.1, le=10)] = 1.0
    on_scene_s: NonNegative = 900.0
    units: Annotated[int, Meta(ge=0, le=MAX_UNITS)] = 0


class BreakRules(Settings, frozen=True):
    """The `[fleet.breaks]` table: one meal break a shift, begun within `window_s` of its start.

    It is broken only for priority 1, and only if that saves `interrupt_gain_s` on every free unit.
    """

    length_s: Positive = 1_800.0
    window_s: tuple[NonNegative, NonNegative] = (14_400.0, 25_200.0)
    interrupt_gain_s: NonNegative = 60.0

    def __post_init__(self) -> None:
        if self.window_s[0] > self.window_s[1]:
            raise ValueError("window_s ends before it begins. Give the earlier time first")


class FleetRules(Settings, frozen=True):
    """The part of the `[fleet]` table that dispatch keeps to. By default there is no rule."""

    types: dict[str, UnitType] = field(default_factory=dict)
    breaks: BreakRules | None = None
    end_of_shift_s: NonNegative = 0.0

    def type_of(self, name: str | None) -> UnitType:
        """A unit with no type is a plain ambulance.

        >>> FleetRules(types={"car": UnitType(transports=False)}).type_of(None).transports
        True
        """
        return self.types.get(name or "", _AMBULANCE)


_AMBULANCE = UnitType()
