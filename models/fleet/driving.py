"""How a unit of each type gets to a scene. Dispatch and the simulated crews both use it."""

from dataclasses import dataclass

from msgspec.structs import replace

from ..core.types import Point
from ..travel.protocol import TravelModel, Trip
from .settings import FleetRules


@dataclass(frozen=True)
class Responding:
    """The travel model, with what each unit type adds to it."""

    travel: TravelModel
    rules: FleetRules
    usual_turnout_s: float

    def turnout_s(self, unit_type: str | None) -> float:
        if unit_type is None:
            return self.usual_turnout_s
        own_s = self.rules.type_of(unit_type).turnout_s
        return self.usual_turnout_s if own_s is None else own_s

    def trip(
        self, unit_type: str | None, origin: Point, scene: Point, start: float, priority: int
    ) -> Trip:
        trip = self.travel.trip(origin, scene, start, True, priority)
        return stretched(trip, self.rules.type_of(unit_type).drive_factor) if unit_type else trip


def stretched(trip: Trip, factor: float) -> Trip:
    """The same drive, taking `factor` times as long."""
    if factor == 1:
        return trip
    return replace(trip, elapsed_s=[seconds * factor for seconds in trip.elapsed_s])
