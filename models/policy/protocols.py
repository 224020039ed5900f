"""The three roles that make up a policy. Each is a function of the situation alone."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..core.records.dispatch import Alternative
from ..core.types import Floats, Ints, Point
from .situation import Situation


class Call(NamedTuple):
    id: str
    point: Point
    cell: int
    priority: int


class Choice(NamedTuple):
    """`unit` is an index into the situation's units."""

    unit: int
    method: str
    reason: str
    alternatives: tuple[Alternative, ...] = ()


class Placement(NamedTuple):
    """`gain_s` is the expected saving on the next call, where the method has one."""

    unit: int
    station: int
    reason: str
    gain_s: float | None = None


class Dispatcher(Protocol):
    def choose(self, situation: Situation, call: Call, eta_s: Floats) -> Choice:
        """Pick a unit. `eta_s` is infinite for those that cannot go, and at least one can."""
        ...


class Allocator(Protocol):
    """It runs on the dispatch path, so it answers within about a millisecond."""

    def place(self, situation: Situation, unit: int) -> Placement:
        """A station with room for a unit that has just come free."""
        ...

    def move_ups(self, situation: Situation) -> list[Placement]:
        """Moves for free units, best first. Those that break the rules on moves are dropped."""
        ...


class Planner(Protocol):
    """It runs away from the dispatch path, and may take a second."""

    method: str

    def plan(self, situation: Situation) -> Ints:
        """A station for each unit, busy or not, within the stations' capacities."""
        ...


@dataclass(frozen=True)
class Policy:
    """`homes` places the fleet at the start; `planner`, if any, runs on the schedule.

    With `moves_up` off, the allocator is never asked for move-ups. The scenario's
    `allocation.plan_every_s`, if set, replaces the policy's.
    """

    name: str
    homes: Planner
    allocator: Allocator
    dispatcher: Dispatcher
    planner: Planner | None = None
    moves_up: bool = True
    plan_every_s: float = 3_600.0
