"""The jobs that each past call asked of the fleet, as a replay would have its crews work them."""

import numpy as np

from ...models.calibration.work import Work
from ...models.core.archive import CallArchive
from ...models.core.seeds import generator
from ...models.core.types import Floats, Ints
from ...models.dispatch.response_plans import plan_for
from ...models.policy.fleet_mix import UNFIT
from ...models.proposal.demand import DrawnJobs
from ...models.simulation.crews.hospitals import choose_hospital
from ...models.travel.protocol import TravelTables
from ..scenario.assembly.stages import hospital_ids, past_stages, work_of
from ..scenario.loaded import LoadedScenario

Need = tuple[tuple[str, ...], bool]
"""The types that will do, best first, or none for any ambulance; and whether it must be first."""


def rank_for(loaded: LoadedScenario, need: Need, name: str | None) -> int:
    listed, if_first = need
    if not listed:
        return 0 if loaded.scenario.fleet.type_of(name).transports else UNFIT
    return UNFIT if name not in listed else 0 if if_first else listed.index(name)


def past_jobs(
    loaded: LoadedScenario, calls: CallArchive, cell: Ints, tables: TravelTables
) -> tuple[DrawnJobs, list[Need]]:
    """Each call's lead, the others of its response plan, and any further ambulance on record."""
    scenario, worked = loaded.scenario, _worked(loaded, calls, cell, tables)
    needs: dict[Need, int] = {}
    rows = []

    def add(call: int, need: Need, work: tuple[float, ...], leads: bool, counts: bool) -> None:
        at = call, needs.setdefault(need, len(needs)), leads, need[1], counts
        rows.append((*at, *work))

    for call, (lead, *extras) in enumerate(worked):
        plan = plan_for(scenario.dispatch.response_plans, calls.priority[call], calls.type[call])
        reached = bool(np.isnan(lead[-1]))
        add(call, (plan.send[0], False), lead, True, reached)
        others = [(plan.first_responder, True)] * bool(plan.first_responder)
        for need in others + [(listed, False) for listed in plan.send[1:]] if reached else ():
            scene_s = scenario.fleet.type_of(need[0][0]).on_scene_s
            add(call, need, (lead[0], np.nan, scene_s, cell[call], np.nan), False, True)
        for work in extras:
            add(call, ((), False), work, False, False)
    call, need, leads, if_first, counts, ready_s, turnout_s, busy_s, end, stood_down_s = (
        np.array(column) for column in zip(*rows, strict=True)
    )
    none = np.zeros(len(call))
    jobs = DrawnJobs(
        call, ready_s * 1.0, cell[call], calls.priority[call].astype(np.int64), need, leads,
        if_first, counts, turnout_s, none, none + 1, busy_s, end.astype(np.int64), stood_down_s,
    )  # fmt: skip
    return jobs, list(needs)


def _worked(
    loaded: LoadedScenario, calls: CallArchive, cell: Ints, tables: TravelTables
) -> list[list[tuple[float, ...]]]:
    """For each call, its ambulances' work, the lead's first.

    That is the seconds until it is asked for, its turnout, the seconds from arrival until it is
    free, the place where that is, and when it is stood down. A call that was still open at the
    start is given the work of the one before it.
    """
    scenario, service, area = loaded.scenario, loaded.scenario.service, loaded.area
    if scenario.stages.from_record:
        stages = past_stages(loaded)
        work = work_of(loaded, loaded.history, stages, stages)
        call, hospitals = work.records.call_rows(calls), hospital_ids(area, work.records)
        rows = np.flatnonzero(work.records.ambulance & (call >= 0))
        rows = rows[np.argsort(~work.leads[rows], kind="stable")]
        call, named = call[rows], [hospitals[row] for row in rows.tolist()]
        ready_s, turnout_s, scene_s, transport_s, hospital_s, stood_down_s, goes = (
            column[rows] for column in _columns(work)
        )
    else:
        call = np.flatnonzero(~(calls.cleared_at > loaded.start))
        turnout_s = transport_s = hospital_s = stood_down_s = goes = np.full(len(call), np.nan)
        ready_s, named = np.full(len(call), scenario.stages.handling_s), [None] * len(call)
        scene_s = calls.service_s[call]
    random = generator(scenario.seed, "transport")
    goes = np.where(np.isnan(goes), random.random(len(call)) < service.transport_share, goes) > 0
    end, drive_s, handover_s = cell[call], np.zeros(len(call)), np.zeros(len(call))
    weight = np.array([hospital.weight for hospital in area.hospitals])
    for row in np.flatnonzero(goes).tolist() if area.hospitals else ():
        to_each_s = tables.to_hospital_s[:, end[row]].astype(np.float64)
        likely = choose_hospital(to_each_s, weight, service.hospital_spread_s, random.random())
        at = area.hospital_index.get(named[row] or "", likely)
        own_s = area.hospitals[at].handover_s
        handover_s[row] = service.handover_s if own_s is None else own_s
        end[row], drive_s[row] = area.hospital_places[at], to_each_s[at]
    busy_s = np.minimum(np.nan_to_num(scene_s, nan=service.default_s), service.max_s)
    for own_s, usual_s in (transport_s, drive_s), (hospital_s, handover_s):
        busy_s += goes * np.where(np.isnan(own_s), usual_s, own_s)
    worked: list[list[tuple[float, ...]]] = [[] for _ in range(len(calls))]
    for at, *row in zip(call, ready_s, turnout_s, busy_s, end, stood_down_s, strict=True):
        worked[at].append(tuple(row))
    last = next(filter(None, worked), [(0.0, np.nan, service.default_s, cell[0], np.nan)])
    return [last := each or last for each in worked]


def _columns(work: Work) -> tuple[Floats, ...]:
    goes = np.where(work.knows_transport, work.transports, np.nan).astype(np.float64)
    stages = work.turnout_s, work.scene_s, work.transport_s, work.hospital_s
    return work.handling_s + work.after_s, *stages, work.stood_down_after_s, goes
