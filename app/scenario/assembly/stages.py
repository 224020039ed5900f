"""Turns a scenario's archive into the work that its simulated crews do on each call."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields

import numpy as np
from msgspec.structs import replace

from ....connectors.tables import name_key
from ....flows.replay import StagedCall
from ....models.calibration.luck import even_luck
from ....models.calibration.stages import Stages, measured
from ....models.calibration.work import Work, completed
from ....models.core.archive import CallArchive, UnitRecords
from ....models.core.area import Area
from ....models.simulation.crews.stages import CallStages, Job
from ..loaded import LoadedScenario

_STAMPS = (
    "dispatched_at",
    "en_route_at",
    "arrived_at",
    "left_scene_at",
    "at_hospital_at",
    "cleared_at",
)


def unit_rows(calls: CallArchive, records: UnitRecords) -> UnitRecords:
    """The units sent to these calls. A call with no ambulance on record is given one."""
    rows = records.call_rows(calls)
    alone = np.ones(len(calls), np.bool_)
    alone[rows[(rows >= 0) & records.ambulance]] = False
    bare = calls.take(alone)
    shared = {f.name for f in fields(CallArchive)} & {f.name for f in fields(UnitRecords)}
    added = UnitRecords(**{name: getattr(bare, name) for name in shared}, stood_down=bare.cancelled)
    return UnitRecords.joined([records.take(rows >= 0), added])


def past_stages(loaded: LoadedScenario) -> Stages:
    """The jobs that were over before the replay starts."""
    records = unit_rows(loaded.history, loaded.unit_history)
    latest = np.fmax.reduce([getattr(records, name) for name in _STAMPS])
    still_open = set(records.id[latest > loaded.start].tolist())
    over = np.array([id not in still_open for id in records.id.tolist()], np.bool_)
    return measured(records.take(over), loaded.scenario.service.max_s)


def work_of(loaded: LoadedScenario, calls: CallArchive, stages: Stages, past: Stages) -> Work:
    """An export may give the length of a job in place of its times."""
    scenario = loaded.scenario
    work = completed(
        stages, past, scenario.stages.handling_s, scenario.service.max_s, scenario.seed
    )
    service_s = calls.service_s[work.records.call_rows(calls)]
    stated = work.leads & np.isnan(stages.seconds["scene"]) & ~work.transports & (service_s >= 0)
    work.scene_s[stated] = np.minimum(service_s[stated], scenario.service.max_s)
    return work


def hospital_ids(area: Area, records: UnitRecords) -> list[str | None]:
    """The hospital of each row, where the export gives its id or its name."""
    known = {name_key(word): h.id for h in area.hospitals for word in (h.name, h.id) if word}
    return [known.get(name_key(word)) if word else None for word in records.hospital.tolist()]


def staged_calls(loaded: LoadedScenario, calls: CallArchive) -> Iterator[StagedCall]:
    """One for each of `calls`, in their order."""
    stages = measured(unit_rows(calls, loaded.unit_records), loaded.scenario.service.max_s)
    work = work_of(loaded, calls, stages, past_stages(loaded))
    records, hospitals = work.records, hospital_ids(loaded.area, work.records)
    modelled = records.ambulance | np.isin(records.unit_type, list(loaded.scenario.fleet.types))
    rows_of: dict[str, list[int]] = defaultdict(list)
    for row in np.argsort(~work.leads, kind="stable").tolist():
        if modelled[row]:
            rows_of[records.id.item(row)].append(row)
    luck = even_luck(calls.lat, calls.lon, calls.priority, loaded.scenario.seed)
    for id, drive_luck in zip(calls.id.tolist(), luck.tolist(), strict=True):
        lead, *others = (_job(work, row, hospitals[row]) for row in rows_of[id])
        jobs = replace(lead, drive_luck=drive_luck), *others
        yield StagedCall(float(work.handling_s[rows_of[id][0]]), CallStages(id, jobs))


def _job(work: Work, row: int, hospital_id: str | None) -> Job:
    ambulance = bool(work.records.ambulance[row])
    return Job(
        turnout_s=_known(work.turnout_s[row]),
        scene_s=_known(work.scene_s[row]),
        transported=bool(work.transports[row]) if work.knows_transport else None,
        transport_s=_known(work.transport_s[row]),
        hospital_s=_known(work.hospital_s[row]),
        hospital_id=hospital_id,
        stood_down_after_s=_known(work.stood_down_after_s[row]),
        extra_after_s=float(work.after_s[row]) if ambulance and not work.leads[row] else None,
        unit_type=None if ambulance else work.records.unit_type[row],
    )


def _known(seconds: float) -> float | None:
    return None if math.isnan(seconds) else float(seconds)
