"""Learns when and where busy units clear."""

import numpy as np
from msgspec import Struct

from ..core.area import Area
from ..core.records.dispatch import UnitResponse, UnitRole, UnitState
from .service_times import HALF_LIFE_CALLS, ServiceTimes
from .settings import FleetRules
from .units import SENDABLE, Unit

_STEP = 1 - 0.5 ** (1 / HALF_LIFE_CALLS)
_LEAST_REMAINING_S = 60.0


class Clearing(Struct):
    """What has been learned of the ends of jobs, beside the ambulances' time from arrival.

    `by_type` has that time for each type that cannot transport. `handover` is the time at
    hospital, and `transport_share` is the share of ambulances on scene that take a patient there.
    """

    handover: ServiceTimes
    transport_share: float = 1.0
    by_type: dict[str, ServiceTimes] = {}

    @classmethod
    def expecting(cls, handover_s: float = 0.0, transport_share: float = 1.0) -> "Clearing":
        return cls(ServiceTimes.fitted(np.empty(0), handover_s), transport_share)

    def times_of(self, unit: Unit, rules: FleetRules, ambulances: ServiceTimes) -> ServiceTimes:
        kind = rules.type_of(unit.type)
        if kind.transports or unit.type is None:
            return ambulances
        if unit.type not in self.by_type:
            self.by_type[unit.type] = ServiceTimes.fitted(np.empty(0), kind.on_scene_s)
        return self.by_type[unit.type]

    def learn_one(self, job: UnitResponse, times: ServiceTimes) -> None:
        """From a finished job. `times` are those of its unit's type."""
        if job.arrived_at is None:
            return
        times.learn_one(job.cleared_at - job.arrived_at)
        if job.role is not UnitRole.LEAD or not job.transports:
            return
        transported = job.left_scene_at is not None or job.at_hospital_at is not None
        self.transport_share += _STEP * (transported - self.transport_share)
        if job.at_hospital_at is not None:
            self.handover.learn_one(max(job.cleared_at - job.at_hospital_at, 0.0))

    def free_in_s(self, unit: Unit, now: float, times: ServiceTimes, area: Area) -> float:
        """An estimate for a busy unit. Once its hospital is known, it is the drive and handover."""
        if unit.state in SENDABLE:
            return 0.0
        job = unit.attendance
        if job and job.hospital_id in area.hospital_index and unit.state is UnitState.TRANSPORTING:
            there_since = unit.trip.end if job.at_hospital_at is None else job.at_hospital_at
            drive_s, waited_s = max(there_since - now, 0.0), max(now - there_since, 0.0)
            usual_s = area.hospitals[area.hospital_index[job.hospital_id]].handover_s
            if usual_s is None:
                return drive_s + self.handover.remaining_s(waited_s)
            return drive_s + max(usual_s - waited_s, _LEAST_REMAINING_S)
        since = unit.arrived_at
        if since is None and job and job.attended:
            since = unit.reported_at if job.left_scene_at is None else job.left_scene_at
        if since is None:
            return max(unit.trip.end - now, 0.0) + times.remaining_s(0.0)
        return times.remaining_s(now - since)
