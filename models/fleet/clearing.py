"""Learns when and where busy units clear."""

import math

import numpy as np
from msgspec import Struct

from ..core.area import Area
from ..core.records.dispatch import UnitResponse, UnitRole, UnitState
from .service_times import HALF_LIFE_CALLS, LEAST_REMAINING_S, ServiceTimes, Slices
from .settings import FleetRules
from .units import Unit

_STEP = 1 - 0.5 ** (1 / HALF_LIFE_CALLS)
HANDOVER = ()
Stages = dict[str | tuple[()] | None, Slices]
"""How long a last stage takes: by the name of a type, as a `HANDOVER`, or else for ambulances."""
Ending = tuple[float, float, str | tuple[()] | None, float | None]
"""When a unit's drive ends and its last stage begins, that stage, and any stated length of it."""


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
        return self.by_type[unit.type or ""] if self._has_own_times(unit, rules) else ambulances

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

    def ending(self, unit: Unit, rules: FleetRules, area: Area) -> Ending:
        """For a busy unit. Once its hospital is known, it is the drive and the handover."""
        job = unit.attendance
        if job and job.hospital_id in area.hospital_index and unit.state is UnitState.TRANSPORTING:
            there_at = unit.trip.end if job.at_hospital_at is None else job.at_hospital_at
            usual_s = area.hospitals[area.hospital_index[job.hospital_id]].handover_s
            return there_at, there_at, HANDOVER, usual_s
        since = unit.arrived_at
        if since is None and job and job.attended:
            since = unit.reported_at if job.left_scene_at is None else job.left_scene_at
        kind = unit.type if self._has_own_times(unit, rules) else None
        if since is None:
            return unit.trip.end, math.inf, kind, None
        return -math.inf, since, kind, None

    def stages(self, ambulances: ServiceTimes) -> Stages:
        own: Stages = {None: ambulances.slices, HANDOVER: self.handover.slices}
        for name, times in self.by_type.items():
            own[name] = times.slices
        return own

    def _has_own_times(self, unit: Unit, rules: FleetRules) -> bool:
        if unit.type is None or (kind := rules.type_of(unit.type)).transports:
            return False
        if unit.type not in self.by_type:
            self.by_type[unit.type] = ServiceTimes.fitted(np.empty(0), kind.on_scene_s)
        return True


def free_in_s(ending: Ending, stages: Stages, now: float) -> float:
    """An estimate of how long a busy unit will be."""
    driving_until, since, stage, usual_s = ending
    drive_s = driving_until - now if driving_until > now else 0.0
    spent_s = now - since if now > since else 0.0
    if usual_s is not None:
        return drive_s + max(usual_s - spent_s, LEAST_REMAINING_S)
    return drive_s + stages[stage].remaining_s(spent_s)
