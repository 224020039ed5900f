"""The fleet: each unit's state, and the changes between states.

    waiting ⇄ moving ─▶ responding ─▶ on scene ─▶ transporting ─▶ moving or waiting

Any state can give way to out of service. A moving unit is waiting once its drive ends. A free unit
may go on a break, from which only a priority 1 call takes it.
"""

import math
from collections.abc import Iterator
from operator import attrgetter

from msgspec import Struct

from ..core.records.dispatch import UnitChange, UnitRole, UnitState
from ..core.types import Point
from ..travel.protocol import Trip
from .shifts import Duty

FREE = frozenset({UnitState.WAITING, UnitState.MOVING})
SENDABLE = FREE | {UnitState.ON_BREAK}
_STATE = attrgetter("state")


class Attendance(Struct):
    """A unit's present job, so far.

    It has `attended` once it reports any stage at or past the scene. The call is `assumed` if the
    unit never named it. `diverted_from` is the call that it may go on naming until it confirms.
    """

    dispatched_at: float
    role: UnitRole = UnitRole.EXTRA
    eta_s: float | None = None
    free_units: int | None = None
    attended: bool = False
    left_scene_at: float | None = None
    at_hospital_at: float | None = None
    hospital_id: str | None = None
    assumed: bool = False
    diverted_from: str | None = None
    told_to_stand_down: bool = False


class AdvisedMove(Struct, frozen=True):
    """A drive to a station that a real crew has been advised to make, and when it should end."""

    origin: Point
    advised_at: float
    due_at: float


class Unit(Struct):
    """One vehicle and its crew, as dispatch knows them.

    - `held_until` is set while advice to send it awaits confirmation.
    - `heard_at` is our clock at its last report. `reported_at` is the time on its last status, and
      `located_at` on its last position.
    - `says_busy` is whether its last status had it on a call.
    - `unanswered` counts the calls in a row that it did not confirm, the last being
      `unanswered_id`, at `unanswered_at`. It has `spoken` if it has reported a status since.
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
    type: str | None = None
    attendance: Attendance | None = None
    duty: Duty | None = None
    move: AdvisedMove | None = None
    located_at: float = -math.inf
    said_station_id: str | None = None
    unanswered: int = 0
    unanswered_at: float = -math.inf
    unanswered_id: str | None = None
    spoken: bool = True

    @property
    def free(self) -> bool:
        return self.state in FREE

    @property
    def urgent_only(self) -> bool:
        """Whether it takes only priority 1: on or due for a break, or near its shift's end."""
        duty = self.duty
        return self.state is UnitState.ON_BREAK or (
            duty is not None and (duty.homeward or duty.break_pending)
        )

    @property
    def doubtful(self) -> bool:
        """Whether it may not answer, and so is sent only when no other unit can go."""
        return self.silent or self.unanswered > self.spoken

    def may_take(self, priority: int) -> bool:
        return priority == 1 or not self.urgent_only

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
            end if (end := trip.start + trip.elapsed_s[-1]) > now else now,
            driven_km,
            self.incident_id,
            self.station_id,
            self.steps,
            previous,
            self.type,
        )

    def leave_job(self) -> None:
        self.incident_id = self.arrived_at = self.held_until = self.attendance = None


class Fleet(Struct):
    """Every unit that has been heard of, in the order that they joined."""

    units: dict[str, Unit] = {}

    def in_service(self) -> list[Unit]:
        return [unit for unit in self.units.values() if unit.state is not UnitState.OUT_OF_SERVICE]

    def any_free(self) -> bool:
        return not FREE.isdisjoint(map(_STATE, self.units.values()))

    def any_sendable(self) -> bool:
        return not SENDABLE.isdisjoint(map(_STATE, self.units.values()))

    def working_on(self, incident_id: str) -> Iterator[Unit]:
        return (unit for unit in self.units.values() if unit.incident_id == incident_id)
