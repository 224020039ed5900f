"""The parts of a policy, as protocols. Each is a function of the situation alone."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..core.records.dispatch import Alternative
from ..core.types import Floats, Ints
from .calls import Call
from .limits import NO_LIMITS, Limits
from .situation import Situation
from .triage import Triage

__all__ = ["Allocator", "Call", "Choice", "Dispatcher", "Placement", "Planner", "Policy"]


class Choice(NamedTuple):
    """The unit to send, as an index into the situation's units, and why."""

    unit: int
    method: str
    reason: str
    alternatives: tuple[Alternative, ...] = ()


class Placement(NamedTuple):
    """A station for a unit, and why. `gain_s` is the expected saving a call, if known."""

    unit: int
    station: int
    reason: str
    gain_s: float | None = None


class Dispatcher(Protocol):
    """Chooses the unit for a call."""

    def choose(self, situation: Situation, call: Call, eta_s: Floats) -> Choice:
        """Pick a unit. `eta_s` is infinite for those that cannot go, and at least one can."""
        ...


class Allocator(Protocol):
    """Chooses where free units wait. It runs on the dispatch path, so it has about 1 ms."""

    def place(self, situation: Situation, unit: int) -> Placement:
        """A station with room for a unit that has just come free."""
        ...

    def move_ups(self, situation: Situation) -> list[Placement]:
        """Moves for free units, best first. Those that break the rules on moves are dropped."""
        ...


class Planner(Protocol):
    """Places the whole fleet. It runs away from the dispatch path, and may take a second."""

    method: str

    def plan(self, situation: Situation) -> Ints:
        """A station for each unit, busy or not, within the stations' capacities."""
        ...


@dataclass(frozen=True)
class Policy:
    """A way of running a fleet: where units wait, and which one goes to which call.

    `homes` places the fleet at the start; `planner`, if any, runs on the schedule. With `moves_up`
    off, the allocator is never asked for move-ups. The scenario's `allocation.plan_every_s`, if
    set, replaces the policy's. The dispatch engine holds the allocator to `limits`.
    """

    name: str
    homes: Planner
    allocator: Allocator
    dispatcher: Dispatcher
    planner: Planner | None = None
    moves_up: bool = True
    plan_every_s: float = 3_600.0
    triage: Triage | None = None
    limits: Limits = NO_LIMITS
