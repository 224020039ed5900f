"""What the parts of dispatch share: the fixed surroundings, the state, and the output so far."""

from dataclasses import dataclass, field
from functools import lru_cache, partial

from msgspec.structs import replace

from ..allocation.settings import AllocationSettings
from ..core.area import Area
from ..core.machine import Output
from ..core.records.dispatch import Cause, Notice, NoticeKind, UnitChange, UnitState
from ..core.types import Point
from ..fleet.calls import OpenCall
from ..fleet.driving import Responding
from ..fleet.settings import FleetRules
from ..fleet.shifts import Roster
from ..fleet.units import Unit
from ..policy.fleet_mix import ALIKE, FleetMix
from ..policy.protocols import Policy
from ..policy.situation import Situation
from ..travel.protocol import TravelModel, Trip
from .picture import Picture
from .response_plans import ResponsePlan, plan_for
from .settings import DispatchSettings
from .state import DispatchState
from .unit_table import UnitTable

_FAULTS = frozenset({NoticeKind.REFUSED, NoticeKind.FALLBACK, NoticeKind.FUTURE_TIME})
"""Notices about the service or its input. They are given in a backlog and a shadow trial too."""


@dataclass
class DispatchContext:
    """One area's dispatch, as each of its parts sees it.

    `live` is off in a replay, where no event is late and no time is ever skipped. `simulated` says
    that the crews are ours: they always confirm, and are never silent. In a `shadow` trial nobody
    acts on the advice.
    """

    area: Area
    travel: TravelModel
    policy: Policy
    state: DispatchState
    dispatch: DispatchSettings = field(default_factory=DispatchSettings)
    allocation: AllocationSettings = field(default_factory=AllocationSettings)
    turnout_s: float = 0.0
    seed: int = 0
    live: bool = False
    simulated: bool = True
    rules: FleetRules = field(default_factory=FleetRules)
    roster: Roster = field(default_factory=Roster)
    shadow: bool = False
    mix: FleetMix = ALIKE
    out: list[Output] = field(default_factory=list)

    @property
    def now(self) -> float:
        return self.state.now

    @property
    def advising(self) -> bool:
        """Whether anyone is to act on what is said now."""
        return not (self.shadow or self.state.catching_up)

    @property
    def reading_reports(self) -> bool:
        """Whether more about any call may lie in a backlog, so that none can be taken as over."""
        return self.state.catching_up and not self.simulated

    def __post_init__(self) -> None:
        self.responding = Responding(self.travel, self.rules, self.turnout_s)
        self._plan_for = lru_cache(1_024)(partial(plan_for, self.dispatch.response_plans))
        self.table = UnitTable(self.area, self.rules, self.mix, self.simulated)
        self.picture = Picture(self.area, self.responding, self.mix, self.seed, self.table)

    def in_service(self) -> list[Unit]:
        return self.table.in_service(self.state)

    def situation(self) -> tuple[Situation, list[Unit]]:
        """The present as policies see it, and the units behind its arrays."""
        allowance = self.state.ledger.allowance(self.policy.limits, self.live)
        return self.picture.situation(self.state, allowance), self.table.units

    def plan_of(self, call: OpenCall) -> ResponsePlan:
        return self._plan_for(call.priority, call.type)

    def units_on(self, call: OpenCall) -> list[Unit]:
        return [self.state.fleet.units[unit_id] for unit_id in call.unit_ids]

    def transports(self, unit: Unit) -> bool:
        return unit.type is None or self.rules.type_of(unit.type).transports

    def notify(
        self,
        kind: NoticeKind,
        message: str,
        incident_id: str | None = None,
        unit_id: str | None = None,
        *,
        cause: Cause | None = None,
        from_unit_id: str | None = None,
        advised: bool = False,
        level: int = 1,
        in_backlog: bool = False,
    ) -> None:
        """A backlog's notices are out of date, so they are left out unless `in_backlog`."""
        if self.advising or kind in _FAULTS or (in_backlog and not self.shadow):
            more = cause, from_unit_id, advised, level
            self.out.append(Notice(self.now, kind, message, incident_id, unit_id, *more))

    def fall_back(
        self,
        error: Exception,
        instead: str,
        incident_id: str | None = None,
        unit_id: str | None = None,
    ) -> None:
        """Live, a failing policy is a notice. A replay stops: its figures would be another's."""
        if not self.live:
            raise error
        failure = f"The {self.policy.name} policy failed ({type(error).__name__}: {error})"
        self.notify(NoticeKind.FALLBACK, f"{failure}; {instead}.", incident_id, unit_id)

    def change(self, unit: Unit, state: UnitState, trip: Trip) -> None:
        """Put the unit in a state. One that it passed through within this event leaves no row."""
        row = unit.enter(state, trip, self.state.now)
        self.table.note_state(unit)
        limits = self.policy.limits
        if limits.bind and not self.rules.type_of(unit.type).tied_to_station:
            self.state.ledger.follow(row, self.state.fleet, self.area, self.travel.tables(), limits)
        for at, earlier in enumerate(self.out):
            if type(earlier) is UnitChange and earlier.unit_id == unit.id:
                driven_km = row.driven_km + earlier.driven_km
                row = replace(row, driven_km=driven_km, previous_state=earlier.previous_state)
                del self.out[at]
                break
        self.out.append(row)

    def stand(self, unit: Unit, state: UnitState, point: Point | None = None) -> None:
        """Put the unit in a state, at the point or else where it is."""
        now = self.state.now
        self.change(unit, state, Trip.standing(point or unit.trip.position(now), now))

    def trip_to(
        self, call: OpenCall | None, unit: Unit, turnout: bool = True, origin: Point | None = None
    ) -> Trip:
        """The drive to a call. With no known scene, the unit is busy where it stands."""
        now = self.state.now
        here = origin or unit.trip.position(now)
        if call is None or call.point is None:
            return Trip.standing(here, now)
        start = now + self.responding.turnout_s(unit.type) * turnout
        return self.responding.trip(unit.type, here, call.point, start, call.priority)
