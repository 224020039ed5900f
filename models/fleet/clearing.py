"""Learns when and where busy units clear."""

import math

import numpy as np
from msgspec import Struct

from ..core.area import Area
from ..core.compiled import jitable
from ..core.records.dispatch import UnitResponse, UnitRole, UnitState
from ..core.types import Floats
from .service_times import HALF_LIFE_CALLS, LEAST_REMAINING_S, ServiceTimes, Slices, remaining_s
from .settings import FleetRules
from .units import Unit

_STEP = 1 - 0.5 ** (1 / HALF_LIFE_CALLS)
_FROM_ARRIVAL, _HANDOVER, _FIRST_TYPE = range(3)
"""The last stages of a job: for an ambulance, and then for each type that has times of its own."""
_LEARNED = -1.0
Ending = tuple[float, float, float, int]
"""When a unit's drive ends and its last stage begins, any stated length of it, and that stage."""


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
            return there_at, there_at, _LEARNED if usual_s is None else usual_s, _HANDOVER
        since = unit.arrived_at
        if since is None and job and job.attended:
            since = unit.reported_at if job.left_scene_at is None else job.left_scene_at
        stage = _FROM_ARRIVAL
        if self._has_own_times(unit, rules):
            stage = _FIRST_TYPE + list(self.by_type).index(unit.type or "")
        if since is None:
            return unit.trip.end, math.inf, _LEARNED, stage
        return -math.inf, since, _LEARNED, stage

    def stages(self, ambulances: ServiceTimes) -> list[Slices]:
        """How long each last stage takes."""
        stages = [ambulances.slices, self.handover.slices]
        return (
            stages + [times.slices for times in self.by_type.values()] if self.by_type else stages
        )

    def _has_own_times(self, unit: Unit, rules: FleetRules) -> bool:
        if unit.type is None or (kind := rules.type_of(unit.type)).transports:
            return False
        if unit.type not in self.by_type:
            self.by_type[unit.type] = ServiceTimes.fitted(np.empty(0), kind.on_scene_s)
        return True


@jitable
def free_in_s(
    driving_until: float, since: float, usual_s: float, below_s: Floats, now: float
) -> float:
    """An estimate of how long a busy unit will be, from its `Ending` and that stage's slices."""
    drive_s, spent_s = max(driving_until - now, 0.0), max(now - since, 0.0)
    if usual_s != _LEARNED:
        return drive_s + max(usual_s - spent_s, LEAST_REMAINING_S)
    return float(drive_s + remaining_s(below_s, spent_s))
