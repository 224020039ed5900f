"""The fleet: each unit's state, and the changes between states.

    waiting ⇄ moving ─▶ responding ─▶ on scene ─▶ transporting ─▶ moving or waiting

Any state can give way to out of service. A moving unit is waiting once its drive ends.
"""

import math
from collections.abc import Iterator

from msgspec import Struct

from ..core.records.dispatch import UnitChange, UnitState
from ..core.types import Point
from ..travel.protocol import Trip
from .report import UnitReport
from .service_times import ServiceTimes

FREE = frozenset({UnitState.WAITING, UnitState.MOVING})


class Unit(Struct):
    """`held_until` is set while a recommendation awaits confirmation.

    `heard_at` is our clock at its last report, and `reported_at` that report's own time.
    `says_busy` is whether that report had it on a call.
    """

    id: str
    state: UnitState
    trip: Trip
    station_id: str | None = None
    home_id: str | None = None
    incident_id: str | None = None
    arrived_at: float | None = None
    held_until: float | None = None
    rests_until: float = -math.inf
    heard_at: float = -math.inf
    reported_at: float = -math.inf
    silent: bool = False
    steps: int = 0
    says_busy: bool = False

    @property
    def free(self) -> bool:
        return self.state in FREE

    def position(self, now: float) -> Point:
        return self.trip.position(now)

    def enter(self, state: UnitState, trip: Trip, now: float) -> UnitChange:
        """Start a state, with the drive or the standing that goes with it."""
        driven_km = self.trip.driven_m(now) / 1000
        previous = self.state if self.steps else None
        self.state, self.trip, self.steps = state, trip, self.steps + 1
        return UnitChange(
            self.id,
            now,
            state,
            trip.lat[0],
            trip.lon[0],
            trip.lat[-1],
            trip.lon[-1],
            max(trip.end, now),
            driven_km,
            self.incident_id,
            self.station_id,
            self.steps,
            previous,
        )

    def leave_job(self) -> None:
        self.incident_id = self.arrived_at = self.held_until = None

    def free_in_s(self, now: float, service: ServiceTimes) -> float:
        if self.free:
            return 0.0
        if self.arrived_at is None:
            return max(self.trip.end - now, 0.0) + service.remaining_s(0.0)
        return service.remaining_s(now - self.arrived_at)

    def report(self, now: float, service: ServiceTimes) -> UnitReport:
        stopped = self.state is UnitState.MOVING and now >= self.trip.end
        return UnitReport(
            self.id,
            UnitState.WAITING if stopped else self.state,
            *self.position(now),
            self.station_id,
            self.home_id,
            self.incident_id,
            self.free_in_s(now, service),
        )


class Fleet(Struct):
    """Every unit that has been heard of, in the order that they joined."""

    units: dict[str, Unit] = {}

    def in_service(self) -> list[Unit]:
        return [unit for unit in self.units.values() if unit.state is not UnitState.OUT_OF_SERVICE]

    def any_free(self) -> bool:
        return any(unit.state in FREE for unit in self.units.values())

    def working_on(self, incident_id: str) -> Iterator[Unit]:
        return (unit for unit in self.units.values() if unit.incident_id == incident_id)
