"""What the simulated crews are doing, and the agenda of what they will do."""

import heapq
import math

from msgspec import Struct

from ...core.records.dispatch import UnitRole
from ...travel.protocol import Trip
from .stages import Job


class Crew(Struct):
    """One simulated unit. `job` counts its jobs, so that steps of an abandoned one are skipped.

    It is off duty while `absences` is above zero, but finishes a job first. `role`, `priority` and
    `extra` are from its latest briefing.
    """

    trip: Trip | None = None
    station_id: str | None = None
    next_station_id: str | None = None
    incident_id: str | None = None
    job: int = 0
    absences: int = 0
    refuses: bool = False
    delayed: bool = False
    type: str | None = None
    role: UnitRole = UnitRole.LEAD
    priority: int = 1
    extra: int | None = None
    hospital_id: str | None = None


class Step(Struct, order=True):
    """Something due. `action` is a `Status`, or `leave`, `return`, `fail`, `mend` or `stay`."""

    time: float
    number: int
    unit_id: str
    action: str
    job: int | None = None
    station_id: str | None = None


class CrewSimulatorState(Struct):
    """The crews and their agenda, which has the shifts that begin up to `rostered_until`.

    `service_s` and `jobs` have the true work on each open call. `en_route_at` has, for each call,
    when each of its units began to drive.
    """

    crews: dict[str, Crew] = {}
    agenda: list[Step] = []
    service_s: dict[str, float] = {}
    steps: int = 0
    jobs: dict[str, tuple[Job, ...]] = {}
    en_route_at: dict[str, dict[str, float]] = {}
    rostered_until: float = math.inf

    def schedule(
        self,
        time: float,
        unit_id: str,
        action: str,
        job: int | None = None,
        station_id: str | None = None,
    ) -> None:
        self.steps += 1
        heapq.heappush(self.agenda, Step(time, self.steps, unit_id, action, job, station_id))
