"""Builds the `CallArchive` and the `UnitRecords` from the calls and units of an export."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...models.core.archive import CallArchive, UnitRecords
from ...models.core.types import DAY_S, Bools, Floats, Ints
from ..tables import Table
from ..tables.table import pc
from .grouping import picked
from .merging import Calls
from .recognition import Roles
from .rows import NO_PRIORITY
from .settings import STAGES
from .stage_checks import CheckedStages, StageFault, Stages, check_stages
from .units import SentUnits, text_column


class Records(NamedTuple):
    """An export's calls and units. `rows` is each call's first row of the table."""

    calls: CallArchive
    rows: Ints
    units: UnitRecords
    faults: list[StageFault]


def build_records(
    table: Table,
    roles: Roles,
    calls: Calls,
    units: SentUnits | None,
    kept: Bools,
    attended: Bools,
    default_priority: int,
    origins: tuple[Floats, Floats] | None,
) -> Records:
    """The archive has the calls that are `kept`, and the records the units of those `attended`.

    `origins` is the latitude and longitude from which each row's unit was sent.
    """
    keys = pa.table({"time": calls.time, "id": calls.id})
    order = pc.sort_indices(keys, [("time", "ascending"), ("id", "ascending")]).to_numpy()
    order = order[attended[order]].astype(np.int64)
    stages = {stage: picked(instants, order) for stage, instants in calls.stages.items()}
    checked = check_stages(calls.time[order], stages, calls.cancelled[order])
    archive = _archive(table, roles, calls, order, stages, checked.stages, default_priority)
    whose = {name: getattr(archive, name) for name in ("id", "time", "lat", "lon", "priority")}

    if units is None:
        row, ambulance, named = calls.unit_row[order], np.ones(len(order), bool), {}
    elif units.alone:  # the call's columns serve for its unit too
        row, ambulance = units.row[order], units.ambulance[order]
        named = {"unit_id": units.id[order], "unit_type": units.type[order]}
    else:
        place = np.full(len(kept), -1)
        place[order] = np.arange(len(order))
        sent = np.lexsort((units.row, units.stages["dispatched"], place[units.call]))
        sent = sent[attended[units.call[sent]]]
        whose = {name: column[place[units.call[sent]]] for name, column in whose.items()}
        stages = {stage: picked(instants, sent) for stage, instants in units.stages.items()}
        checked = check_stages(whose["time"], stages, units.cancelled[sent])
        row, ambulance = units.row[sent], units.ambulance[sent]
        named = {"unit_id": units.id[sent], "unit_type": units.type[sent]}
        archive = archive if kept[order].all() else archive.take(kept[order])
    if origins:
        whose |= {"from_lat": origins[0][row], "from_lon": origins[1][row]}
    records = UnitRecords(
        **whose,
        **named,
        **_instants(checked.stages),
        ambulance=ambulance,
        stood_down=checked.stood_down,
        cleared_at=checked.stages["cleared"],
        station=text_column(table, roles, "station", row),
        hospital=text_column(table, roles, "hospital", row),
    )
    if units is None and "cleared" not in roles:
        records = replace(records, cleared_at=records.arrived_at + archive.service_s)
    rows = calls.row[order[kept[order]]]
    return Records(archive, rows, records, _faults(table, checked, row, ambulance))


def _archive(
    table: Table,
    roles: Roles,
    calls: Calls,
    order: Ints,
    recorded: Stages,
    stages: Stages,
    default_priority: int,
) -> CallArchive:
    """`recorded` has the stages as written, and `stages` those that passed their checks."""

    def within_a_day(seconds: Floats) -> Floats:
        return np.where((seconds >= 0) & (seconds <= DAY_S), seconds, np.nan)

    time, priority, row = calls.time[order], calls.priority[order], calls.row[order]
    on_scene, cleared = recorded["on_scene"], recorded["cleared"]
    service_s = np.where(calls.service_s >= 0, calls.service_s, np.nan)[order]
    ended = np.where(np.isnan(cleared), np.fmax(on_scene, time) + service_s, cleared)
    first_dispatched = time + within_a_day(calls.first_dispatched[order] - time)
    entered = picked(calls.entered, order)
    if (unsound := (entered < time) | (entered > np.fmin(first_dispatched, time + DAY_S))).any():
        entered = np.where(unsound, np.nan, entered)
    return CallArchive(
        id=calls.id.take(order).to_numpy(zero_copy_only=False),
        time=time,
        lat=calls.lat[order],
        lon=calls.lon[order],
        priority=np.where(priority == NO_PRIORITY, default_priority, priority),
        service_s=service_s,
        cleared_at=np.maximum(ended, time),
        recorded_response_s=within_a_day(on_scene - time),
        recorded_travel_s=within_a_day(on_scene - calls.set_off[order]),
        type=text_column(table, roles, "type", row),
        zone=text_column(table, roles, "zone", row),
        cancelled=calls.cancelled[order],
        entered_at=entered,
        first_dispatched_at=first_dispatched,
        **_instants(stages),
    )


def _instants(stages: Stages) -> dict[str, Any]:
    """The columns of the stages before clearing. One that was never recorded takes no memory."""
    return {
        "arrived_at" if stage == "on_scene" else f"{stage}_at": instants
        for stage, instants in stages.items()
        if stage != "cleared" and not np.isnan(instants).all()
    }


def _faults(table: Table, checked: CheckedStages, row: Ints, ambulance: Bools) -> list[StageFault]:
    found = ((key, row[faulty & ambulance]) for key, faulty in checked.faults.items())
    faults = [
        StageFault(*key, len(rows), table.where(rows.min())) for key, rows in found if len(rows)
    ]
    return sorted(faults, key=lambda fault: STAGES.index(fault.stage))
