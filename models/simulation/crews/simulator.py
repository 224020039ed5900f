"""The simulated field: crews that do what the desk asks, and report as real ones would.

Only the field knows a call's true service time, how long a drive really takes, who will break
down, and which moves a crew ignores. Each draw is seeded by the call or the unit that it concerns,
so two policies meet the same luck.
"""

import heapq
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from ...core.archive import Shift
from ...core.area import Area
from ...core.events import Event, Status, UnitStatus
from ...core.records.dispatch import Move, MoveKind, Notice, NoticeKind, UnitChange, UnitState
from ...core.seeds import chance, generator
from ...core.types import DAY_S, Point
from ...fleet.service_times import ServiceTimes
from ...travel.protocol import TravelModel, Trip
from ..settings import ServiceSettings, StressSettings

REFUSAL_S = 60.0
"""How long it takes to hear that a crew has ignored a move."""


class ServiceTime(Event, frozen=True):
    """The recorded time on scene of the call that follows. It is for the field alone."""

    incident_id: str
    service_s: float


class Crew(Struct):
    """`job` counts its jobs, so that steps of an abandoned one are skipped.

    It is off duty while `absences` is above zero, but finishes a job first.
    """

    trip: Trip | None = None
    station_id: str | None = None
    next_station_id: str | None = None
    incident_id: str | None = None
    job: int = 0
    absences: int = 0
    refuses: bool = False
    delayed: bool = False


class Step(Struct, order=True):
    """Something due. `action` is a `Status`, or `leave`, `return`, `fail`, `mend` or `stay`."""

    time: float
    number: int
    unit_id: str
    action: str
    job: int | None = None
    station_id: str | None = None


class CrewSimulatorState(Struct):
    crews: dict[str, Crew] = {}
    agenda: list[Step] = []
    service_s: dict[str, float] = {}
    steps: int = 0


@dataclass
class CrewSimulator:
    """A call with no `ServiceTime`, as when live, gets one drawn from `usual_service`."""

    area: Area
    travel: TravelModel
    service: ServiceSettings
    stress: StressSettings
    usual_service: ServiceTimes
    turnout_s: float
    seed: int
    state: CrewSimulatorState

    def start(
        self, shifts: Sequence[Shift], outages: Sequence[Shift], now: float
    ) -> dict[str, str | None]:
        """Schedule the comings and goings, and give the stated station of each unit on duty."""
        crews, stations = self.state.crews, {}
        # At a handover the old crews go first, so that the new ones find their stations empty.
        starts = {(shift.unit_id, shift.start) for shift in shifts}
        ending = [shift for shift in shifts if now < shift.end < math.inf]
        for shift in ending:
            if (shift.unit_id, shift.end) not in starts:
                self._schedule(shift.end, shift.unit_id, "leave")
        for shift in shifts:
            if shift.unit_id not in crews:
                crews[shift.unit_id] = Crew(absences=1)
                self._schedule_failure(shift.unit_id, now)
            if shift.start <= now < shift.end:
                crews[shift.unit_id].absences -= 1
                stations[shift.unit_id] = shift.station_id
            elif shift.start > now:
                self._schedule(shift.start, shift.unit_id, "return", station_id=shift.station_id)
        for shift in ending:  # after the starts, so that a shift that runs into the next has no gap
            if (shift.unit_id, shift.end) in starts:
                self._schedule(shift.end, shift.unit_id, "leave")
        for outage in outages:
            if outage.end > now and outage.unit_id in crews:
                self._schedule(max(outage.start, now), outage.unit_id, "leave")
                self._schedule(outage.end, outage.unit_id, "mend")
        return stations

    @property
    def next_due(self) -> float:
        return self.state.agenda[0].time if self.state.agenda else math.inf

    def observe(self, records: list[Any]) -> None:
        """Act on what the desk has just put out."""
        for record in records:
            if type(record) is UnitChange:
                if record.state is UnitState.RESPONDING:
                    self._respond(record)
                elif record.state is UnitState.MOVING or record.state is UnitState.WAITING:
                    self._relocate(record)
            elif type(record) is Move and record.kind is MoveKind.MOVE_UP:
                crew = self.state.crews[record.unit_id]
                luck = chance(self.seed, "move", record.unit_id, record.time)
                crew.refuses, crew.delayed = luck < self.stress.ignored_moves, True
            elif type(record) is Notice and record.kind is NoticeKind.CANCELLED and record.unit_id:
                self._stand_down(record.unit_id, record.time)

    def step(self) -> UnitStatus | None:
        """Do the next thing on the agenda, and give the report that comes of it, if any."""
        step = heapq.heappop(self.state.agenda)
        crew = self.state.crews[step.unit_id]
        if step.job is not None and step.job != crew.job:
            return None
        match step.action:
            case "leave" | "fail":
                return self._leave(crew, step)
            case "return" | "mend":
                return self._return(crew, step)
            case "stay":
                return self._report(crew, step, Status.AVAILABLE, crew.station_id)
            case Status.ON_SCENE:
                self._treat(crew, step)
            case Status.TRANSPORTING:
                self._transport(crew, step)
            case Status.AT_HOSPITAL:
                self._then(step, self.service.handover_s, Status.AVAILABLE)
            case _:
                return self._clear(crew, step)
        return self._report(crew, step, Status(step.action))

    def work_overtime(self, now: float) -> None:
        """Nobody goes off duty any more. If nobody is on, or due back, everyone is called in."""
        agenda, crews = self.state.agenda, self.state.crews
        agenda[:] = sorted(step for step in agenda if step.action not in ("leave", "fail"))
        returns = Counter(step.unit_id for step in agenda if step.action in ("return", "mend"))
        if all(crew.absences > returns[unit_id] for unit_id, crew in crews.items()):
            for unit_id, crew in crews.items():
                crew.absences = 1
                self._schedule(now, unit_id, "return")

    def _respond(self, order: UnitChange) -> None:
        crew, now = self.state.crews[order.unit_id], order.time
        here = crew.trip.position(now) if crew.trip else Point(order.lat, order.lon)
        turnout_s = 0.0 if crew.incident_id == order.incident_id else self.turnout_s
        trip = self.travel.trip(here, Point(order.to_lat, order.to_lon), now + turnout_s, True)
        crew.trip = self._with_error(trip, order.incident_id)
        crew.incident_id, crew.job = order.incident_id, crew.job + 1
        self._schedule(crew.trip.end, order.unit_id, Status.ON_SCENE, crew.job)

    def _relocate(self, order: UnitChange) -> None:
        crew, now = self.state.crews[order.unit_id], order.time
        refuses, delayed = crew.refuses, crew.delayed
        crew.refuses = crew.delayed = False
        if refuses:
            self._schedule(now + REFUSAL_S, order.unit_id, "stay", crew.job)
            return
        here = crew.trip.position(now) if crew.trip else Point(order.lat, order.lon)
        goal, crew.station_id = Point(order.to_lat, order.to_lon), order.station_id
        if crew.trip is None or crew.trip.goal != goal or crew.trip.start > now:
            start = now + self.stress.move_delay_s * delayed
            trip = self.travel.trip(here, goal, start, False) if here != goal else None
            crew.trip = (
                self._with_error(trip, order.unit_id, now) if trip else Trip.standing(here, now)
            )

    def _treat(self, crew: Crew, step: Step) -> None:
        incident_id = crew.incident_id or ""
        service_s = self.state.service_s.pop(incident_id, None)
        if service_s is None:
            quantiles_s = self.usual_service.quantiles_s
            service_s = quantiles_s[
                int(chance(self.seed, "service", incident_id) * len(quantiles_s))
            ]
        elif math.isnan(service_s):
            service_s = self.service.default_s
        transports = bool(self.area.hospitals) and (
            chance(self.seed, "transport", incident_id) < self.service.transport_share
        )
        following = Status.TRANSPORTING if transports else Status.AVAILABLE
        self._then(step, float(min(service_s, self.service.max_s)), following)

    def _transport(self, crew: Crew, step: Step) -> None:
        assert crew.trip is not None
        hospital = self.travel.tables().nearest_hospital(self.area, crew.trip.goal)
        trip = self.travel.trip(crew.trip.goal, hospital.point, step.time, True)
        crew.trip = self._with_error(trip, crew.incident_id, "hospital")
        self._then(step, crew.trip.end - step.time, Status.AT_HOSPITAL)

    def _stand_down(self, unit_id: str, now: float) -> None:
        crew = self.state.crews[unit_id]
        crew.job += 1
        self._schedule(now, unit_id, Status.AVAILABLE, crew.job)

    def _clear(self, crew: Crew, step: Step) -> UnitStatus:
        crew.incident_id = None
        if crew.trip:
            crew.trip = Trip.standing(crew.trip.position(step.time), step.time)
        if crew.absences > 0:
            return self._report(crew, step, Status.OUT_OF_SERVICE)
        station_id, crew.next_station_id = crew.next_station_id, None
        return self._report(crew, step, Status.AVAILABLE, station_id)

    def _leave(self, crew: Crew, step: Step) -> UnitStatus | None:
        if step.action == "fail":
            self._schedule(step.time + self.stress.failure_s, step.unit_id, "mend")
            self._schedule_failure(step.unit_id, step.time + self.stress.failure_s)
        crew.absences += 1
        if crew.absences != 1 or crew.incident_id:
            return None
        crew.job += 1
        if crew.trip:
            crew.trip = Trip.standing(crew.trip.position(step.time), step.time)
        return self._report(crew, step, Status.OUT_OF_SERVICE)

    def _return(self, crew: Crew, step: Step) -> UnitStatus | None:
        """A shift begins at a station, the roster's or the desk's. A mended unit has not moved."""
        crew.absences -= 1
        crew.next_station_id = step.station_id or crew.next_station_id
        if crew.absences != 0 or crew.incident_id:
            return None
        station_id, crew.next_station_id = crew.next_station_id, None
        if step.action == "return":
            crew.trip = None
        return self._report(crew, step, Status.AVAILABLE, station_id)

    def _report(
        self, crew: Crew, step: Step, status: Status, station_id: str | None = None
    ) -> UnitStatus:
        lat, lon = crew.trip.position(step.time) if crew.trip else (None, None)
        return UnitStatus(step.unit_id, step.time, status, lat, lon, crew.incident_id, station_id)

    def _with_error(self, trip: Trip, *keys: object) -> Trip:
        """Stretch a drive by a log-normal factor with a mean of one."""
        if not (sigma := self.stress.travel_error):
            return trip
        factor = generator(self.seed, "drive", *keys).lognormal(-(sigma**2) / 2, sigma)
        return replace(trip, elapsed_s=[seconds * factor for seconds in trip.elapsed_s])

    def _schedule_failure(self, unit_id: str, after: float) -> None:
        if per_day := self.stress.failures_per_unit_day:
            gap_s = -math.log1p(-chance(self.seed, "failure", unit_id, after)) * DAY_S / per_day
            self._schedule(after + gap_s, unit_id, "fail")

    def _then(self, step: Step, seconds: float, status: Status) -> None:
        self._schedule(step.time + seconds, step.unit_id, status, step.job)

    def _schedule(
        self,
        time: float,
        unit_id: str,
        action: str,
        job: int | None = None,
        station_id: str | None = None,
    ) -> None:
        self.state.steps += 1
        step = Step(time, self.state.steps, unit_id, action, job, station_id)
        heapq.heappush(self.state.agenda, step)
