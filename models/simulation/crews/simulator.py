"""The crews' simulator: crews that do what dispatch asks, and report as real ones would.

Only it knows how long each stage of a call really takes, who will break down, and which moves a
crew ignores. Each draw is seeded by the call or the unit that it concerns, so two policies meet
the same luck.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.archive import Shift
from ...core.area import Area, Site
from ...core.events import Event, Status, UnitStatus
from ...core.machine import Output
from ...core.records.dispatch import Move, MoveKind, UnitChange, UnitRole, UnitState
from ...core.seeds import chance, generator
from ...core.types import DAY_S, Point, point_of
from ...fleet.driving import Responding, stretched
from ...fleet.orders import Briefing, StandDown
from ...fleet.service_times import ServiceTimes
from ...fleet.units import SENDABLE
from ...travel.protocol import Trip
from ..settings import ServiceSettings, StressSettings
from .hospitals import choose_hospital
from .rostering import schedule_outages, schedule_shifts
from .stages import Job
from .state import Crew, CrewSimulatorState, Step

REFUSAL_S = 60.0
"""How long it takes to hear that a crew has ignored a move."""
_UNRECORDED = Job()
_STATUSES = {status.value: status for status in Status}


class ServiceTime(Event, frozen=True):
    """The recorded time on scene of the call that follows, where that is all that is known."""

    incident_id: str
    service_s: float


@dataclass
class CrewSimulator:
    """Plays every unit's crew. A call with no recorded work gets a time from `usual_service`.

    `spread_of` gives the standard deviation of the log of a drive to a call of each priority.
    """

    area: Area
    responding: Responding
    service: ServiceSettings
    stress: StressSettings
    usual_service: ServiceTimes
    seed: int
    state: CrewSimulatorState
    spread_of: Callable[[int], float] = lambda _: 0.0

    def start(
        self, shifts: Sequence[Shift], outages: Sequence[Shift], now: float
    ) -> dict[str, str | None]:
        """Schedule the comings and goings, and give the stated station of each unit on duty."""
        known = set(self.state.crews)
        stations = schedule_shifts(self.state, shifts, now)
        for unit_id in self.state.crews:
            if unit_id not in known:
                self._schedule_failure(unit_id, now)
        schedule_outages(self.state, outages, now)
        return stations

    @property
    def next_due(self) -> float:
        return self.state.agenda[0].time if self.state.agenda else math.inf

    def observe(self, outputs: Sequence[Output]) -> None:
        """Act on what dispatch has just put out."""
        for item in outputs:
            if type(item) is UnitChange:
                if item.state is UnitState.RESPONDING:
                    self._respond(item)
                elif item.state in SENDABLE:
                    self._relocate(item)
            elif type(item) is Briefing:
                crew = self.state.crews[item.unit_id]
                crew.role, crew.priority, crew.extra = item.role, item.priority, item.job
            elif type(item) is Move and item.kind is MoveKind.MOVE_UP:
                crew = self.state.crews[item.unit_id]
                luck = chance(self.seed, "move", item.unit_id, item.time)
                crew.refuses, crew.delayed = luck < self.stress.ignored_moves, True
            elif type(item) is StandDown:
                crew = self.state.crews[item.unit_id]
                crew.job += 1
                self.state.schedule(item.time, item.unit_id, Status.AVAILABLE, crew.job)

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
                self._then(step, self._handover_s(crew), Status.AVAILABLE)
            case _:
                return self._clear(crew, step)
        return self._report(crew, step, _STATUSES[step.action])

    def change_shifts(self) -> list[UnitStatus]:
        """If crews come on or go off next, do all of that moment's, and give their reports."""
        agenda, time, reports = self.state.agenda, self.next_due, []
        while agenda and agenda[0].time == time and agenda[0].action in ("leave", "return"):
            if report := self.step():
                reports.append(report)
        return reports

    def _job(self, crew: Crew) -> Job:
        """The lead does the call's main work. A supporting unit does that of its type."""
        jobs = self.state.jobs.get(crew.incident_id or "", ())
        if crew.role is UnitRole.LEAD:
            return jobs[0] if jobs else _UNRECORDED
        if crew.extra is not None and jobs:
            return jobs[crew.extra]
        own = next((job for job in jobs if job.unit_type and job.unit_type == crew.type), None)
        return own or _UNRECORDED

    def _respond(self, order: UnitChange) -> None:
        crew, now, incident_id = self.state.crews[order.unit_id], order.time, order.incident_id
        here = crew.trip.position(now) if crew.trip else Point(order.lat, order.lon)
        is_new = crew.incident_id != incident_id
        crew.incident_id, crew.type, crew.job = incident_id, order.unit_type, crew.job + 1
        job, start = self._job(crew), now
        if is_new:
            usual_s = self.responding.turnout_s(crew.type)
            start += usual_s if job.turnout_s is None else job.turnout_s
            self.state.en_route_at.setdefault(incident_id or "", {})[order.unit_id] = start
        scene = point_of((order.to_lat, order.to_lon))
        trip = self.responding.trip(crew.type, here, scene, start, crew.priority)
        whose = () if crew.role is UnitRole.LEAD else (crew.extra, crew.type)
        spread = self.spread_of(crew.priority)
        if job.drive_luck is None:
            trip = self._varied(trip, spread, "spread", incident_id, *whose)
        else:
            trip = stretched(trip, math.exp(spread * job.drive_luck - spread**2 / 2))
        crew.trip = self._with_error(trip, incident_id, *whose)
        if job.stood_down_after_s is None:
            self.state.schedule(crew.trip.end, order.unit_id, Status.ON_SCENE, crew.job)
        else:
            due = now + job.stood_down_after_s
            self.state.schedule(due, order.unit_id, Status.AVAILABLE, crew.job)

    def _relocate(self, order: UnitChange) -> None:
        crew, now = self.state.crews[order.unit_id], order.time
        refuses, delayed = crew.refuses, crew.delayed
        crew.refuses = crew.delayed = False
        if refuses:
            self.state.schedule(now + REFUSAL_S, order.unit_id, "stay", crew.job)
            return
        if order.state is UnitState.ON_BREAK:
            crew.job += 1
        here = crew.trip.position(now) if crew.trip else Point(order.lat, order.lon)
        goal, crew.station_id = point_of((order.to_lat, order.to_lon)), order.station_id
        if crew.trip is None or crew.trip.goal != goal or crew.trip.start > now:
            start = now + self.stress.move_delay_s * delayed
            trip = self.responding.travel.trip(here, goal, start, False) if here != goal else None
            crew.trip = (
                self._with_error(trip, order.unit_id, now) if trip else Trip.standing(here, now)
            )

    def _treat(self, crew: Crew, step: Step) -> None:
        job, kind = self._job(crew), self.responding.rules.type_of(crew.type)
        has_patient = crew.role is UnitRole.LEAD or crew.extra is not None
        scene_s, transported = job.scene_s, job.transported
        if scene_s is None:
            scene_s = self._service_s(crew) if crew.role is UnitRole.LEAD else kind.on_scene_s
        has_way = bool(self.area.hospitals) or (job.transport_s, job.hospital_s) != (None, None)
        if transported is None and has_way:
            luck = chance(self.seed, "transport", crew.incident_id or "")
            transported = crew.role is UnitRole.LEAD and luck < self.service.transport_share
        goes = has_patient and transported and kind.transports and has_way
        following = Status.TRANSPORTING if goes else Status.AVAILABLE
        self._then(step, float(min(scene_s, self.service.max_s)), following)

    def _service_s(self, crew: Crew) -> float:
        service_s = self.state.service_s.get(crew.incident_id or "")
        if service_s is None and crew.incident_id not in self.state.jobs:
            quantiles_s = self.usual_service.quantiles_s
            luck = chance(self.seed, "service", crew.incident_id or "")
            return quantiles_s[int(luck * len(quantiles_s))]
        return self.service.default_s if service_s is None or math.isnan(service_s) else service_s

    def _transport(self, crew: Crew, step: Step) -> None:
        assert crew.trip is not None
        job, scene = self._job(crew), crew.trip.goal
        if self.area.hospitals:
            hospital = self._hospital(crew, job, scene)
            trip = self.responding.travel.trip(scene, hospital.point, step.time, True)
            if job.transport_s is None:
                trip = self._with_error(trip, crew.incident_id, "hospital")
            elif trip.elapsed_s[-1] > 0:
                trip = stretched(trip, job.transport_s / trip.elapsed_s[-1])
            crew.trip, crew.hospital_id = trip, hospital.id
        drive_s = max(crew.trip.end - step.time, 0.0, job.transport_s or 0.0)
        self._then(step, drive_s, Status.AT_HOSPITAL)

    def _hospital(self, crew: Crew, job: Job, scene: Point) -> Site:
        area = self.area
        if job.hospital_id in area.hospital_index:
            return area.hospitals[area.hospital_index[job.hospital_id]]
        to_hospital_s = self.responding.travel.tables().to_hospital_s
        drive_s = to_hospital_s[:, area.place_at(scene)].astype(float)
        weight = np.array([hospital.weight for hospital in area.hospitals])
        luck = chance(self.seed, "hospital", crew.incident_id or "")
        return area.hospitals[
            choose_hospital(drive_s, weight, self.service.hospital_spread_s, luck)
        ]

    def _handover_s(self, crew: Crew) -> float:
        """The call's own, else its hospital's, else the area's."""
        at = self.area.hospital_index.get(crew.hospital_id or "")
        usual_s = None if at is None else self.area.hospitals[at].handover_s
        choices = self._job(crew).hospital_s, usual_s, self.service.handover_s
        return next(seconds for seconds in choices if seconds is not None)

    def _clear(self, crew: Crew, step: Step) -> UnitStatus:
        crew.incident_id = crew.hospital_id = None
        if crew.trip:
            crew.trip = Trip.standing(crew.trip.position(step.time), step.time)
        if crew.absences > 0:
            return self._report(crew, step, Status.OUT_OF_SERVICE)
        station_id, crew.next_station_id = crew.next_station_id, None
        return self._report(crew, step, Status.AVAILABLE, station_id)

    def _leave(self, crew: Crew, step: Step) -> UnitStatus | None:
        if step.action == "fail":
            self.state.schedule(step.time + self.stress.failure_s, step.unit_id, "mend")
            self._schedule_failure(step.unit_id, step.time + self.stress.failure_s)
        crew.absences += 1
        if crew.absences != 1 or crew.incident_id:
            return None
        crew.job += 1
        if crew.trip:
            crew.trip = Trip.standing(crew.trip.position(step.time), step.time)
        return self._report(crew, step, Status.OUT_OF_SERVICE)

    def _return(self, crew: Crew, step: Step) -> UnitStatus | None:
        """A shift begins at a station, the roster's or dispatch's. A mended unit has not moved."""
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
        return UnitStatus(
            step.unit_id,
            step.time,
            status,
            lat,
            lon,
            crew.incident_id,
            station_id,
            hospital_id=crew.hospital_id,
        )

    def _with_error(self, trip: Trip, *keys: object) -> Trip:
        sigma = self.stress.travel_error
        return self._varied(trip, sigma, "drive", *keys) if sigma else trip

    def _varied(self, trip: Trip, sigma: float, *keys: object) -> Trip:
        """Stretch a drive by a log-normal factor with a mean of one."""
        if not sigma:
            return trip
        return stretched(trip, generator(self.seed, *keys).lognormal(-(sigma**2) / 2, sigma))

    def _schedule_failure(self, unit_id: str, after: float) -> None:
        if per_day := self.stress.failures_per_unit_day:
            gap_s = -math.log1p(-chance(self.seed, "failure", unit_id, after)) * DAY_S / per_day
            self.state.schedule(after + gap_s, unit_id, "fail")

    def _then(self, step: Step, seconds: float, status: Status) -> None:
        self.state.schedule(step.time + seconds, step.unit_id, status, step.job)
