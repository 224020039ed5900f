"""What each generated call is, and how long each stage of its work takes.

Every stage is log-normal about its mean. The drives are not here, since they depend on which unit
goes. The figures are invented to be plausible, and fitted to no data.

>>> work = work_on(np.random.default_rng(1), 1, {"H1": HospitalOption(300.0, 1_500.0)})
>>> work.call_type in CALL_TYPES[0], work.jobs[-1].unit_type
(True, 'engine')
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..crews.hospitals import choose_hospital
from ..crews.stages import Job
from .roster import ENGINE

CARDIAC_ARREST = "Cardiac arrest"
CALL_TYPES = (
    {CARDIAC_ARREST: 0.1, "Chest pain": 0.35, "Breathing problem": 0.35, "Collision": 0.2},
    {"Fall": 0.45, "Abdominal pain": 0.3, "Seizure": 0.25},
    {"Sick person": 0.6, "Minor injury": 0.4},
)

# By priority.
HANDLING_S = (75.0, 105.0, 135.0)
SCENE_S = (1_200.0, 1_150.0, 1_050.0)
TRANSPORT_SHARE = (0.8, 0.68, 0.55)
STOOD_DOWN_SHARE = (0.03, 0.05, 0.07)
SECOND_AMBULANCE_SHARE = (0.08, 0.02, 0.0)

TURNOUT_S, ENGINE_TURNOUT_S = 55.0, 75.0
ENGINE_SCENE_S = 900.0
STOOD_DOWN_AFTER_S = 180.0
SECOND_ASKED_AFTER_S = 600.0
HANDOVER_S = (1_500.0, 2_100.0, 1_200.0)
"""The mean time at each hospital, going round again for more."""
HOSPITAL_SPREAD_S = 150.0
SIGMA = 0.4


class HospitalOption(NamedTuple):
    """A hospital, as seen from a call: roughly how far it is, and its mean handover."""

    drive_s: float
    handover_s: float


class CallWork(NamedTuple):
    """A call's work. The jobs are the first ambulance's, any second one's, and an engine's."""

    call_type: str
    handling_s: float
    jobs: tuple[Job, ...]


def work_on(random: Generator, priority: int, hospitals: Mapping[str, HospitalOption]) -> CallWork:
    rank = priority - 1

    def about(mean_s: float) -> float:
        return float(round(mean_s * random.lognormal(-(SIGMA**2) / 2, SIGMA)))

    def ambulance(extra_after_s: float | None, stood_down_after_s: float | None) -> Job:
        drive_s = np.array([hospital.drive_s for hospital in hospitals.values()])
        at = choose_hospital(drive_s, np.ones(len(drive_s)), HOSPITAL_SPREAD_S, random.random())
        hospital_id = list(hospitals)[at]
        return Job(
            turnout_s=about(TURNOUT_S),
            scene_s=about(SCENE_S[rank]),
            transported=bool(random.random() < TRANSPORT_SHARE[rank]),
            hospital_s=about(hospitals[hospital_id].handover_s),
            hospital_id=hospital_id,
            stood_down_after_s=stood_down_after_s,
            extra_after_s=extra_after_s,
            drive_luck=random.standard_normal(),
        )

    call_type = str(random.choice(list(CALL_TYPES[rank]), p=list(CALL_TYPES[rank].values())))
    off_s = about(STOOD_DOWN_AFTER_S) if random.random() < STOOD_DOWN_SHARE[rank] else None
    jobs = [ambulance(None, off_s)]
    if off_s is None and random.random() < SECOND_AMBULANCE_SHARE[rank]:
        jobs.append(ambulance(about(SECOND_ASKED_AFTER_S), None))
    engine = Job(
        turnout_s=about(ENGINE_TURNOUT_S),
        scene_s=about(ENGINE_SCENE_S),
        transported=False,
        stood_down_after_s=off_s,
        unit_type=ENGINE,
        drive_luck=random.standard_normal(),
    )
    return CallWork(call_type, about(HANDLING_S[rank]), (*jobs, engine))
